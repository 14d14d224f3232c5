"""How a run is being shown. A checkpoint keeps this, so that `--resume` comes back to the same screen."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from domino_tui.saves.preset_name import preset_named_in
from domino_tui.text.names import THEORIES, VIEWS
from domino_tui.text.presets import Preset, preset_of
from engine.checks import MAX_SIZE
from engine.storage.checkpoint import Header

# A checkpoint stores this in place of an infinite speed, which JSON cannot hold.
_STORED_FULL_SPEED = "max"
_MIN_STEPS_PER_SECOND = 0.01

# For each setting, the test of whether a stored value can be used.
_IS_USABLE: dict[str, Callable[[Any], bool]] = {
    "view": lambda view: view in VIEWS,
    "theory": lambda theory: theory in THEORIES,
    "speed": lambda speed: isinstance(speed, int | float) and speed >= _MIN_STEPS_PER_SECOND,
    "paused": lambda paused: isinstance(paused, bool),
    "first_cell": lambda cell: isinstance(cell, int) and 0 <= cell < MAX_SIZE,
    "zoom": lambda zoom: isinstance(zoom, int) and _is_power_of_two(zoom),
}


@dataclass(frozen=True)
class Settings:
    """The view, the theory, the pace and the strip's window. The names of the fields are keys in checkpoints."""

    view: str = "overview"
    theory: str = "paper"
    speed: float | None = None  # Steps per second, or None for the speed that suits the ring and the rule.
    paused: bool = False
    first_cell: int = 0
    zoom: int | None = None  # Cells per column, or None for the zoom that suits the ring and the rule.

    @classmethod
    def stored_in(cls, header: Header | None) -> Self:
        """Return the settings in a checkpoint's header, or the defaults if there is no header.

        A setting that is missing or cannot be used, such as a view of a later release, gets its default.
        A run that the app has never saved has no settings at all, and gets those of its preset.
        """
        if header is None:
            return cls()
        stored = dict(header.screen)
        has_settings = any(name in stored for name in _IS_USABLE)
        if not has_settings:
            return cls.of_preset_in(header)
        if stored.get("speed") == _STORED_FULL_SPEED:
            stored["speed"] = math.inf
        usable = {name: stored[name] for name, is_usable in _IS_USABLE.items() if is_usable(stored.get(name))}
        return cls(**usable)

    @classmethod
    def of_preset_in(cls, header: Header) -> Self:
        """Return the settings of the preset that a saved run was started with, or else of one that has its rule."""
        return cls().with_preset(preset_named_in(header) or preset_of(header.size, header.rule), header.size)

    def with_preset(self, preset: Preset | None, size: int) -> Self:
        """Return a copy with the preset's theory, and its speed and zoom for a ring of this size."""
        if preset is None:
            return self
        return replace(self, theory=preset.theory, speed=preset.speed_for(size), zoom=preset.zoom)

    def overridden(self, **flags: Any) -> Self:
        """Return a copy with these settings replaced. A value of None means that the flag was not given."""
        given = {name: value for name, value in flags.items() if value is not None}
        return replace(self, **given)

    def to_store(self) -> dict[str, Any]:
        """Return the settings in the form that a checkpoint's header holds."""
        stored = asdict(self)
        if self.speed == math.inf:
            stored["speed"] = _STORED_FULL_SPEED
        return stored


def _is_power_of_two(number: int) -> bool:
    return number > 0 and number.bit_count() == 1
