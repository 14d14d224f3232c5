"""Charts and tables, with no idea of how they will be drawn."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine import Estimate
from engine.theories.accuracy import TRUSTED, in_words

# The colours of a family of curves. The stylesheet gives each role its colour.
FAMILY = ("measured", "theory", "third", "fourth")

# What a quantity can possibly be. No axis goes further.
Limits = tuple[float, float]
ANYTHING: Limits = (-math.inf, math.inf)
POSITIVE: Limits = (0, math.inf)
SHARE: Limits = (0, 1)

# A miss below the first is not mentioned, and from the second up a tag gives no figure.
_NEGLIGIBLE, _ROUGH = 1e-3, 0.5
_DECADES = 12

Kind = Literal["line", "spikes", "bars", "points"]


@dataclass(frozen=True)
class Layer:
    """One curve, or one set of points. Spikes and bars stand on the axis.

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
    is_theory: bool = False  # Whether it is the curve that the chart's `theory` speaks of.
    rough: NDArray[Any] | None = None  # Where that curve may be over a tenth off.
    hidden: bool = False  # It is not worth drawing, and is only exported.

    @property
    def name(self) -> str:
        return self.label if self.legend is None else self.legend

    def up_to(self, x: float) -> "Layer":
        kept = self.x <= x
        arrays = {name: getattr(self, name) for name in ("x", "y", "error", "rough")}
        return replace(self, **{name: array[kept] for name, array in arrays.items() if array is not None})


def curve(label: str, x: NDArray[Any], y: NDArray[Any], role: str = "third", legend: str | None = None) -> Layer:
    """A computed curve beside the theory's, such as a fit. The legend names it."""
    return Layer(label, x, y, role=role, legend=legend, computed=True)


def theory_curve(label: str, x: NDArray[Any], y: NDArray[Any], misses: Any = 0.0, role: str = "theory") -> Layer:
    """The theory's curve, which may be off by these shares. The tag in the frame names it."""
    rough = np.broadcast_to(~(np.asarray(misses) <= TRUSTED), np.shape(y))
    return Layer(label, x, y, role=role, legend="", computed=True, is_theory=True, rough=rough)


class Accuracy(NamedTuple):
    """Which theory a chart's curve is, and how far it holds. Every word on that comes from here."""

    name: str  # Such as "paper".
    equation: str  # Such as "eq. (45)".
    miss: float = 0.0  # The share by which the curve may be off,
    where: str = ""  # and where, such as "near ρ_eq".

    @property
    def tag(self) -> str:
        if not self.miss > _NEGLIGIBLE:
            return self.name
        return f"{self.name} ±{in_words(self.miss)}" if self.miss < _ROUGH else f"{self.name}, rough"

    def words(self, briefly: bool = False) -> str:
        if not self.miss > _NEGLIGIBLE:
            return self.equation
        return f"{self.equation}, within {in_words(self.miss)} {'' if briefly else self.where}".rstrip()


@dataclass(frozen=True)
class Chart:
    """A plot. `theory` is None if it has no theory's curve, and `no_theory` then says why, if it might have one.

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
    theory: Accuracy | None = None
    no_theory: str = ""
    remark: str = ""  # A sentence on what these data show.
    waiting: bool = False

    @property
    def drawn(self) -> list[Layer]:
        return [layer for layer in self.layers if not layer.hidden]

    def without_theory(self, reason: str) -> "Chart":
        layers = [replace(layer, hidden=True) if layer.is_theory else layer for layer in self.layers]
        return replace(self, layers=layers, theory=None, no_theory=reason)

    def on_theory(self, briefly: bool = False) -> str:
        """A sentence on the curve, or on its absence."""
        if self.theory:
            return f"Curve: {self.theory.words(briefly)}."
        return self.no_theory and f"No curve: {in_brief(self.no_theory) if briefly else self.no_theory}."


def in_brief(reason: str) -> str:
    """The first clause of the reason why a theory does not hold."""
    return re.split("[:,] ", reason)[0]


def spans_decades(values: NDArray[Any]) -> bool:
    """Whether a linear axis would press most of these values against zero."""
    known = values[np.isfinite(values)]
    return bool(len(known) and known.max() >= _DECADES * known.min() > 0)


class Finding(NamedTuple):
    """A labelled sentence of a report."""

    label: str
    words: str
    is_warning: bool = False


class Compared(NamedTuple):
    name: str
    symbol: str
    measured: Estimate
    paper: float
    exact: float
    kept: Estimate | None = None  # Of the run that was kept for comparison.

    @property
    def sigmas(self) -> float:
        """How many standard errors the measurement lies above the exact value."""
        value, error = self.measured
        return (value - self.exact) / error if error > 0 else math.nan

    @property
    def paper_off(self) -> float:
        """By what share the paper's value exceeds the exact one, or without that the measured one."""
        truth = self.exact if math.isfinite(self.exact) or not self.measured.error > 0 else self.measured.value
        return self.paper / truth - 1 if truth else math.nan


@dataclass(frozen=True)
class Comparison:
    """Measured values beside those of the paper's method and the exact ones."""

    title: str
    rows: list[Compared]
    no_theory: str = ""  # Why values are absent.
    provisional: bool = False
    remarks: tuple[str, ...] = ()  # Wordings of one more fact, from the fullest to the briefest.

    @property
    def theories(self) -> list[str]:
        """Those that have a value here. Where the paper's method is exact, it needs no column of its own."""
        differs = any(math.isfinite(row.paper) and not math.isclose(row.paper, row.exact) for row in self.rows)
        return ["paper"] * differs + ["exact"] * any(math.isfinite(row.exact) for row in self.rows)
