"""Charts of distributions: clusters, empty clusters, avalanches and the waits between large ones."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import POSITIVE, SHARE, Accuracy, Chart, Layer, curve, theory_curve
from domino_tui.charts.scene import ProvisionalClusters, Scene
from domino_tui.text.notation import with_brackets
from engine.arrays import Floats
from engine.macro import measured
from engine.meso import forest_fire
from engine.meso.distribution import Distribution
from engine.theories.accuracy import balance_n_k
from engine.theories.base import NOTHING

# A distribution that reaches past this size gets log–log axes and logarithmic bins.
_WIDE = 48
_FEWEST_SIZES = 6
_THIN_TAIL = 0.1
_MOST_RESIDUALS = 24
_ENOUGH_WAITS = 20
# Waits are regular if their standard deviation is under this share of their mean.
_REGULAR = 0.7


class _Expected(NamedTuple):
    """A theory's distribution from k = 1, and the share by which each value may be off."""

    label: str = ""
    values: Floats = NOTHING
    misses: Floats = NOTHING
    accuracy: Accuracy | None = None

    @classmethod
    def of(cls, scene: Scene, name: str, equation: str) -> "_Expected":
        """The chosen theory's `n_k` or `w_k`."""
        if scene.theory is None or not len(scene.theory.n_k):
            return cls()
        misses = scene.theory.n_k_miss
        return cls(scene.label, getattr(scene.theory, name), misses, scene.accuracy(equation, misses[0], "at small k"))


def clusters(scene: Scene) -> Chart:
    """A histogram. It shows the sizes that it has room for, if the others are a thin tail."""
    chart = _clusters(scene)
    (points,) = (layer for layer in chart.layers if not layer.computed)
    if chart.log_x or scene.detail is None:
        return chart
    largest = max(points.x.max(initial=0), min(_FEWEST_SIZES, scene.run.size))
    most = max(4, scene.detail // max(2, math.ceil(scene.detail / largest)))
    if points.y[points.x > most].sum() > _THIN_TAIL * points.y.sum():
        most = largest
    if 2 * most > scene.detail:
        return chart
    layers = [replace(layer.up_to(most), kind=layer.kind if layer.computed else "bars") for layer in chart.layers]
    return replace(chart, layers=layers, x_range=(1, most))


def _clusters(scene: Scene) -> Chart:
    expected = _Expected.of(scene, "n_k", "eqs. (19)–(21)")
    if scene.provisional:
        expected = _while_filling(scene, scene.provisional) or expected
        return _sizes(scene, "Clusters", "n_k", scene.provisional.clusters, expected, provisional=True)
    found = scene.run.clusters
    return _with_long_clusters(scene, _sizes(scene, "Clusters", "n_k", found, expected), found)


def _while_filling(scene: Scene, counted: ProvisionalClusters) -> _Expected | None:
    """n_k by the kinetic equation, at the steps when the clusters were counted."""
    filling, times = scene.prediction.filling, np.array(counted.steps) / scene.run.size
    if filling is None or not 0 < times.max() <= filling.time[-1] or scene.run.step > scene.run.burn_in:
        return None
    place = np.interp(times, filling.time, np.arange(len(filling.time)))
    before = np.minimum(place.astype(int), len(filling.time) - 2)
    share = (place - before)[:, None]
    n_k = ((1 - share) * filling.n_k[before] + share * filling.n_k[before + 1]).mean(axis=0)
    k = np.arange(1, len(n_k) + 1)
    misses = balance_n_k(k**2 @ n_k / (k @ n_k), k)
    return _Expected("kinetic", n_k, misses, Accuracy("kinetic", "the kinetic equation", misses[0], "at small k"))


def clusters_with_fit(scene: Scene) -> Chart:
    """Fig. 3."""
    chart, found = _clusters(scene), scene.run.clusters
    scale, ratio = found.exponential_fit()
    if chart.log_x or not np.isfinite(ratio):
        return chart
    k = np.linspace(1, found.largest, 40)
    fit = curve(f"fit {ratio:.3f}^k", k, scale * ratio**k)
    return replace(chart, layers=[fit, *chart.layers])


def empty_clusters(scene: Scene) -> Chart:
    gaps = scene.theory.empty_n_k if scene.theory else NOTHING
    # They are given only as far as the rings agree.
    accuracy = Accuracy("paper", "eq. (23), for k = 1 only") if len(gaps) == 1 else scene.accuracy("")
    expected = _Expected(scene.label, gaps, np.zeros(len(gaps)), accuracy._replace(name=scene.prediction.model))
    return _sizes(
        scene,
        "Gaps" if scene.bins(1) < 30 else "Empty clusters",
        "n⁰_k",
        scene.run.empty_clusters,
        expected,
        wide=2 * _WIDE,
    )


def avalanches(scene: Scene) -> Chart:
    expected = _Expected.of(scene, "w_k", "eq. (44)")
    if scene.provisional:
        found = Distribution.of_sample(scene.run.recent.size)
        return _sizes(scene, "Avalanches", "w_k", found, expected, provisional=True)
    found = scene.run.avalanche_sizes
    return _with_long_clusters(scene, _sizes(scene, "Avalanches", "w_k", found, expected), found, as_avalanches=True)


def _with_long_clusters(scene: Scene, chart: Chart, found: Distribution, as_avalanches: bool = False) -> Chart:
    """The forest-fire law, at the measured density, takes the theory's place; and an exponent is fitted."""
    run, rule = scene.run, scene.run.rule
    reach = forest_fire.reach(rule, run.size)
    if not (reach and chart.log_x and run.avalanches):
        return chart
    k = np.unique(np.geomspace(1, reach, 40).round().astype(np.int64))
    values, misses = forest_fire.n_k(run.rho.value, k), forest_fire.miss(rule, run.size, k.astype(float))
    if as_avalanches:
        values *= rule.toppling(k) * k * (run.step - run.burn_in) / run.avalanches
    laws, remark = [theory_curve("forest fire", k, values, misses)], ""
    if law := run.power_law(found):
        fitted, exponent = np.geomspace(law.low, law.high, 12), with_brackets(law.exponent, law.error)
        line = law.at_low * (fitted / law.low) ** -law.exponent
        laws.append(
            curve(f"k^−{exponent} on {law.low}–{law.high:,}", fitted, line, legend=f"fit k^−{law.exponent:.2f}")
        )
        remark = f"From k = {law.low} to {law.high:,} the exponent is {exponent}."
    layers = [*laws, *chart.without_theory("").layers]
    return replace(chart, layers=layers, theory=_forest_fire(scene), no_theory="", remark=remark)


def _forest_fire(scene: Scene) -> Accuracy:
    miss = forest_fire.miss(scene.run.rule, scene.run.size, np.ones(1))[0]
    return Accuracy("forest fire", "the forest-fire law", miss, "at small k")


def residuals(scene: Scene) -> Chart:
    found, (label, predicted, _, accuracy) = scene.run.clusters, _Expected.of(scene, "n_k", "eqs. (19)–(21)")
    if forest_fire.reach(scene.run.rule, scene.run.size):
        label, accuracy = "forest fire", _forest_fire(scene)
        predicted = forest_fire.n_k(scene.run.rho.value, np.arange(1, _MOST_RESIDUALS + 1))
    # Up to where the counting error would hide a difference of a few per cent.
    sound = found.counts >= min(4000, found.counts[:4].min(initial=np.inf))
    shown = min(int(np.cumprod(sound & (found.counts > 0)).sum()), len(predicted), len(found.by_value), _MOST_RESIDUALS)
    k, expected = np.arange(1, shown + 1), predicted[:shown]
    excess, error = 100 * (found.density[:shown] / expected - 1), 100 * found.error[:shown] / expected
    layers = [
        theory_curve(label, np.array([0.5, shown + 0.5]), np.zeros(2)),
        Layer("measured", k, excess, "points", error=error),
    ]
    chart = Chart(
        "Residuals of n_k,",
        "k",
        "%",
        layers if shown else [],
        theory=accuracy and accuracy._replace(miss=0),  # The points are its miss.
        waiting=not len(found.counts),
        whole_x=True,
    )
    return scene.judged(chart)


def waiting_times(scene: Scene) -> Chart:
    """Waits that are regular stand as a peak on linear axes. Others span decades."""
    (threshold, waits), legend = measured.waiting_times(scene.run.tally, scene.run.size), "measured"
    if waits.total < _ENOUGH_WAITS and scene.detail is not None:
        (threshold, waits), legend = (
            measured.recent_waits(scene.run.recent, scene.run.size, scene.run.rule),
            "provisional",
        )
    title = f"Waits for w ≥ {threshold:,},"
    if waits.total < (_ENOUGH_WAITS if legend == "measured" else 3):
        return Chart(title, "t, steps", "p(t)", [], waiting=True)
    mean, is_regular = waits.moment(1), waits.moment(2) < (1 + _REGULAR**2) * waits.moment(1) ** 2
    variation = np.sqrt(max(waits.moment(2) / mean**2 - 1, 0))
    waits = waits.logarithmic((8 if waits.total > 2000 else 4) if is_regular and waits.total > 100 else 2)
    seen = waits.counts >= min(5, waits.counts.max() / 10) if waits.total > 100 else waits.counts > 0
    steps = (
        np.linspace(0, waits.k[seen][-1], 60) if is_regular else np.geomspace(waits.k[seen][0], waits.k[seen][-1], 60)
    )
    points = Layer(
        f"measured, CV {variation:.2f}",
        waits.k[seen],
        waits.density[seen],
        "points",
        error=waits.error[seen],
        legend=legend,
    )
    return Chart(
        title,
        "t, steps",
        "p(t)",
        [theory_curve("Poisson", steps, np.exp(-steps / mean) / mean), points],
        log_x=not is_regular,
        log_y=not is_regular,
        y_range=(0,) if is_regular else (),
        x_limits=POSITIVE,
        theory=Accuracy("if random", "a Poisson process"),
        remark=f"They vary by {variation:.0%} of their mean; random ones would by 100%.",
    )


def _sizes(
    scene: Scene,
    title: str,
    symbol: str,
    found: Distribution,
    expected: _Expected,
    wide: int = _WIDE,
    provisional: bool = False,
) -> Chart:
    label, predicted, misses, accuracy = expected
    largest = found.largest if len(found.counts) else int(np.count_nonzero(predicted > 1e-6))
    largest = max(largest, min(_FEWEST_SIZES, scene.run.size))
    logarithmic = largest > wide
    if logarithmic:
        found = found.logarithmic(4 if scene.bins(1) > 200 else 2 if scene.bins(1) > 100 else 1)
    seen = found.counts > 0
    legend = "provisional" if provisional else None
    layers = [Layer("measured", found.k[seen], found.density[seen], "points", error=found.error[seen], legend=legend)]
    k = np.arange(1.0, len(predicted) + 1)
    if len(predicted) == 1:
        layers.append(replace(theory_curve("k = 1 only", k, predicted), kind="points", marker="+"))
    elif len(predicted):
        # A theory's tail can fall far below anything that a run could see.
        shown = (k <= largest) & (predicted > (found.density[seen].min() / 30 if seen.any() else 0))
        layers.insert(0, theory_curve(label, k[shown], predicted[shown], misses[shown]))
    chart = Chart(
        title,
        "k",
        symbol,
        layers,
        log_x=logarithmic,
        log_y=True,
        x_range=() if logarithmic else (0,),
        x_limits=(0, scene.run.size + 1),
        y_limits=SHARE,
        theory=accuracy,
        waiting=not seen.any(),
        whole_x=True,
    )
    return scene.judged(chart)
