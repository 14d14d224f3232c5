"""What the charts of a run are made from: its statistics, and one theory's predictions for it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from domino_tui.charts.base import Accuracy, Chart, Layer
from domino_tui.charts.prediction import Prediction
from engine import Snapshot, Theory
from engine.arrays import Ints
from engine.meso.distribution import Distribution
from engine.theories.accuracy import MAX_USEFUL_ERROR, mean_hit_size, ring_limits_the_accuracy
from engine.theories.misses import raised_to_misses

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

    @property
    def why_no_theory(self) -> str:
        """The reason why the chosen theory lacks some value of the clusters, a or b, or "" if it lacks none."""
        if self.prediction.has_curves:  # The prediction's reason is then about the Ito equation alone.
            return ""
        return self.prediction.reason

    def bins(self, columns_per_point: int) -> int:
        """Return the number of points to plot, if each needs this many characters of the plot's width."""
        if self.columns is None:
            return _EXPORTED_BINS
        return max(_MIN_BINS, self.columns // columns_per_point)

    def accuracy(self, paper_equation: str) -> Accuracy:
        """Return the names for a curve of the chosen theory. `vet_theory` adds its error.

        `paper_equation` names the curve in the paper. Another theory or another rule names its method instead.
        """
        model = self.prediction.model
        if model == "exact":
            equation = "the exact Markov chain"
        elif self.snapshot.rule.is_paper:
            equation = paper_equation
        else:
            equation = "the paper's method for this rule"
        return Accuracy(model, equation)

    def vet_theory(self, chart: Chart, judged_at: float | None = None) -> Chart:
        """Give the chart its tag, or hide its theory if that is not worth drawing, and say why.

        A curve is judged by its expected error at x = `judged_at`, or without that by its least.
        """
        curves = chart.theory_curves
        if chart.theory is None or not curves:
            return chart.without_theory(self.why_no_theory)
        if all(_is_no_guide(layer, judged_at) for layer in curves):
            return chart.without_theory(self._why_no_guide())

        covered_x = np.concatenate([layer.x[np.isfinite(layer.y)] for layer in curves])
        if _is_a_sliver(covered_x, chart.x_range):
            return chart.without_theory("the theory holds only very near ρ_eq")
        return self.tagged(chart)

    def tagged(self, chart: Chart) -> Chart:
        """Return the chart with the error of its theory in its tag.

        Expected errors are estimates, and a rule may defy them. So the points of a settled run have the last word.
        """
        is_settled = self.provisional is None and not self.snapshot.warnings
        if is_settled:
            chart = checked_against_points(chart)
        return chart.with_tag()

    def _why_no_guide(self) -> str:
        """Return the reason why the chosen theory's expected error is too large for a curve."""
        size = self.snapshot.size
        if self.theory and len(self.theory.n_k) and ring_limits_the_accuracy(mean_hit_size(self.theory.n_k), size):
            return f"the ring is too small for the {self.prediction.model} theory"
        if self.prediction.model == "exact":
            return "the exact theory cannot be extrapolated to clusters this long"
        return "the paper's method fails for clusters this long"


def checked_against_points(chart: Chart) -> Chart:
    """Return the chart with its curves' expected errors raised wherever its points significantly contradict them.

    The theory's curves and the layers of points belong together in the order in which they are listed.
    """
    measured = iter(layer for layer in chart.drawn if layer.kind == "points" and not layer.computed)
    layers = []
    for layer in chart.layers:
        is_a_drawn_theory = layer.is_theory and not layer.hidden
        points = next(measured, None) if is_a_drawn_theory else None
        layers.append(layer if points is None else _checked_curve(chart, layer, points))
    return replace(chart, layers=layers)


def _checked_curve(chart: Chart, curve: Layer, points: Layer) -> Layer:
    """Return a theory's curve, with its expected errors raised to what these points show."""
    if curve.expected_errors is None or points.error is None or not len(curve.x):
        return curve
    predicted = chart.values_at(curve, points.x)
    scale = np.abs(predicted) if curve.scale is None else np.interp(points.x, curve.x, curve.scale)
    with np.errstate(all="ignore"):
        misses = np.abs(points.y - predicted) / scale
        noise = points.error / scale
    errors = raised_to_misses(curve.x, curve.expected_errors, points.x, misses, noise)
    if curve.rough is None:  # It is thin whatever its errors are.
        return replace(curve, expected_errors=errors)
    return curve.with_expected_errors(errors)


def _is_no_guide(curve: Layer, x: float | None) -> bool:
    """Return whether a curve's expected error is too large for it to say anything: at `x`, or else everywhere."""
    if curve.expected_errors is None or not len(curve.x):
        return False
    error = curve.expected_errors.min() if x is None else np.interp(x, curve.x, curve.expected_errors)
    return bool(error > MAX_USEFUL_ERROR)


def _is_a_sliver(covered_x: np.ndarray, x_range: tuple[float, ...]) -> bool:
    """Return whether a curve that has values at `covered_x` is too short to be worth drawing."""
    if not len(covered_x):
        return True
    has_both_ends = len(x_range) == 2
    return has_both_ends and bool(np.ptp(covered_x) < _MIN_CURVE_SHARE * np.ptp(x_range))
