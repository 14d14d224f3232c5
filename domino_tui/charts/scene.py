"""What the charts of a run are made from: its statistics, and one theory's predictions for it."""

import math
from dataclasses import dataclass

import numpy as np

from domino_tui.charts.base import Accuracy, Chart
from domino_tui.charts.prediction import Prediction
from engine import Snapshot, Theory
from engine.arrays import Ints
from engine.meso.distribution import Distribution
from engine.theories.accuracy import MAX_USEFUL_ERROR

# A curve that covers less than this share of the x axis is not worth drawing.
_MIN_CURVE_SHARE = 0.15
_MIN_BINS = 6  # Even the narrowest plot gets this many points.
_EXPORTED_BINS = 512  # An export has no width, and gets this many.


@dataclass(frozen=True, eq=False)
class ProvisionalClusters:
    """The clusters in the last few states of the lattice, which are shown until the run has statistics."""

    counts: Ints  # The number of clusters of size 1, 2, …
    cells: int  # The number of cells that were looked at, in all of the states together.
    steps: tuple[int, ...]  # The step of each state.

    @property
    def clusters(self) -> Distribution:
        """n_k, the clusters of each size per cell."""
        edges = np.arange(1, len(self.counts) + 2)
        return Distribution(edges, self.counts.astype(float), self.cells)


def lacks_statistics(snapshot: Snapshot) -> bool:
    """Return whether the run is still in its burn-in, or has too few steps after that for an error bar."""
    return snapshot.step <= snapshot.burn_in or math.isnan(snapshot.rho.error)


@dataclass(frozen=True)
class Scene:
    """Everything that a chart of a run is built from."""

    snapshot: Snapshot
    prediction: Prediction
    columns: int | None = None  # The width of the plot in characters. None asks for all of the data, for an export.
    provisional: ProvisionalClusters | None = None  # Given while the run has no statistics yet.
    large_size: int | None = None  # The least size of a large avalanche, if the user has chosen one.

    @property
    def theory(self) -> Theory | None:
        """The chosen theory, or None if it does not hold or has not been computed yet."""
        return self.prediction.theory

    @property
    def is_export(self) -> bool:
        """Whether the chart is to have all of the data, rather than what fits in a pane."""
        return self.columns is None

    @property
    def equilibrium_density(self) -> float:
        """ρ_eq by the chosen theory, or the measured mean density if there is no theory."""
        return self.theory.rho_eq if self.theory else self.snapshot.rho.value

    def bins(self, columns_per_point: int) -> int:
        """Return the number of points to plot, if each needs this many characters of the plot's width."""
        if self.columns is None:
            return _EXPORTED_BINS
        return max(_MIN_BINS, self.columns // columns_per_point)

    def accuracy(self, paper_equation: str, expected_error: float = 0.0, where: str = "") -> Accuracy:
        """Return the accuracy of a curve of the chosen theory.

        `paper_equation` names the curve in the paper. Another theory or another rule names its method instead.
        """
        model = self.prediction.model
        if model == "exact":
            equation = "the exact Markov chain"
        elif self.snapshot.rule.is_paper:
            equation = paper_equation
        else:
            equation = "the paper's method for this rule"
        return Accuracy(model, equation, float(expected_error), where)

    def vet_theory(self, chart: Chart) -> Chart:
        """Hide the chart's theory if it is not worth drawing. A chart that ends up without one gets the reason."""
        curves = [layer for layer in chart.drawn if layer.is_theory]
        if chart.theory is None or not curves:
            return chart.without_theory(self.prediction.reason)
        if chart.theory.expected_error > MAX_USEFUL_ERROR:
            return chart.without_theory("the paper's method fails for clusters this long")

        covered_x = np.concatenate([layer.x[np.isfinite(layer.y)] for layer in curves])
        if _is_a_sliver(covered_x, chart.x_range):
            return chart.without_theory("the theory holds only very near ρ_eq")
        return chart


def _is_a_sliver(covered_x: np.ndarray, x_range: tuple[float, ...]) -> bool:
    """Return whether a curve that has values at `covered_x` is too short to be worth drawing."""
    if not len(covered_x):
        return True
    has_both_ends = len(x_range) == 2
    return has_both_ends and bool(np.ptp(covered_x) < _MIN_CURVE_SHARE * np.ptp(x_range))
