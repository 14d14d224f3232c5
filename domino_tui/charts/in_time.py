"""Charts of the density as a process: its series, memory, distribution and jumps."""

import math
from dataclasses import replace

import numpy as np

from domino_tui.charts.base import POSITIVE, SHARE, Chart, Layer, curve
from domino_tui.charts.prediction import spacing_of
from domino_tui.charts.scene import Scene
from engine import Theory
from engine.arrays import Floats
from engine.macro import ito, measured
from engine.macro.memory import autocorrelation

# In units of the rule's slowest time.
_WINDOW = 6
# A diffusion fails where the typical cell is lost in an avalanche of this share of the ring.
_LARGE_PART = 0.05
_LARGE_RING = 50
_MANY_AVALANCHES = 1000
_MEASURED = "measured a, b"


def density(scene: Scene) -> Chart:
    run = scene.run
    window = round(_WINDOW * min(run.rule.slowest_time(run.size), 10**17))
    steps, rho = measured.density_in_time(run.tally, run.size, run.rule.nu, max(window, 100))
    # While the ring first fills, the axis grows in leaps, so that the curve has room to move.
    scrolling = run.step > window or steps[0] > 0
    ends = np.array([steps[0], run.step if scrolling else min(max(window, 100), 2 ** (run.step + 50).bit_length())])
    return Chart(
        "Density",
        "step",
        "ρ(t)",
        [Layer("ρ", steps, rho, legend="provisional" if scene.glimpse else ""), *_level(scene, ends)],
        x_range=tuple(ends),
        x_limits=(0, run.step if scrolling else math.inf),
        y_limits=SHARE,
        origin=run.step if scrolling else 0,
        relative_label="steps from now",
        source=scene.label,
        note=scene.note(scene.theory),
        whole_x=True,
    )


def density_after_avalanches(scene: Scene) -> Chart:
    """Fig. 2, left."""
    number, _, rho, _ = _last_avalanches(scene)
    layers = [Layer("ρ(i)", number, rho, legend=""), *_level(scene, number[[0, -1]])] if len(rho) > 1 else []
    return replace(_against_avalanches("Density", "ρ(i)", layers), source=scene.label, y_limits=SHARE)


def avalanche_sizes(scene: Scene) -> Chart:
    """Fig. 2, right."""
    number, _, _, size = _last_avalanches(scene)
    layers = [Layer("w(i)", number, size, "spikes", "avalanche", legend="")] if len(size) > 1 else []
    return replace(_against_avalanches("Avalanches", "w(i)", layers), y_range=(0,), y_limits=(0, scene.run.size))


def automaton_series(scene: Scene) -> Chart:
    """Fig. 2 again, on the axes of Fig. 8."""
    time, own, _, limits = _both_series(scene)
    layers = (
        [Layer("automaton", time[-len(own) :], own, legend="provisional" if scene.glimpse else None)]
        if len(own) > 1
        else []
    )
    return Chart(
        "Automaton",
        "avalanches",
        "ρ(i)",
        layers,
        x_range=(0, time[-1]),
        y_range=limits,
        y_limits=SHARE,
        waiting=not layers,
    )


def ito_series(scene: Scene) -> Chart:
    """Fig. 8."""
    time, _, path, limits = _both_series(scene)
    layers = [curve(_source(scene), time, path)] if len(path) else []
    chart = Chart("Ito equation", "avalanches", "ρ(i)", layers, y_range=limits, y_limits=SHARE)
    return _of_the_equation(scene, chart, is_a_path=True)


def distribution(scene: Scene) -> Chart:
    rho, p = measured.density_histogram(scene.run.tally, scene.run.size, min(scene.bins(2), 200))
    enough, solved = scene.run.avalanches > measured.MIN_JUMPS, scene.prediction.diffusion
    layers = []
    if solved:
        shown = solved.density > solved.density.max() / 1000
        layers.append(curve(_source(scene), solved.grid[shown], solved.density[shown]))
    if enough:
        shown = p > p.max() / 1000
        layers.append(Layer("automaton", rho[shown], p[shown], "points"))
    chart = Chart("Distribution", "ρ", "p(ρ)", layers, x_limits=SHARE, y_range=(0,), waiting=not enough)
    return _of_the_equation(scene, chart)


def memory(scene: Scene) -> Chart:
    solved, (rho, spacing, lags) = scene.prediction.diffusion, _settled(scene)
    layers, enough = [], len(rho) > 3 * lags
    if solved:
        layers.append(curve(_source(scene), np.arange(lags + 1) * spacing, solved.autocorrelation))
    if enough:
        every = math.ceil(lags / scene.bins(3))
        lag = np.arange(0, lags + 1, every) * spacing
        layers.append(Layer("automaton", lag, autocorrelation(rho, lags)[::every], "points"))
    chart = Chart("Autocorrelation", "lag τ", "C(τ)", layers, y_range=(0, 1), x_limits=POSITIVE, y_limits=(-1, 1))
    return _of_the_equation(scene, replace(chart, waiting=not enough))


def _source(scene: Scene) -> str:
    return _MEASURED if scene.prediction.needs_measurements else scene.label


def _of_the_equation(scene: Scene, chart: Chart, is_a_path: bool = False) -> Chart:
    """Say where the equation's a and b are from, and why it may fail."""
    prediction, sizes, trust = scene.prediction, scene.run.avalanche_sizes, None
    note = prediction.reason if prediction.pending else ""
    share = sizes.moment(2) / sizes.moment(1) / scene.run.size if scene.run.avalanches else 0
    if share > _LARGE_PART:
        note = f"a diffusion fails, as avalanches take {share:.0%} of the ring at once"
    if scene.theory and prediction.diffusion and not prediction.diffusion.is_measured:
        curves = scene.curves((scene.theory.rho_eq,) * 2)
        trust = scene.trust(curves.misses.b[0], "its b is") if curves else None
    if trust and trust.is_poor and not is_a_path:
        chart = replace(
            chart, layers=[replace(each, kind="dashes") if each.computed else each for each in chart.layers]
        )
    waiting = chart.waiting or (prediction.needs_measurements and prediction.diffusion is None)
    return replace(chart, source=_source(scene), note=note, trust=trust, waiting=waiting)


def jumps(scene: Scene) -> Chart:
    run, known, where = scene.run, scene.theory, "ρ_eq"
    counts, total = measured.jumps_near(run.tally, run.size, scene.equilibrium_density)
    if not total and run.avalanches > _MANY_AVALANCHES:  # No avalanche leaves the ring so full.
        usual = float(np.quantile(run.recent.rho, 0.5, method="lower"))
        (counts, total), where = measured.jumps_near(run.tally, run.size, usual), f"ρ = {usual:.1f}"
    seen = counts > 0 if scene.detail is None else counts > total / 10**6
    sizes, layers, trust = measured.JUMP_SIZES, [], None
    # Between two avalanches the density of a small ring moves far, which this formula leaves out.
    has_curve = known is not None and len(known.n_k) > 0 and (run.rule.is_paper or run.size >= _LARGE_RING)
    if known and has_curve:
        computed = ito.Jumps.of(known.rho_eq, known.n_k, run.rule).probabilities(sizes)
        shown = computed > (counts[seen].min() / total / 3 if seen.any() else 1e-5)
        shown &= np.abs(sizes) <= run.size
        # A loss rests on n_k of about its size. A run of g fills raises ρ, by which it is g²/N less likely.
        of_losses = known.n_k_miss[np.clip(-sizes, 0, len(known.n_k) - 1)]
        of_gains = 0.7 * np.maximum(sizes, 0) ** 2 / run.size * _crowding(known)
        solid, dashed = scene.predicted(sizes[shown].astype(float), computed[shown], (of_losses + of_gains)[shown])
        layers += [replace(solid, label="EL, EG"), replace(dashed, label="EL, EG, out of range")]
        trust = scene.trust(known.n_k_miss[0], "for small jumps", of_a_large_ring=True)
    if total:
        layers.append(
            Layer("measured", sizes[seen], counts[seen] / total, "points", error=np.sqrt(counts[seen]) / total)
        )
    note = scene.note(has_curve)
    if known and len(known.n_k) and not has_curve:
        note = "no curve: the jumps are derived for a large ring"
    return Chart(
        f"Jumps near {where},",
        "k",
        "P(k)",
        layers,
        log_y=True,
        y_limits=SHARE,
        whole_x=True,
        source=scene.label,
        note=note,
        trust=trust,
        waiting=not total,
    )


def _crowding(known: Theory) -> float:
    """−d ln p/dρ, roughly, where p is the chance that the next change is a fill."""
    return 1 / (known.mean_avalanche + 1) / (known.rho_eq * (1 - known.rho_eq))


def _level(scene: Scene, ends: np.ndarray) -> list[Layer]:
    if scene.theory is None:
        return []
    return [curve("ρ_eq", ends, np.full(2, scene.theory.rho_eq), "dashes", legend="equilibrium ρ_eq")]


def _last_avalanches(scene: Scene) -> measured.Events:
    count = 2000 if scene.detail is None else 2 * scene.detail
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
    rho = measured.settled_series(run.tally, run.size, run.rule, 0 if scene.glimpse else run.burn_in)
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
    # The range that the equation visits is included, so that the two panes keep the same axis.
    both = np.concatenate([own, path, solved.grid[solved.density > solved.density.max() / 2000] if solved else []])
    return np.arange(count, dtype=np.float64) * spacing, own, path, (both.min(), both.max()) if len(both) else ()
