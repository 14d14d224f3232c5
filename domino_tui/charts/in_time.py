"""Charts of the density as a process: its series, memory, distribution and jumps."""

import math
from dataclasses import replace

import numpy as np

from domino_tui.charts.base import POSITIVE, SHARE, Chart, Layer, curve
from domino_tui.charts.scene import Scene, memory_lags
from engine.arrays import Floats
from engine.macro import ito, measured
from engine.macro.memory import autocorrelation

# In units of the rule's slowest time.
_WINDOW = 6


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
    layers = [Layer("automaton", time[-len(own) :], own)] if len(own) > 1 else []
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
    layers = [curve(scene.label, time, path)] if len(path) else []
    note = scene.note(layers)
    return Chart(
        "Ito equation", "avalanches", "ρ(i)", layers, y_range=limits, y_limits=SHARE, source=scene.label, note=note
    )


def distribution(scene: Scene) -> Chart:
    rho, p = measured.density_histogram(scene.run.tally, scene.run.size, min(scene.bins(2), 200))
    enough, solved = scene.run.avalanches > measured.MIN_JUMPS, scene.prediction.diffusion
    layers = []
    if solved:
        shown = solved.density > solved.density.max() / 1000
        layers.append(curve(scene.label, solved.grid[shown], solved.density[shown]))
    if enough:
        shown = p > p.max() / 1000
        layers.append(Layer("automaton", rho[shown], p[shown], "points"))
    note = scene.note(solved)
    return Chart(
        "Distribution",
        "ρ",
        "p(ρ)",
        layers,
        x_limits=SHARE,
        y_range=(0,),
        source=scene.label,
        note=note,
        waiting=not enough,
    )


def memory(scene: Scene) -> Chart:
    run, solved = scene.run, scene.prediction.diffusion
    rho, spacing = _settled(scene)
    lags = memory_lags(run.size, spacing)
    layers, enough = [], len(rho) > 3 * lags
    if solved:
        lag = np.arange(len(solved.autocorrelation)) * solved.spacing
        layers.append(curve(scene.label, lag, solved.autocorrelation))
    if enough:
        every = -(-lags // scene.bins(3))
        layers.append(
            Layer(
                "automaton",
                np.arange(0, lags + 1, every) * spacing,
                autocorrelation(rho, lags)[::every],
                "points",
            )
        )
    note = scene.note(solved)
    return Chart(
        "Autocorrelation",
        "lag τ",
        "C(τ)",
        layers,
        y_range=(0, 1),
        x_limits=POSITIVE,
        y_limits=(-1, 1),
        source=scene.label,
        note=note,
        waiting=not enough,
    )


def jumps(scene: Scene) -> Chart:
    run, known = scene.run, scene.theory
    counts, total = measured.jumps_near(run.tally, run.size, scene.equilibrium_density)
    seen = counts > 0 if scene.detail is None else counts > total / 10**6
    sizes, layers = measured.JUMP_SIZES, []
    note = scene.note(known) if run.rule.is_paper else "no curve: the jumps are derived for the paper's rule"
    if known and run.rule.is_paper:
        computed = ito.transition_probabilities(known.rho_eq, known.n_k, sizes)
        shown = computed > (counts[seen].min() / total / 3 if seen.any() else 1e-5)
        layers.append(curve("EL, EG", sizes[shown], computed[shown], legend=scene.label))
    if total:
        layers.append(
            Layer("measured", sizes[seen], counts[seen] / total, "points", error=np.sqrt(counts[seen]) / total)
        )
    return Chart(
        "Jumps near ρ_eq,",
        "k",
        "P(k)",
        layers,
        log_y=True,
        y_limits=SHARE,
        whole_x=True,
        source=scene.label,
        note=note,
        waiting=not total,
    )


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


def _settled(scene: Scene) -> tuple[Floats, float]:
    run = scene.run
    rate = run.avalanches / (run.step - run.burn_in) if run.avalanches else 1.0
    solved = scene.prediction.diffusion
    spacing = solved.spacing if solved else measured.sample_spacing(run.size, rate)
    return measured.settled_series(run.tally, run.size, run.burn_in), spacing


def _both_series(scene: Scene) -> tuple[Floats, Floats, Floats, tuple[float, ...]]:
    """Times, the automaton's series, as long a piece of the equation's, and limits that suit both."""
    run, solved = scene.run, scene.prediction.diffusion
    rho, spacing = _settled(scene)
    count = min(
        2000 if scene.detail is None else 4096,
        (16 if scene.detail is None else 5) * memory_lags(run.size, spacing),
    )
    own, path = rho[-count:], rho[:0]
    if solved:
        start = int(run.avalanches / spacing) % (len(solved.path) - count)
        path = solved.path[start : start + count]
    # The range that the equation visits is included, so that the two panes keep the same axis.
    both = np.concatenate([own, path, solved.grid[solved.density > solved.density.max() / 2000] if solved else []])
    return np.arange(count, dtype=np.float64) * spacing, own, path, (both.min(), both.max()) if len(both) else ()
