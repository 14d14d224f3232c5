"""Charts of distributions: clusters, empty clusters, avalanches and the waits between large ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import SHARE, Chart, Layer, curve
from domino_tui.charts.scene import UNSURE, Scene
from domino_tui.text.notation import with_brackets
from engine.arrays import Floats
from engine.macro import measured
from engine.meso import forest_fire
from engine.meso.distribution import Distribution
from engine.theories.accuracy import TRUSTED
from engine.theories.base import NOTHING

# A distribution that reaches past this size gets log–log axes and logarithmic bins.
_WIDE = 48
_FEWEST_SIZES = 6
_THIN_TAIL = 0.1
_MOST_RESIDUALS = 24


class _Expected(NamedTuple):
    """A theory's distribution from k = 1, and the share by which each value may be off."""

    values: Floats = NOTHING
    misses: Floats = NOTHING


def clusters(scene: Scene) -> Chart:
    """A histogram. A narrow pane shows the sizes that it has room for, if the others are a thin tail."""
    chart = _clusters(scene)
    if chart.log_x or scene.detail is None:
        return chart
    most = max(4, (scene.detail - 1) // 2)
    (points,) = (layer for layer in chart.layers if not layer.computed)
    if points.y[points.x > most].sum() > _THIN_TAIL * points.y.sum():
        return chart
    layers = [replace(layer.up_to(most), kind=layer.kind if layer.computed else "bars") for layer in chart.layers]
    return replace(chart, layers=layers)


def _clusters(scene: Scene) -> Chart:
    predicted = _Expected(scene.theory.n_k, scene.theory.n_k_miss) if scene.theory else _Expected()
    if scene.glimpse:
        return _sizes(scene, "Clusters", "n_k", scene.glimpse.clusters, predicted, provisional=True)
    return _with_long_clusters(
        scene, _sizes(scene, "Clusters", "n_k", scene.run.clusters, predicted), scene.run.clusters
    )


def clusters_with_fit(scene: Scene) -> Chart:
    """Fig. 3."""
    chart, found = _clusters(scene), scene.run.clusters
    scale, ratio = found.exponential_fit()
    if chart.log_x or not np.isfinite(ratio):
        return chart
    k = np.linspace(1, found.largest, 40)
    fit = curve(f"fit {ratio:.3f}^k", k, scale * ratio**k, "crosses", "third")
    return replace(chart, layers=[fit, *chart.layers])


def empty_clusters(scene: Scene) -> Chart:
    gaps = scene.theory.empty_n_k if scene.theory else NOTHING
    predicted = _Expected(gaps, np.zeros(len(gaps)))  # They are given only as far as the rings agree.
    return _sizes(
        scene,
        "Gaps" if scene.bins(1) < 24 else "Empty clusters",
        "n⁰_k",
        scene.run.empty_clusters,
        predicted,
        wide=2 * _WIDE,
    )


def avalanches(scene: Scene) -> Chart:
    predicted = _Expected(scene.theory.w_k, scene.theory.n_k_miss) if scene.theory else _Expected()
    sizes = scene.run.recent.size
    if scene.glimpse:
        return _sizes(scene, "Avalanches", "w_k", Distribution.of_sample(sizes), predicted, provisional=True)
    found = scene.run.avalanche_sizes
    return _with_long_clusters(scene, _sizes(scene, "Avalanches", "w_k", found, predicted), found, as_avalanches=True)


def _with_long_clusters(scene: Scene, chart: Chart, found: Distribution, as_avalanches: bool = False) -> Chart:
    """Add the forest-fire law, at the measured density, and the fitted exponent."""
    run, rule = scene.run, scene.run.rule
    reach = forest_fire.reach(rule, run.size)
    if not (reach and chart.log_x and run.avalanches):
        return chart
    k = np.unique(np.geomspace(1, reach, 40).round().astype(np.int64))
    values = forest_fire.n_k(run.rho.value, k)
    if as_avalanches:
        values *= rule.toppling(k) * k * (run.step - run.burn_in) / run.avalanches
    sure = forest_fire.miss(rule, run.size, k.astype(float)) <= TRUSTED
    laws = [
        curve("forest fire", k, np.where(sure, values, np.nan), "crosses", "third"),
        curve("forest fire, out of range", k, np.where(sure, np.nan, values), "dots", "third", f"fire, {UNSURE}"),
    ]
    if law := run.power_law(found):
        fitted = np.geomspace(law.low, law.high, 12)
        name = f"k^−{with_brackets(law.exponent, law.error)} on {law.low}–{law.high:,}"
        laws.append(curve(name, fitted, law.at_low * (fitted / law.low) ** -law.exponent, "rings", "fourth"))
    has_theory = any(layer.computed for layer in chart.layers)
    return replace(chart, layers=[*laws, *chart.layers], note=chart.note if has_theory else "")


def residuals(scene: Scene) -> Chart:
    found, predicted = scene.run.clusters, scene.theory.n_k if scene.theory else NOTHING
    source = scene.label
    if not len(predicted) and forest_fire.reach(scene.run.rule, scene.run.size):
        source, predicted = "forest fire", forest_fire.n_k(scene.run.rho.value, np.arange(1, _MOST_RESIDUALS + 1))
    # Up to where the counting error would hide a difference of a few per cent.
    sound = found.counts >= min(4000, found.counts[:4].min(initial=np.inf))
    shown = min(int(np.cumprod(sound & (found.counts > 0)).sum()), len(predicted), len(found.by_value), _MOST_RESIDUALS)
    k, expected = np.arange(1, shown + 1), predicted[:shown]
    excess, error = 100 * (found.density[:shown] / expected - 1), 100 * found.error[:shown] / expected
    layers = [
        curve(source, np.array([0, shown + 1]), np.zeros(2)),
        Layer("measured", k, excess, "points", error=error),
    ]
    return Chart(
        "Residuals",
        "k",
        "n_k over theory, %",
        layers if shown else [],
        source=source,
        note=scene.note(len(predicted)),
        waiting=not len(found.counts),
        whole_x=True,
    )


def waiting_times(scene: Scene) -> Chart:
    threshold, waits = measured.waiting_times(scene.run.tally, scene.run.size)
    enough = waits.total >= 20
    layers = []
    if enough:
        waits, mean = (
            waits.logarithmic(8 if waits.moment(2) < 1.3 * waits.moment(1) ** 2 else 2),
            waits.moment(1),
        )
        variation = np.sqrt(max(waits.moment(2) / mean**2 - 1, 0))
        seen = waits.counts >= min(5, waits.counts.max() / 2)
        steps = np.geomspace(waits.k[seen][0], waits.k[seen][-1], 60)
        poisson = np.exp(-steps / mean) / mean
        poisson[poisson < waits.density[seen].min() / 3] = np.nan
        layers = [
            curve("Poisson", steps, poisson, "dashes", "third", legend="if at random"),
            Layer(
                f"measured, CV {variation:.2f}",
                waits.k[seen],
                waits.density[seen],
                "points",
                error=waits.error[seen],
                legend=f"spread/mean {variation:.2f}",
            ),
        ]
    return Chart(f"Waits for w ≥ {threshold},", "t, steps", "p(t)", layers, log_x=True, log_y=True, waiting=not enough)


def _sizes(
    scene: Scene,
    title: str,
    symbol: str,
    found: Distribution,
    expected: _Expected,
    wide: int = _WIDE,
    provisional: bool = False,
) -> Chart:
    predicted, misses = expected
    largest = found.largest if len(found.counts) else int(np.count_nonzero(predicted > 1e-6))
    largest = max(largest, min(_FEWEST_SIZES, scene.run.size))
    logarithmic = largest > wide
    if logarithmic:
        found = found.logarithmic(4 if scene.bins(1) > 70 else 2)
    seen = found.counts > 0
    legend = "provisional" if provisional else None
    layers = [Layer("measured", found.k[seen], found.density[seen], "points", error=found.error[seen], legend=legend)]
    k, trust = np.arange(1.0, len(predicted) + 1), None
    if len(predicted) == 1:
        layers.append(
            Layer("k = 1 only", k, predicted, "points", "theory", marker="+", legend=scene.label, computed=True)
        )
    elif len(predicted):
        # A theory's tail can fall far below anything that a run could see.
        shown = (k <= largest) & (predicted > (found.density[seen].min() / 30 if seen.any() else 0))
        layers = [*scene.predicted(k[shown], predicted[shown], misses[shown]), *layers]
        trust = scene.trust(misses[0], "at small k")
    return Chart(
        title,
        "k",
        symbol,
        layers,
        log_x=logarithmic,
        log_y=True,
        x_range=() if logarithmic else (0,),
        x_limits=(0, scene.run.size + 1),
        y_limits=SHARE,
        source=scene.label,
        note=scene.note(len(predicted)),
        trust=trust,
        waiting=not seen.any(),
        whole_x=True,
    )
