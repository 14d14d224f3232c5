"""The charts of a fitted series."""

from collections.abc import Callable

import numpy as np

from domino_tui.charts.base import Chart, Layer, curve
from domino_tui.charts.fit_report import Analysis
from engine.macro.coefficients import Coefficients

_SHOWN = 5000
_WORKING = "working out the equation…"


def _coefficient(analysis: Analysis, name: str) -> Chart:
    """Beside an equation, the points are the bins with its own allowances. The plain moments are only exported."""
    fit, which, is_heavy = analysis.fit, "ab".index(name), _heavy_tailed(analysis)
    model = fit.model if analysis.is_complete else None

    def points(label: str, bins: Coefficients, hidden: bool) -> Layer:
        return Layer(label, bins.x, getattr(bins, name), "points", error=getattr(bins, f"{name}_error"), hidden=hidden)

    layers, reach = [points("corrected", fit.corrected, True), points("raw", fit.raw, bool(model))], [0.0]
    if model:
        low, high = (fit.raw.x[0], fit.raw.x[-1]) if len(fit.raw.x) > 2 else model.equation.span
        x = np.geomspace(low, high, 120) if is_heavy else np.linspace(low, high, 120)
        fitted, error = model.equation(x)[which], model.equation.errors(x)[which]
        layers += [
            curve("lower", x, fitted - 2 * error, "muted", legend="±2σ"),
            curve("upper", x, fitted + 2 * error, "muted", legend="±2σ"),
            curve("equation", x, fitted, "theory"),
            points("bins", model.through_the_bins(fit.edges), False),
        ]
        reach += [fitted.min(), fitted.max()]
    title, unit = ("Drift", "Diffusion")[which], analysis.units[which]
    labels = (f"{title} {name}(x),", "x", unit) if unit else (title, "x", f"{name}(x)")
    return Chart(*labels, layers, log_x=is_heavy, y_range=tuple(reach))


def _time_label(analysis: Analysis) -> str:
    return f"t, {analysis.time_unit}" if analysis.time_unit else "t"


def _against_time(analysis: Analysis, name: str) -> Chart:
    title, symbol = {"level": ("Level", "x(t)"), "rate": ("Rate of return", "λ(t)"), "b": ("Noise", "b(t)")}[name]
    if not analysis.is_complete or not (windows := analysis.fit.windows):
        return Chart(title, "t", symbol, [], no_theory=_why_empty(analysis))
    time = np.array([(window.start + window.end) / 2 for window in windows])
    values, errors = np.array([getattr(window, name) for window in windows]).T
    layers, extent = [Layer(name, time, values, "points", error=errors, legend="")], (0, windows[-1].end)
    return Chart(title, _time_label(analysis), symbol, layers, x_range=extent, y_range=() if name == "level" else (0,))


def _why_empty(analysis: Analysis) -> str:
    return _WORKING if not analysis.is_complete or analysis.fit.equation else "no equation"


def _heavy_tailed(analysis: Analysis) -> bool:
    x = analysis.fit.raw.x
    return bool(x[0] > 0 and x[-1] > 30 * x[0] and x[-1] > 8 * np.median(x))


def _potential(analysis: Analysis) -> Chart:
    if not analysis.is_complete or (equation := analysis.fit.equation) is None:
        return Chart("Potential", "x", "U(x)", [], no_theory=_why_empty(analysis))
    some = analysis.fit.values[: 10**6]
    low, high = np.quantile(some[np.isfinite(some)], [0.01, 0.99])
    x = np.linspace(low, high, 120)
    floor = equation.potential(x).min()
    layers = [curve("equation", x, equation.potential(x) - floor, legend="")]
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
    layers = [Layer("data", time, data, legend="")]
    if fit.removed is not None:
        layers = [
            Layer("data", time, data + fit.removed[shown]),
            curve("removed", time, fit.removed[shown], "theory"),
        ]
    title = "Data" if len(fit.values) <= shown.stop else f"Data, first {_SHOWN:,}:"
    return Chart(title, _time_label(analysis), "x(t)", layers, y_range=_extent(layers[0].y))


def _extent(values: np.ndarray) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return float(known.min()), float(known.max())


def _simulated(analysis: Analysis) -> Chart:
    fit, label = analysis.fit, _time_label(analysis)
    if not analysis.is_complete:
        return Chart("Simulated", label, "x(t)", [], no_theory=_WORKING)
    data, step = fit.values[_shown(analysis)], fit.resemblance.lags[1]
    path = fit.resemblance.path[: max(2, round(len(data) * fit.dt / step))]
    layers = [Layer("simulated", np.arange(len(path)) * step, path, role="theory", legend="")]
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
WINDOW_CHARTS: dict[str, Callable[[Analysis], Chart]] = {
    "level": lambda analysis: _against_time(analysis, "level"),
    "rate": lambda analysis: _against_time(analysis, "rate"),
    "noise": lambda analysis: _against_time(analysis, "b"),
}
