"""What the charts of a run are made from: its statistics, and one theory's predictions for it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from domino_tui.charts.base import Accuracy, Chart, Layer, theory_curve
from domino_tui.charts.prediction import Prediction
from engine import Snapshot, Theory
from engine.arrays import Floats, Ints
from engine.meso.distribution import Distribution
from engine.theories.accuracy import USELESS
from engine.theories.base import Curves

# A curve over less than this share of a pane is not worth drawing.
_SLIVER = 0.15


@dataclass(frozen=True, eq=False)
class ProvisionalClusters:
    """Clusters of size 1, 2, … in so many cells at the last few `steps`, to show until there are statistics."""

    counts: Ints
    cells: int
    steps: tuple[int, ...]

    @property
    def clusters(self) -> Distribution:
        return Distribution(np.arange(1, len(self.counts) + 2), self.counts.astype(float), self.cells)


def lacks_statistics(run: Snapshot) -> bool:
    return run.step <= run.burn_in or math.isnan(run.rho.error)


@dataclass(frozen=True)
class Scene:
    """`detail` is the room across a chart, in characters; None asks for all the data."""

    run: Snapshot
    prediction: Prediction
    detail: int | None = None
    provisional: ProvisionalClusters | None = None

    @property
    def theory(self) -> Theory | None:
        return self.prediction.theory

    @property
    def label(self) -> str:
        return self.prediction.label

    def bins(self, room: int) -> int:
        """How many points fit, if each needs `room` characters."""
        return 512 if self.detail is None else max(6, self.detail // room)

    def accuracy(self, equation: str, miss: float = 0.0, where: str = "") -> Accuracy:
        """That of the chosen theory, for a curve that is this equation in the paper."""
        model = self.prediction.model
        if model == "exact":
            equation = "the exact Markov chain"
        elif not self.run.rule.is_paper:
            equation = "the paper's method for this rule"
        return Accuracy(model, equation, float(miss), where)

    def judged(self, chart: Chart) -> Chart:
        """The chart without its theory, if that is not worth drawing; with the reason, if it has none."""
        curves = [layer for layer in chart.layers if layer.is_theory and not layer.hidden]
        if chart.theory is None or not curves:
            return chart.without_theory(self.prediction.reason)
        if chart.theory.miss > USELESS:
            return chart.without_theory("the paper's method fails for clusters this long")
        covered = np.concatenate([layer.x[np.isfinite(layer.y)] for layer in curves])
        if not len(covered) or (len(chart.x_range) == 2 and np.ptp(covered) < _SLIVER * np.ptp(chart.x_range)):
            return chart.without_theory("the theory holds only very near ρ_eq")
        return chart

    def span(self, seen: Floats) -> tuple[float, float]:
        """The densities to plot: those measured, or else those that the ring will visit."""
        if len(seen) >= 3:
            return float(seen[0]), float(seen[-1])
        centre = self.theory.rho_eq if self.theory else 0.5
        reach = 4 * math.sqrt(centre * (1 - centre) / self.run.size)
        return max(centre - reach, 0.0), min(centre + reach, 1.0)

    def curves(self, span: tuple[float, float]) -> Curves | None:
        return _curves(self.theory, *span) if self.theory and self.prediction.has_curves else None

    def predicted(self, x: Floats, values: Floats, misses: Floats, role: str = "theory", label: str = "") -> Layer:
        return theory_curve(f"{self.label} {label}".strip(), x, values, misses, role)

    def misses(self, curves: Curves, misses: Floats) -> Floats:
        """Outside a theory's range, nothing is trusted but what is exact."""
        assert self.theory
        low, high = self.theory.valid_range
        return np.where(((curves.rho >= low) & (curves.rho <= high)) | (misses == 0), misses, np.inf)

    @property
    def equilibrium_density(self) -> float:
        return self.theory.rho_eq if self.theory else self.run.rho.value


@lru_cache(maxsize=8)
def _curves(known: Theory, low: float, high: float) -> Curves:
    """Under a slow rule the curves bend sharply near ρ_eq, so they get more points there."""
    rho = np.linspace(low, high, 48)
    if not known.rule.is_paper:
        near = known.rho_eq + (1 - known.rho_eq) * np.linspace(-1, 0.9, 20)
        rho = np.union1d(rho, near[(near > low) & (near < high)])
    return known.at(rho)


def well_measured(counts: Floats | Ints, share: float) -> np.ndarray:
    """The bins that hold at least this share of the fullest: the thin ones would set the scale."""
    return counts >= share * counts.max(initial=0)
