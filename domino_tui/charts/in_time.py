"""Charts of the density and the avalanches as they come: against the step t, and against the avalanche's number i."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from domino_tui.charts.base import SHARE, Accuracy, Chart, Layer, curve, reference_curve, theory_curve
from domino_tui.charts.prediction import MIN_WINDOW_STEPS, window_steps
from domino_tui.charts.scene import Scene
from engine import Snapshot
from engine.macro import measured
from engine.meso import forest_fire
from engine.theories.filling import density_error

if TYPE_CHECKING:
    from engine.meso.kinetics import Filling

# The ring fills in about this many steps per cell, divided by ν.
_FILLING_STEPS_PER_CELL = 4
# The magnified plot of the density reaches this far above and below ρ_eq, as a share of it.
_MAGNIFIED_SHARE = 0.04
_MAGNIFIED_POINTS = 400  # Enough for a line to begin at the lower edge of that plot.
_EXPORTED_AVALANCHES = 2000  # An export of Fig. 2 has this many of the latest.
# Under a rule with long clusters, Fig. 2 on the screen spans about this many large avalanches.
_LARGE_AVALANCHES_IN_VIEW = 4


# Against the step


def density(scene: Scene) -> Chart:
    """Return ρ(t). While the plot begins at the empty ring its theory is the kinetic equation, and later ρ_eq."""
    snapshot = scene.snapshot
    window = window_steps(snapshot.size, snapshot.rule)
    steps, rho = measured.density_in_time(snapshot.tally, snapshot.size, snapshot.rule.nu, window)
    series = Layer("ρ", steps, rho, legend="")
    chart = _against_steps(snapshot, "Density", "ρ(t)", series, first_step=int(steps[0]))
    chart = replace(chart, y_limits=SHARE)

    filling = scene.prediction.filling
    if _is_scrolling(chart) or filling is None:
        return _with_equilibrium_line(scene, chart, x_ends=np.array(chart.x_range))
    return _with_kinetic_curve(snapshot, chart, filling)


def density_near_equilibrium(scene: Scene) -> Chart:
    """Return ρ(t) magnified around ρ_eq, so that its overshoot shows. Once the plot scrolls, it is the plain ρ(t)."""
    chart = density(scene)
    if scene.theory is None or _is_scrolling(chart):
        return replace(chart, title="Magnified")

    rho_eq = scene.theory.rho_eq
    low = rho_eq * (1 - _MAGNIFIED_SHARE)
    high = min(1.0, rho_eq * (1 + _MAGNIFIED_SHARE))
    equilibrium = curve("ρ_eq", np.array(chart.x_range), np.full(2, rho_eq))
    layers = [_cut_off_below(layer, low) for layer in chart.layers]
    return replace(chart, title="Overshoot of", layers=[equilibrium, *layers], y_range=(low, high))


def avalanches_in_time(scene: Scene) -> Chart:
    """Return w(t), the size of each avalanche at its step, as a seismologist would record it."""
    snapshot = scene.snapshot
    events = snapshot.recent
    first_step = max(0, snapshot.step - window_steps(snapshot.size, snapshot.rule))
    has_forgotten_some = len(events.step) > 0 and events.number[0] > 1
    if has_forgotten_some:
        first_step = max(first_step, int(events.step[0]))

    shown = events.step >= first_step
    spikes = Layer("w(t)", events.step[shown], events.size[shown], kind="spikes", role="avalanche", legend="")
    chart = _against_steps(snapshot, "Avalanches", "w(t)", spikes, first_step)
    if not shown.any():
        chart = replace(chart, waiting=True, remark="No avalanche has happened in the steps that are shown.")
    return replace(chart, y_range=(0, snapshot.rule.large_avalanche(snapshot.size)), y_limits=(0, snapshot.size))


def _against_steps(snapshot: Snapshot, title: str, symbol: str, layer: Layer, first_step: int) -> Chart:
    """Return a chart of one layer against the step.

    An axis that begins at step 0 stands still. One that begins later scrolls, and counts from the present step.
    """
    x_ends: tuple[float, float]
    if first_step:
        x_ends = (first_step, snapshot.step)
        origin = snapshot.step
    else:
        x_ends = (0, _end_of_still_axis(snapshot))
        origin = 0
    return Chart(
        title,
        x_label="step",
        y_label=symbol,
        layers=[layer],
        x_range=x_ends,
        x_limits=x_ends,
        origin=origin,
        relative_label="steps from now",
        whole_x=True,
    )


def _end_of_still_axis(snapshot: Snapshot) -> float:
    """Return the last step of an axis that begins at 0. At first it covers the filling, and it doubles when full."""
    window = window_steps(snapshot.size, snapshot.rule)
    filling_steps = _FILLING_STEPS_PER_CELL * snapshot.size / snapshot.rule.nu
    max_end = max(window, snapshot.step)
    end = min(window, max(MIN_WINDOW_STEPS, filling_steps))
    while end < snapshot.step:
        end = min(2 * end, max_end)
    return end


def _is_scrolling(chart: Chart) -> bool:
    """Return whether a chart against the step has left step 0 behind."""
    return chart.origin != 0


def _with_kinetic_curve(snapshot: Snapshot, chart: Chart, filling: "Filling") -> Chart:
    """Return the chart of ρ(t) with the kinetic equation as its theory."""
    last_step = chart.x_range[-1]
    steps = filling.time * snapshot.size
    # One point beyond the axis is kept, and moved onto its end, so that the curve reaches that far.
    count = int(np.searchsorted(steps, last_step)) + 1
    rho = filling.rho[:count]
    kinetic = theory_curve("kinetic", np.minimum(steps[:count], last_step), rho)
    expected_error = density_error(filling, snapshot.rule, count)
    return replace(
        chart,
        layers=[kinetic, *chart.layers],
        y_range=(0, rho.max()),
        theory=Accuracy("kinetic", "the kinetic equation", expected_error, "on a large ring"),
    )


def _cut_off_below(layer: Layer, min_y: float) -> Layer:
    """Return a line resampled at even intervals, with NaN where it lies below `min_y`."""
    x = np.linspace(layer.x[0], layer.x[-1], _MAGNIFIED_POINTS)
    y = np.interp(x, layer.x, layer.y)
    y[y < min_y] = np.nan
    if layer.is_theory:
        return theory_curve(layer.label, x, y)
    return replace(layer, x=x, y=y)


def _with_equilibrium_line(scene: Scene, chart: Chart, x_ends: np.ndarray) -> Chart:
    """Return the chart with a level line at ρ_eq as its theory, or with the reason why there is none."""
    if scene.theory is None:
        return chart.without_theory(scene.why_no_theory)
    rho_eq = scene.theory.rho_eq
    line = reference_curve("ρ_eq", x_ends, np.full(2, rho_eq))
    accuracy = Accuracy("ρ_eq", f"ρ_eq = {rho_eq:.4f}, by the {scene.prediction.model} theory")
    return replace(chart, layers=[line, *chart.layers], theory=accuracy)


# Against the avalanche's number


def density_after_avalanches(scene: Scene) -> Chart:
    """Return the left of the paper's Fig. 2: ρ(i), the density just after each avalanche."""
    events = _last_avalanches(scene)
    chart = _against_avalanches("Density", Layer("ρ(i)", events.number, events.rho, legend=""))
    if chart.waiting:
        return chart
    return _with_equilibrium_line(scene, replace(chart, y_limits=SHARE), x_ends=events.number[[0, -1]])


def avalanche_sizes(scene: Scene) -> Chart:
    """Return the right of Fig. 2: w(i), the size of each avalanche. A rule with long clusters gets a log axis."""
    snapshot = scene.snapshot
    events = _last_avalanches(scene)
    spikes = Layer("w(i)", events.number, events.size, kind="spikes", role="avalanche", legend="")
    has_long_clusters = bool(forest_fire.max_valid_size(snapshot.rule, snapshot.size))
    return replace(
        _against_avalanches("Avalanches", spikes),
        log_y=has_long_clusters,
        y_range=(1, 10) if has_long_clusters else (0,),
        y_limits=(1 if has_long_clusters else 0, snapshot.size),
    )


def _last_avalanches(scene: Scene) -> measured.Events:
    """Return the latest avalanches, as many as Fig. 2 shows."""
    count = _EXPORTED_AVALANCHES if scene.columns is None else _avalanches_in_view(scene.snapshot, scene.columns)
    return measured.Events._make(column[-count:] for column in scene.snapshot.recent)


def _avalanches_in_view(snapshot: Snapshot, columns: int) -> int:
    """Return one avalanche for each column of the plot or, if clusters are long, enough to include a few large ones.

    That number is a power of two, so that it seldom changes as the run goes on.
    """
    sizes = snapshot.recent.size
    if not forest_fire.max_valid_size(snapshot.rule, snapshot.size) or not len(sizes):
        return columns
    large_count = int(np.count_nonzero(sizes >= snapshot.rule.large_avalanche(snapshot.size)))
    wanted = _LARGE_AVALANCHES_IN_VIEW * len(sizes) / max(large_count, 1)
    return max(columns, 1 << round(math.log2(wanted)))


def _against_avalanches(title: str, series: Layer) -> Chart:
    """Return a chart of a series against the avalanche's number. It stays empty until there are two avalanches.

    Once the first avalanche has scrolled out of view, the axis counts from the latest.
    """
    has_enough = len(series.x) > 1
    is_scrolling = has_enough and series.x[0] > 1
    return Chart(
        title,
        x_label="i",
        y_label=series.label,
        layers=[series] if has_enough else [],
        x_limits=(0, series.x[-1] if is_scrolling else math.inf),
        origin=series.x[-1] if is_scrolling else 0,
        relative_label="i from now",
        waiting=not has_enough,
        whole_x=True,
    )
