"""Charts of the distributions of sizes: those of clusters, of empty clusters and of avalanches."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import SHARE, Accuracy, Chart, Layer, curve, reference_curve, theory_curve
from domino_tui.charts.scene import ProvisionalClusters, Scene
from domino_tui.text.notation import with_brackets
from engine import Snapshot
from engine.arrays import Floats, Ints
from engine.meso import forest_fire, size_laws
from engine.meso.distribution import Distribution
from engine.theories.base import NO_VALUES
from engine.theories.filling import mean_n_k, n_k_errors
from engine.theories.gaps import predict_gaps

# A distribution that reaches past this size gets log–log axes and logarithmic bins.
_MAX_LINEAR_SIZE = 48
_MAX_LINEAR_GAP = 96  # The same for empty clusters.
# The axis reaches at least this size, if the ring does.
_MIN_AXIS_SIZE = 6
# With no data yet, the axis covers the sizes for which the theory gives more than this.
_MIN_PREDICTED_VALUE = 1e-6
# A theory's tail can fall far below anything that a run could see. It is cut off this factor below the lowest point.
_CURVE_MARGIN = 30

# A histogram leaves out the sizes that it has no room for, if they hold at most this share of the clusters.
_MAX_OMITTED_SHARE = 0.1
_MIN_BARS = 4
_MIN_COLUMNS_PER_BAR = 2  # One for the bar, and one for the gap.

_MAX_RESIDUALS = 24  # Residuals are shown up to this size.
_PER_CENT = 100.0
_LAW_POINTS = 40  # Enough for the exponential and the forest-fire law to look smooth.
_POWER_LAW_POINTS = 12  # It is a straight line, so it needs fewer.
# A plot with more columns than these gets finer logarithmic bins.
_WIDE_PLOT_COLUMNS = 100
_VERY_WIDE_PLOT_COLUMNS = 200
# In a plot of fewer columns, "Empty clusters" is shortened to "Gaps".
_COLUMNS_FOR_LONG_TITLE = 30

_FOREST_FIRE = Accuracy("forest fire", "the forest-fire law")


class _Predicted(NamedTuple):
    """A theory's distribution. By default there is none."""

    label: str = ""
    values: Floats = NO_VALUES  # From k = 1.
    errors: Floats = NO_VALUES  # The expected relative error of each value.
    accuracy: Accuracy | None = None


# The charts


def clusters(scene: Scene) -> Chart:
    """Return n_k as a histogram, if the pane has room for bars, and otherwise as points."""
    chart = _cluster_chart(scene)
    if chart.log_x or scene.columns is None:
        return chart
    (points,) = (layer for layer in chart.layers if not layer.computed)
    max_k = _last_bar(points, scene.snapshot.size, columns=scene.columns)
    if _MIN_COLUMNS_PER_BAR * max_k > scene.columns:
        return chart

    layers = [layer.up_to(max_k) for layer in chart.layers]
    layers = [layer if layer.computed else replace(layer, kind="bars") for layer in layers]
    return replace(chart, layers=layers, x_range=(1, max_k))


def clusters_with_fit(scene: Scene) -> Chart:
    """Return the paper's Fig. 3: n_k with a fitted exponential, over the sizes that it describes.

    On log–log axes the exponential is left out.
    """
    chart = _cluster_chart(scene)
    law = None if chart.log_x else size_laws.exponential_law(scene.snapshot.clusters)
    if law is None:
        return chart
    k = np.linspace(law.low, law.high, _LAW_POINTS)
    fit = curve(f"fit {law.ratio:.3f}^k", k, size_laws.exponential_values(law.scale, law.ratio, k))
    return replace(chart, layers=[fit, *chart.layers])


def empty_clusters(scene: Scene) -> Chart:
    """Return n⁰_k, the number of gaps of k empty cells per cell."""
    is_narrow = scene.bins(columns_per_point=1) < _COLUMNS_FOR_LONG_TITLE
    title = "Gaps" if is_narrow else "Empty clusters"
    measured = scene.snapshot.empty_clusters
    chart = _size_chart(scene, title, "n⁰_k", measured, _predicted_gaps(scene), max_linear_size=_MAX_LINEAR_GAP)
    if scene.theory is None or len(scene.theory.empty_n_k) != 1:
        return chart
    # Exports have the paper's own value, of eq. (23), as a series to itself.
    holes = replace(reference_curve("k = 1 only", np.ones(1), scene.theory.empty_n_k), hidden=True)
    return replace(chart, layers=[*chart.layers, holes])


def avalanches(scene: Scene) -> Chart:
    """Return w_k, the share of avalanches that have size k. At first it is that of the recent avalanches."""
    snapshot = scene.snapshot
    predicted = _predicted_w_k(scene)
    if scene.provisional:
        recent = Distribution.of_sample(snapshot.recent.size)
        return _size_chart(scene, "Avalanches", "w_k", recent, predicted, is_provisional=True)

    chart = _size_chart(scene, "Avalanches", "w_k", snapshot.avalanche_sizes, predicted)
    if not _shows_long_clusters(snapshot, chart):
        return chart
    k = _forest_fire_sizes(snapshot)
    n_k = forest_fire.n_k(snapshot.rho.value, k)
    w_k = size_laws.avalanche_shares(n_k, k, snapshot.rule, snapshot.step - snapshot.burn_in, snapshot.avalanches)
    chart = _with_forest_fire_law(scene, chart, k, w_k)
    return _with_fitted_power_law(snapshot, chart, snapshot.avalanche_sizes)


def residuals(scene: Scene) -> Chart:
    """Return the percentage by which the measured n_k exceeds the theory's, or the forest-fire law if that applies."""
    snapshot = scene.snapshot
    predicted = _predicted_n_k(scene)
    if forest_fire.max_valid_size(snapshot.rule, snapshot.size):
        sizes = np.arange(1.0, _MAX_RESIDUALS + 1)
        errors = forest_fire.expected_error(snapshot.rule, snapshot.size, sizes)
        predicted = _Predicted("forest fire", forest_fire.n_k(snapshot.rho.value, sizes), errors, _FOREST_FIRE)
    elif not len(predicted.values):
        predicted = _exact_n_k(scene)

    k, percent, error = size_laws.residuals(snapshot.clusters, predicted.values[:_MAX_RESIDUALS])
    layers = []
    if len(k):
        layers = [_zero_line(predicted, len(k)), Layer("measured", k, percent, kind="points", error=error)]
    chart = Chart(
        "Residuals of n_k,",
        x_label="k",
        y_label="%",
        layers=layers,
        y_limits=(-_PER_CENT, math.inf),
        theory=predicted.accuracy,
        waiting=not len(snapshot.clusters.counts),
        whole_x=True,
    )
    if layers:
        return scene.tagged(chart)
    if not len(predicted.values):
        return chart.without_theory(scene.why_no_theory)
    return chart.without_theory("" if chart.waiting else "no cluster of one cell has been counted yet")


def _zero_line(predicted: _Predicted, max_k: int) -> Layer:
    """Return the theory's place among the residuals: a level line that reaches half a size beyond the points."""
    k = np.concatenate([[0.5], np.arange(1, max_k + 1), [max_k + 0.5]])
    errors = np.pad(predicted.errors[:max_k], 1, mode="edge")
    return theory_curve(predicted.label, k, np.zeros(len(k)), errors, scale=_PER_CENT)


def _cluster_chart(scene: Scene) -> Chart:
    """Return n_k as points, with the theory that suits the run as it is now."""
    snapshot = scene.snapshot
    predicted = _predicted_n_k(scene)
    if scene.provisional:
        predicted = _predicted_while_filling(scene, scene.provisional) or predicted
        return _size_chart(scene, "Clusters", "n_k", scene.provisional.clusters, predicted, is_provisional=True)

    chart = _size_chart(scene, "Clusters", "n_k", snapshot.clusters, predicted)
    if not _shows_long_clusters(snapshot, chart):
        return chart
    k = _forest_fire_sizes(snapshot)
    chart = _with_forest_fire_law(scene, chart, k, forest_fire.n_k(snapshot.rho.value, k))
    return _with_fitted_power_law(snapshot, chart, snapshot.clusters)


def _last_bar(points: Layer, ring_size: int, columns: int) -> float:
    """Return the largest size that a histogram must show. It drops a thin tail that does not fit in the columns."""
    largest = max(points.x.max(initial=0), min(_MIN_AXIS_SIZE, ring_size))
    columns_per_bar = max(_MIN_COLUMNS_PER_BAR, math.ceil(columns / largest))
    bar_count = max(_MIN_BARS, columns // columns_per_bar)
    omitted = points.y[points.x > bar_count].sum()
    if omitted > _MAX_OMITTED_SHARE * points.y.sum():
        return largest
    return bar_count


# What the theories predict


def _predicted_n_k(scene: Scene) -> _Predicted:
    """Return the chosen theory's n_k at equilibrium, as far as it has any."""
    if scene.theory is None or not len(scene.theory.n_k):
        return _Predicted()
    accuracy = scene.accuracy("eqs. (19)–(21)")
    return _Predicted(scene.prediction.label, scene.theory.n_k, scene.theory.n_k_errors, accuracy)


def _exact_n_k(scene: Scene) -> _Predicted:
    """Return the exact theory's n_k, whichever theory is chosen, as far as it has any."""
    exact = scene.prediction.exact
    if exact is None or not len(exact.n_k):
        return _Predicted()
    return _Predicted("exact", exact.n_k, exact.n_k_errors, Accuracy("exact", "the exact Markov chain"))


def _predicted_gaps(scene: Scene) -> _Predicted:
    """Return the chosen theory's n⁰_k at equilibrium, as far as it has any."""
    if scene.theory is None:
        return _Predicted()
    values, errors = predict_gaps(scene.theory)
    return _Predicted(scene.prediction.label, values, errors, scene.accuracy("the balance equations for gaps"))


def _predicted_w_k(scene: Scene) -> _Predicted:
    """Return the chosen theory's w_k at equilibrium, as far as it has any."""
    if scene.theory is None or not len(scene.theory.n_k):
        return _Predicted()
    errors = scene.theory.n_k_errors  # Each w_k is proportional to its n_k.
    return _Predicted(scene.prediction.label, scene.theory.w_k, errors, scene.accuracy("eq. (44)"))


def _predicted_while_filling(scene: Scene, counted: ProvisionalClusters) -> _Predicted | None:
    """Return n_k by the kinetic equation, at the steps when the clusters were counted.

    Return None after the burn-in, at step 0, and beyond the time for which the equation has been solved.
    """
    snapshot = scene.snapshot
    filling = scene.prediction.filling
    if filling is None or snapshot.step > snapshot.burn_in:
        return None
    times = np.array(counted.steps) / snapshot.size
    if not 0 < times.max() <= filling.time[-1]:
        return None
    n_k = mean_n_k(filling, times)
    return _Predicted("kinetic", n_k, n_k_errors(n_k), Accuracy("kinetic", "the kinetic equation"))


# Long clusters


def _shows_long_clusters(snapshot: Snapshot, chart: Chart) -> bool:
    """Return whether the rule makes clusters long enough for the forest-fire law, and the chart shows them already."""
    law_applies = bool(forest_fire.max_valid_size(snapshot.rule, snapshot.size))
    return law_applies and chart.log_x and snapshot.avalanches > 0


def _forest_fire_sizes(snapshot: Snapshot) -> Ints:
    """Return the sizes at which to draw the forest-fire law, which are evenly spaced on a log axis."""
    max_k = forest_fire.max_valid_size(snapshot.rule, snapshot.size)
    return np.unique(np.geomspace(1, max_k, _LAW_POINTS).round().astype(np.int64))


def _with_forest_fire_law(scene: Scene, chart: Chart, k: Ints, values: Floats) -> Chart:
    """Return the chart with these values of the forest-fire law as its theory. The chosen theory is hidden."""
    errors = forest_fire.expected_error(scene.snapshot.rule, scene.snapshot.size, k.astype(float))
    law = theory_curve("forest fire", k, values, errors)
    chart = chart.without_theory(reason="")
    return scene.tagged(replace(chart, layers=[law, *chart.layers], theory=_FOREST_FIRE))


def _with_fitted_power_law(snapshot: Snapshot, chart: Chart, measured: Distribution) -> Chart:
    """Return the chart with a power law fitted to the measured sizes, if they are enough for one and it describes them.

    The chart's first layer is the forest-fire law, and the fit comes second.
    """
    law = snapshot.power_law(measured)
    if law is None or not size_laws.power_law_describes(law, measured):
        return chart
    exponent = with_brackets(law.exponent, law.error)
    k = np.geomspace(law.low, law.high, _POWER_LAW_POINTS)
    fit = curve(
        f"k^−{exponent} on {law.low}–{law.high:,}",
        k,
        size_laws.power_law_values(law, k),
        legend=f"fit k^−{law.exponent:.2f}",
    )
    forest_fire_law, *other_layers = chart.layers
    remark = f"From k = {law.low} to {law.high:,} the exponent is {exponent}."
    return replace(chart, layers=[forest_fire_law, fit, *other_layers], remark=remark)


# What all of these charts share


def _size_chart(
    scene: Scene,
    title: str,
    symbol: str,
    measured: Distribution,
    predicted: _Predicted,
    max_linear_size: int = _MAX_LINEAR_SIZE,
    is_provisional: bool = False,
) -> Chart:
    """Return a measured distribution beside a predicted one, on a log y axis. Large sizes get a log x axis too."""
    ring_size = scene.snapshot.size
    max_k = max(_largest_size(measured, predicted), min(_MIN_AXIS_SIZE, ring_size))
    log_x = max_k > max_linear_size
    if log_x:
        measured = measured.logarithmic(_bins_per_octave(scene))

    seen = measured.counts > 0
    points = Layer(
        "measured",
        measured.k[seen],
        measured.density[seen],
        kind="points",
        error=measured.error[seen],
        legend="provisional" if is_provisional else None,
    )
    chart = Chart(
        title,
        x_label="k",
        y_label=symbol,
        layers=_points_and_theory(points, predicted, max_k, measured.edges),
        log_x=log_x,
        log_y=True,
        x_range=() if log_x else (0,),
        x_limits=(0, ring_size + 1),
        y_limits=SHARE,
        theory=predicted.accuracy,
        waiting=not seen.any(),
        whole_x=True,
    )
    return scene.vet_theory(chart)


def _largest_size(measured: Distribution, predicted: _Predicted) -> int:
    """Return the largest size that was measured or, with no data yet, the largest that is likely to be."""
    if len(measured.counts):
        return measured.largest
    return int(np.count_nonzero(predicted.values > _MIN_PREDICTED_VALUE))


def _bins_per_octave(scene: Scene) -> int:
    """Return how many logarithmic bins an octave of sizes gets. A wider plot has room for more."""
    columns = scene.bins(columns_per_point=1)
    if columns > _VERY_WIDE_PLOT_COLUMNS:
        return 4
    if columns > _WIDE_PLOT_COLUMNS:
        return 2
    return 1


def _points_and_theory(points: Layer, predicted: _Predicted, max_k: int, bin_edges: Ints) -> list[Layer]:
    """Return the measured points with the theory's curve up to `max_k`. A theory of k = 1 alone is a single mark."""
    values = predicted.values
    if len(values) == 0:
        return [points]
    k = np.arange(1.0, len(values) + 1)
    errors = predicted.errors + size_laws.binning_errors(values, bin_edges)
    floor = points.y.min() / _CURVE_MARGIN if len(points.y) else 0
    shown = (k <= max_k) & (values > floor)
    line = theory_curve(predicted.label, k[shown], values[shown], errors[shown])
    if len(values) == 1:
        return [points, replace(line, kind="points", marker="+")]
    return [line, points]
