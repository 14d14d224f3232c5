"""Charts and tables, with no idea of how they will be drawn."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from engine.macro.estimate import Estimate

# The colours of a family of curves. The stylesheet gives each role its colour.
FAMILY = ("measured", "theory", "third", "fourth")


@dataclass(frozen=True)
class Layer:
    """`marker` replaces the dot of "points". A layer that is not `named` stays out of the legend."""

    label: str
    x: NDArray[Any]
    y: NDArray[Any]
    kind: Literal["line", "dashes", "points", "bars"] = "line"
    role: str = "measured"
    error: NDArray[Any] | None = None
    marker: str = ""
    named: bool = True


@dataclass(frozen=True)
class Chart:
    """`source` names the theory shown, and `note` says why it is absent or partial.

    An axis covers its `*_range` as well as the data. The screen counts x from `origin`, and then
    labels it `relative_label`. `waiting` means that there is too little data so far.
    """

    title: str
    x_label: str
    y_label: str
    layers: list[Layer]
    log_x: bool = False
    log_y: bool = False
    whole_x: bool = False  # x counts something, so its ticks are whole numbers.
    x_range: tuple[float, ...] = ()
    y_range: tuple[float, ...] = ()
    origin: float = 0
    relative_label: str = ""
    source: str = ""
    note: str = ""
    waiting: bool = False


class Finding(NamedTuple):
    """A labelled sentence of a report."""

    label: str
    words: str
    is_warning: bool = False


class Compared(NamedTuple):
    name: str
    symbol: str
    measured: Estimate
    predicted: float


@dataclass(frozen=True)
class Comparison:
    """Measured values beside predicted ones."""

    title: str
    rows: list[Compared]
    source: str
    missing: str = ""  # Why predicted values are absent.
    waiting: bool = False
