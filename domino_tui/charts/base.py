"""Charts and tables, with no idea of how they will be drawn."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from engine import Estimate

# The colours of a family of curves. The stylesheet gives each role its colour.
FAMILY = ("measured", "theory", "third", "fourth")

# What a quantity can possibly be. No axis goes further.
Limits = tuple[float, float]
ANYTHING: Limits = (-math.inf, math.inf)
POSITIVE: Limits = (0, math.inf)
SHARE: Limits = (0, 1)

# The first five are curves, which differ without colour too. Spikes and bars stand on the axis.
Kind = Literal["line", "dashes", "crosses", "dots", "rings", "spikes", "bars", "points"]


@dataclass(frozen=True)
class Layer:
    """One curve, or one set of points.

    `label` names it in exported tables, and `legend` to the eye: None is the label, and "" is no entry.
    Layers with the same legend share an entry. The axes follow the layers that are not `computed`.
    """

    label: str
    x: NDArray[Any]
    y: NDArray[Any]
    kind: Kind = "line"
    role: str = "measured"
    error: NDArray[Any] | None = None
    marker: str = ""  # In place of the square of "points".
    legend: str | None = None
    computed: bool = False

    @property
    def name(self) -> str:
        return self.label if self.legend is None else self.legend

    def up_to(self, x: float) -> "Layer":
        kept = self.x <= x
        return replace(self, x=self.x[kept], y=self.y[kept], error=None if self.error is None else self.error[kept])


def curve(
    label: str, x: NDArray[Any], y: NDArray[Any], kind: Kind = "line", role: str = "theory", legend: str | None = None
) -> Layer:
    """A computed curve."""
    return Layer(label, x, y, kind, role, legend=legend, computed=True)


class Trust(NamedTuple):
    """How far the theory's curve holds."""

    sentence: str
    brief: str
    is_poor: bool


@dataclass(frozen=True)
class Chart:
    """`source` names the theory shown, and `note` says why it is absent.

    An axis covers its `*_range` as well as the data, and stays within its `*_limits`. The screen counts x
    from `origin`, and then labels it `relative_label`. `waiting` means that there is too little data so far.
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
    x_limits: Limits = ANYTHING
    y_limits: Limits = ANYTHING
    origin: float = 0
    relative_label: str = ""
    source: str = ""
    note: str = ""
    trust: Trust | None = None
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
    kept: Estimate | None = None  # Of the run that was kept for comparison.


@dataclass(frozen=True)
class Comparison:
    """Measured values beside predicted ones."""

    title: str
    rows: list[Compared]
    source: str
    missing: str = ""  # Why predicted values are absent.
    provisional: bool = False
    remarks: tuple[str, ...] = ()  # Wordings of one more fact, from the fullest to the briefest.
