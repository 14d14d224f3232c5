"""The charts of a fitted series."""

from collections.abc import Callable

import numpy as np

from domino_tui.charts.base import Chart, Layer, curve
from domino_tui.charts.fit_report import Analysis

_SHOWN = 5000
_WORKING = "working out the equation…"


def _coefficient(analysis: Analysis, name: str) -> Chart:
    raw, corrected = analysis.fit.raw, analysis.fit.corrected
    values, errors = getattr(corrected, name), getattr(corrected, f"{name}_error")
    layers = [
        Layer("corrected", raw.x, values, "line", "third", errors, computed=True),
        Layer("raw", raw.x, getattr(raw, name), "points", error=getattr(raw, f"{name}_error")),
    ]
    is_heavy, reach = _heavy_tailed(analysis), [0.0]
    if analysis.is_complete and (equation := analysis.fit.equation):
        low, high = (raw.x[0], raw.x[-1]) if len(raw.x) > 2 else equation.span
        x = np.geomspace(low, high, 120) if is_heavy else np.linspace(low, high, 120)
        fitted = equation.drift(x) if name == "a" else equation.diffusion(x)
        layers.insert(0, curve("equation", x, fitted, "theory"))
        reach += [fitted.min(), fitted.max()]
    title = "Drift a(x)," if name == "a" else "Diffusion b(x),"
    return Chart(title, "x", analysis.units[name == "b"], layers, log_x=is_heavy, y_range=tuple(reach))


def _heavy_tailed(analysis: Analysis) -> bool:
    x = analysis.fit.raw.x
    return bool(x[0] > 0 and x[-1] > 30 * x[0] and x[-1] > 8 * np.median(x))


def _potential(analysis: Analysis) -> Chart:
    if not analysis.is_complete or (equation := analysis.fit.equation) is None:
        return Chart("Potential", "x", "U(x)", [], no_theory="no equation" if analysis.is_complete else _WORKING)
    some = analysis.fit.values[: 10**6]
    low, high = np.quantile(some[np.isfinite(some)], [0.01, 0.99])
    x = np.linspace(low, high, 120)
    floor = equation.potential(x).min()
    layers = [curve("equation", x, equation.potential(x) - floor)]
    for label, is_stable, marker in (("stable", True, ""), ("unstable", False, "o")):
        at = np.array([each.x for each in analysis.fit.fixed_points if each.stable == is_stable])
        layers.append(Layer(label, at, equation.potential(at) - floor, "points", marker=marker))
    return Chart("Potential", "x", "U(x)", layers, x_range=(x[0], x[-1]), y_range=(0, layers[0].y.max()))


def _shown(analysis: Analysis) -> slice:
    first = int(np.isfinite(analysis.fit.values).argmax())
    return slice(first, first + _SHOWN)


def _data(analysis: Analysis) -> Chart:
    """As it was before a trend or a cycle was removed, with the part that was."""
    fit, shown = analysis.fit, _shown(analysis)
    data = fit.values[shown]
    time = np.arange(len(data)) * fit.dt
    if analysis.series.times is not None and analysis.series.tracks == 1:
        time = analysis.series.times[shown] - analysis.series.times[shown.start]
    layers = [Layer("data", time, data)]
    if fit.removed is not None:
        layers = [
            Layer("data", time, data + fit.removed[shown]),
            curve("removed", time, fit.removed[shown], "theory"),
        ]
    title = "Data" if len(fit.values) <= shown.stop else f"Data, first {_SHOWN:,}:"
    return Chart(title, f"t, {analysis.series.time_unit}", "x(t)", layers, y_range=_extent(layers[0].y))


def _extent(values: np.ndarray) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return float(known.min()), float(known.max())


def _simulated(analysis: Analysis) -> Chart:
    fit, label = analysis.fit, f"t, {analysis.series.time_unit}"
    if not analysis.is_complete:
        return Chart("Simulated", label, "x(t)", [], no_theory=_WORKING)
    data, step = fit.values[_shown(analysis)], fit.resemblance.lags[1]
    path = fit.resemblance.path[: max(2, round(len(data) * fit.dt / step))]
    layers = [Layer("simulated", np.arange(len(path)) * step, path, role="theory")]
    return Chart("Simulated", label, "x(t)", layers, y_range=_extent(data))


def _density(analysis: Analysis) -> Chart:
    if not analysis.is_complete:
        return Chart("Distribution", "x", "p(x)", [], no_theory=_WORKING)
    like, heavy = analysis.fit.resemblance, _heavy_tailed(analysis)
    layers = [
        Layer("simulated", like.x, like.densities[1], role="theory"),
        Layer("data", like.x, like.densities[0], "points"),
    ]
    return Chart("Distribution", "x", "p(x)", layers, log_x=heavy, log_y=heavy, y_range=() if heavy else (0,))


def _memory(analysis: Analysis) -> Chart:
    if not analysis.is_complete:
        return Chart("Autocorrelation", "lag τ", "C(τ)", [], no_theory=_WORKING)
    like = analysis.fit.resemblance
    data, simulated = like.autocorrelations
    layers = [Layer("simulated", like.lags, simulated, role="theory"), Layer("data", like.lags, data, "points")]
    return Chart("Autocorrelation", "lag τ", "C(τ)", layers, y_range=(0, 1))


CHARTS: dict[str, Callable[[Analysis], Chart]] = {
    "drift": lambda analysis: _coefficient(analysis, "a"),
    "diffusion": lambda analysis: _coefficient(analysis, "b"),
    "potential": _potential,
    "data": _data,
    "simulated": _simulated,
    "distribution": _density,
    "autocorrelation": _memory,
}
