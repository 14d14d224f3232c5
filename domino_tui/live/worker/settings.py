"""How a run was being shown, which a checkpoint keeps so that `--resume` comes back to the same screen."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from domino_tui.text.names import THEORIES, VIEWS
from engine.checks import MAX_SIZE
from engine.storage.checkpoint import Header

_FULL_SPEED = "max"


@dataclass(frozen=True)
class Settings:
    view: str = "overview"
    theory: str = "paper"
    speed: float | None = None  # Steps a second, or None for the pace that suits the ring.
    paused: bool = False
    first_cell: int = 0
    zoom: int | None = None  # Cells a column, or None for what suits the rule.

    @classmethod
    def stored_in(cls, header: Header | None) -> Self:
        """What cannot be used, such as a later release's view, is passed over."""
        stored = dict(header.screen) if header else {}
        if stored.get("speed") == _FULL_SPEED:
            stored["speed"] = math.inf
        is_usable: dict[str, Callable[[Any], bool]] = {
            "view": lambda value: value in VIEWS,
            "theory": lambda value: value in THEORIES,
            "speed": lambda value: isinstance(value, int | float) and value >= 0.01,
            "paused": lambda value: isinstance(value, bool),
            "first_cell": lambda value: isinstance(value, int) and 0 <= value < MAX_SIZE,
            "zoom": lambda value: isinstance(value, int) and value > 0 and value.bit_count() == 1,
        }
        return cls(**{name: stored[name] for name, check in is_usable.items() if check(stored.get(name))})

    def overridden(self, **flags: Any) -> Self:
        """The same with each flag that was given, which is each that is not None."""
        return replace(self, **{name: value for name, value in flags.items() if value is not None})

    def to_store(self) -> dict[str, Any]:
        return asdict(self) | {"speed": _FULL_SPEED if self.speed == math.inf else self.speed}
