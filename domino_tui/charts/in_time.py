"""Charts of the density as a process: its series, memory, distribution and jumps."""

import math
from dataclasses import replace

import numpy as np

from domino_tui.charts.base import POSITIVE, SHARE, Accuracy, Chart, Layer, curve, theory_curve
from domino_tui.charts.prediction import spacing_of, window_of
from domino_tui.charts.scene import Scene
from engine import Theory
from engine.arrays import Floats
from engine.macro import ito, measured
from engine.macro.memory import autocorrelation
from engine.meso import forest_fire
from engine.theories.accuracy import kinetic_density

# A diffusion fails where the typical cell is lost in an avalanche of this share of the ring.
_LARGE_PART = 0.05
_LARGE_RING = 50
_MANY_AVALANCHES = 1000
_MEASURED = "measured a, b"
# The ring fills in about so many steps per cell, over ν.
_FILLING_TIME = 4
# The magnified plot of the density reaches so far above and below ρ_eq, as a share of it.
_MAGNIFIED = 0.04


def density(scene: Scene) -> Chart:
    """ρ(t). While that begins at the empty ring, its theory is the kinetic equation, and after that ρ_eq."""
    run, filling = scene.run, scene.prediction.filling
    steps, rho = measured.density_in_time(run.tally, run.size, run.rule.nu, window_of(run.size, run.rule))
    chart = _against_steps(scene, "Density", "ρ(t)", Layer("ρ", steps, rho, legend=""), int(steps[0]))
    chart = replace(chart, y_limits=SHARE)
    if chart.origin or filling is None:
        return _with_equilibrium(scene, chart, np.array(chart.x_range))
    shown = slice(int(np.searchsorted(filling.time * run.size, chart.x_range[-1])) + 1)
    time, expected = filling.time[shown] * run.size, filling.rho[shown]
    error = kinetic_density(filling.moment(2)[shown][-1] / expected[-1], run.rule)
    return replace(
        chart,
        layers=[theory_curve("kinetic", np.minimum(time, chart.x_range[-1]), expected), *chart.layers],
        y_range=(0, expected.max()),
        theory=Accuracy("kinetic", "the kinetic equation", error / expected.max(), "on a large ring"),
    )


def density_near_equilibrium(scene: Scene) -> Chart:
    """ρ(t) magnified, so that its overshoot shows."""
    chart = replace(density(scene), title="Magnified")
    if scene.theory is None or chart.origin:
        return chart
    level = scene.theory.rho_eq
    low, high, layers = level * (1 - _MAGNIFIED), min(1.0, level * (1 + _MAGNIFIED)), []
    for layer in chart.layers:
        x = np.linspace(layer.x[0], layer.x[-1], 400)
        y = np.interp(x, layer.x, layer.y)
        y[y < low] = np.nan
        layers.append(theory_curve(layer.label, x, y) if layer.is_theory else replace(layer, x=x, y=y))
    equilibrium = curve("ρ_eq", np.array(chart.x_range), np.full(2, level))
    return replace(chart, title="Overshoot of", layers=[equilibrium, *layers], y_range=(low, high))


def avalanches_in_time(scene: Scene) -> Chart:
    """w(t): the record of a seismologist."""
    run, events = scene.run, scene.run.recent
    forgotten = int(events.step[0]) if len(events.step) and events.number[0] > 1 else 0
    start = max(run.step - window_of(run.size, run.rule), forgotten)
    shown = events.step >= start
    spikes = Layer("w(t)", events.step[shown], events.size[shown], "spikes", "avalanche", legend="")
    chart = _against_steps(scene, "Avalanches", "w(t)", spikes, start)
    return replace(chart, y_range=(0, run.rule.large_avalanche(run.size)), y_limits=(0, run.size))


def _against_steps(scene: Scene, title: str, symbol: str, layer: Layer, start: int) -> Chart:
    """From step 0 the axis lies still, and doubles when it is full. From a later `start` it scrolls."""
    run = scene.run
    end = min(window_of(run.size, run.rule), max(100, _FILLING_TIME * run.size / run.rule.nu))
    while end < run.step:
        end = min(2 * end, max(window_of(run.size, run.rule), run.step))
    ends = (start, run.step) if start else (0, end)
    origin = run.step if start else 0
    return Chart(
        title,
        "step",
        symbol,
        [layer],
        x_range=ends,
        x_limits=ends,
        origin=origin,
        relative_label="steps from now",
        whole_x=True,
    )


def density_after_avalanches(scene: Scene) -> Chart:
    """Fig. 2, left."""
    number, _, rho, _ = _last_avalanches(scene)
    chart = _against_avalanches("Density", "ρ(i)", [Layer("ρ(i)", number, rho, legend="")] if len(rho) > 1 else [])
    return _with_equilibrium(scene, replace(chart, y_limits=SHARE), number[[0, -1]]) if chart.layers else chart


def avalanche_sizes(scene: Scene) -> Chart:
    """Fig. 2, right. Under a rule with long clusters, the sizes span decades."""
    number, _, _, size = _last_avalanches(scene)
    layers = [Layer("w(i)", number, size, "spikes", "avalanche", legend="")] if len(size) > 1 else []
    is_wide = bool(forest_fire.reach(scene.run.rule, scene.run.size))
    chart = _against_avalanches("Avalanches", "w(i)", layers)
    return replace(chart, log_y=is_wide, y_range=(1, 10) if is_wide else (0,), y_limits=(0, scene.run.size))


def automaton_series(scene: Scene) -> Chart:
    """Fig. 2 again, on the axes of Fig. 8."""
    time, own, _, limits = _both_series(scene)
    layers = [Layer("automaton", time[-len(own) :], own, legend="")] if len(own) > 1 else []
    return Chart(
        "Automaton",
        "avalanches",
        "ρ(i)",
        layers,
        x_range=(0, time[-1]),
        x_limits=POSITIVE,
        y_range=limits,
        y_limits=SHARE,
        waiting=not layers,
    )


def ito_series(scene: Scene) -> Chart:
    """Fig. 8."""
    time, _, path, limits = _both_series(scene)
    layers = [theory_curve(_source(scene), time, path)] if len(path) else []
    chart = Chart("Ito equation", "avalanches", "ρ(i)", layers, x_limits=POSITIVE, y_range=limits, y_limits=SHARE)
    return _of_the_equation(scene, chart)


def distribution(scene: Scene) -> Chart:
    rho, p = measured.density_histogram(scene.run.tally, scene.run.size, min(scene.bins(3), 200))
    enough, solved = scene.run.avalanches > measured.MIN_JUMPS, scene.prediction.diffusion
    layers = []
    if solved:
        shown = solved.density > solved.density.max() / 1000
        layers.append(theory_curve(_source(scene), solved.grid[shown], solved.density[shown]))
    if enough:
        shown = p > p.max() / 1000
        layers.append(Layer("automaton", rho[shown], p[shown], "points"))
    peak = max((layer.y.max() for layer in layers), default=0)
    chart = Chart("Distribution", "ρ", "p(ρ)", layers, x_limits=SHARE, y_range=(0, peak), waiting=not enough)
    return _of_the_equation(scene, chart)


def memory(scene: Scene) -> Chart:
    solved, (rho, spacing, lags) = scene.prediction.diffusion, _settled(scene)
    layers, enough = [], len(rho) > 3 * lags
    if solved:
        layers.append(theory_curve(_source(scene), np.arange(lags + 1) * spacing, solved.autocorrelation))
    if enough:
        every = math.ceil(lags / scene.bins(4))
        lag = np.arange(0, lags + 1, every) * spacing
        layers.append(Layer("automaton", lag, autocorrelation(rho, lags)[::every], "points"))
    chart = Chart("Autocorrelation", "lag τ", "C(τ)", layers, y_range=(0, 1), x_limits=POSITIVE, y_limits=(-1, 1))
    return _of_the_equation(scene, replace(chart, waiting=not enough))


def _source(scene: Scene) -> str:
    return _MEASURED if scene.prediction.needs_measurements else scene.label


def _of_the_equation(scene: Scene, chart: Chart) -> Chart:
    """Say where the equation's a and b are from, and why it may fail."""
    prediction, sizes = scene.prediction, scene.run.avalanche_sizes
    share = sizes.moment(2) / sizes.moment(1) / scene.run.size if scene.run.avalanches else 0
    if prediction.diffusion is None:
        return replace(chart, waiting=chart.waiting or prediction.needs_measurements)
    name = "eq. (49)" if prediction.diffusion.is_measured else prediction.model
    if share > _LARGE_PART:
        layers = [
            theory_curve(each.label, each.x, each.y, math.inf) if each.is_theory else each for each in chart.layers
        ]
        return replace(chart, layers=layers, theory=Accuracy(f"{name}, rough", "eq. (49); these jumps are too large"))
    if prediction.diffusion.is_measured:
        return replace(chart, theory=Accuracy(name, "eq. (49) with the measured a and b"))
    curves = scene.curves((scene.equilibrium_density,) * 2)
    assert curves
    # The spread of ρ goes as √b.
    miss = math.sqrt(1 + curves.misses.b[0]) - 1
    return replace(chart, theory=Accuracy(name, "eq. (49)", miss, "in the spread of ρ"))


def jumps(scene: Scene) -> Chart:
    run, known, where = scene.run, scene.theory, "ρ_eq"
    counts, total = measured.jumps_near(run.tally, run.size, scene.equilibrium_density)
    if not total and run.avalanches > _MANY_AVALANCHES:  # No avalanche leaves the ring so full.
        usual = float(np.quantile(run.recent.rho, 0.5, method="lower"))
        (counts, total), where = measured.jumps_near(run.tally, run.size, usual), f"ρ = {usual:.1f}"
    seen = counts > 0 if scene.detail is None else counts > total / 10**6
    sizes, layers, accuracy = measured.JUMP_SIZES, [], None
    # Between two avalanches the density of a small ring moves far, which this formula leaves out.
    has_curve = known is not None and len(known.n_k) > 0 and (run.rule.is_paper or run.size >= _LARGE_RING)
    if known and has_curve:
        computed = ito.Jumps.of(known.rho_eq, known.n_k, run.rule).probabilities(sizes)
        shown = computed > (counts[seen].min() / total / 3 if seen.any() else 1e-5)
        shown &= np.abs(sizes) <= run.size
        # A loss rests on n_k of about its size. A run of g fills raises ρ, by which it is g²/N less likely.
        of_losses = known.n_k_miss[np.clip(-sizes, 0, len(known.n_k) - 1)]
        of_gains = 0.7 * np.maximum(sizes, 0) ** 2 / run.size * _crowding(known)
        layers.append(
            theory_curve("EL, EG", sizes[shown].astype(float), computed[shown], (of_losses + of_gains)[shown])
        )
        accuracy = scene.accuracy("eqs. (37) and (38)", known.n_k_miss[0], "for small jumps")
    if total:
        layers.append(
            Layer("measured", sizes[seen], counts[seen] / total, "points", error=np.sqrt(counts[seen]) / total)
        )
    title = f"Jumps near {where},"
    chart = Chart(
        title, "k", "P(k)", layers, log_y=True, y_limits=SHARE, whole_x=True, theory=accuracy, waiting=not total
    )
    if known and len(known.n_k) and not has_curve:
        return chart.without_theory("eqs. (37) and (38) need a larger ring")
    return scene.judged(chart)


def _crowding(known: Theory) -> float:
    """−d ln p/dρ, roughly, where p is the chance that the next change is a fill."""
    return 1 / (known.mean_avalanche + 1) / (known.rho_eq * (1 - known.rho_eq))


def _with_equilibrium(scene: Scene, chart: Chart, ends: np.ndarray) -> Chart:
    """The chart with ρ_eq as its theory."""
    if scene.theory is None:
        return chart.without_theory(scene.prediction.reason)
    level = theory_curve("ρ_eq", ends, np.full(2, scene.theory.rho_eq))
    accuracy = Accuracy("ρ_eq", f"ρ_eq = {scene.theory.rho_eq:.4f}, by the {scene.prediction.model} theory")
    return replace(chart, layers=[level, *chart.layers], theory=accuracy)


def _last_avalanches(scene: Scene) -> measured.Events:
    count = 2000 if scene.detail is None else scene.detail
    return measured.Events._make(column[-count:] for column in scene.run.recent)


def _against_avalanches(title: str, symbol: str, layers: list[Layer]) -> Chart:
    origin = layers[0].x[-1] if layers and layers[0].x[0] > 1 else 0
    return Chart(
        title,
        "i",
        symbol,
        layers,
        x_limits=(0, origin or math.inf),
        origin=origin,
        relative_label="i from now",
        waiting=not layers,
        whole_x=True,
    )


def _settled(scene: Scene) -> tuple[Floats, float, int]:
    """The automaton's series, the avalanches between its values, and lags that cover about four relaxation times."""
    run, solved = scene.run, scene.prediction.diffusion
    rho = measured.settled_series(run.tally, run.size, run.rule, 0 if scene.provisional else run.burn_in)
    if solved:
        return rho, solved.spacing, len(solved.autocorrelation) - 1
    return rho, spacing_of(run), max(8, round(run.size / 4 / spacing_of(run)))


def _both_series(scene: Scene) -> tuple[Floats, Floats, Floats, tuple[float, ...]]:
    """Times, the automaton's series, as long a piece of the equation's, and limits that suit both."""
    run, solved = scene.run, scene.prediction.diffusion
    rho, spacing, lags = _settled(scene)
    count = min(2000, 16 * lags) if scene.detail is None else min(4096, 5 * lags)
    own, path = rho[-count:], rho[:0]
    if solved:
        start = int(run.avalanches / spacing) % (len(solved.path) - count)
        path = solved.path[start : start + count]
    both = np.concatenate([own, path])
    return np.arange(count, dtype=np.float64) * spacing, own, path, (both.min(), both.max()) if len(both) else ()
