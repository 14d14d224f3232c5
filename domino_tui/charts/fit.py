"""The charts of a fitted series, and what the fit says in words."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from domino_tui.charts.base import Chart, Finding, Layer
from domino_tui.text.notation import figure, with_error
from engine.series.fit import CONVENTION, Fit, NoPairs, fit_series
from engine.series.reading import read

_LEVEL = 0.05
_SHOWN = 5000


@dataclass(frozen=True)
class Analysis:
    series: read.Series
    fit: Fit

    @classmethod
    def of(cls, series: read.Series, bins: int | None, lag: int) -> "Analysis":
        try:
            return cls(series, fit_series(series.values, series.dt, bins=bins, lag=lag))
        except NoPairs as error:
            if series.time_column and lag == 1:
                advice = "if the column is sampled more sparsely than the rows, use --spacing even"
                raise NoPairs(f"{error}; {advice}") from error
            raise

    @cached_property
    def summary(self) -> dict[str, Any]:
        fitted = self.fit.summary()
        return self.series.summary() | fitted | {"warnings": [*self.series.warnings, *fitted["warnings"]]}

    @property
    def units(self) -> tuple[str, str]:
        """Those of a and of b."""
        unit = self.series.unit or "x"
        squared = f"{unit}²" if unit.isalnum() else f"({unit})²"
        return f"{unit} per {self.series.time_unit}", f"{squared} per {self.series.time_unit}"

    def reading(self) -> list[Finding]:
        """What was read."""
        series, found = self.series, self.summary
        step = f"{series.dt:g} ({series.time_unit})"
        lag = f" at lag {self.fit.lag}" if self.fit.lag > 1 else ""
        tracks = f", {series.tracks:,} tracks" if series.tracks > 1 else ""
        (_, total), *kinds = series.lines._asdict().items()
        lines = ", ".join(f"{count:,} {kind.replace('_', ' ')}" for kind, count in kinds if count or kind == "left_out")
        return [
            Finding("Series", f"x = {series.column}, mean {figure(found['mean'])}"),
            Finding("Time", f"{series.time_column or 'no column'}, step {step}, {series.gaps:,} gap(s){tracks}"),
            Finding("Lines", f"{total:,}: {lines}"),
            Finding(
                "Values",
                f"{found['samples']:,} valid, {series.missing:,} missing, {self.fit.pairs:,} pairs{lag}",
            ),
        ]

    def warnings(self) -> list[Finding]:
        return [Finding("Warning", words, is_warning=True) for words in self.summary["warnings"]]

    def conventions(self) -> list[Finding]:
        """What a and b mean."""
        return [
            Finding("Model", CONVENTION),
            Finding("Units", "a in {}; b in {}".format(*self.units)),
        ]

    def verdicts(self) -> list[Finding]:
        """Whether the model is justified."""
        markov, (ratio, error), like = self.fit.markov, self.fit.pawula, self.fit.resemblance
        p = f"p = {markov.p_value:.2g}" if markov.p_value > 1e-15 else "p < 1e-15"
        if math.isnan(markov.p_value):
            memory = "not tested: too few unbroken stretches, or no noise"
        elif markov.p_value >= _LEVEL:
            memory = f"no sign of memory beyond the present value ({p})"
        else:
            evidence = f"successive steps correlate by {markov.correlation:+.2f}"
            memory = f"rejected ({p}): the past matters ({evidence}); try a longer lag"
        steps = "as Gaussian steps give: no sign of jumps"
        if ratio < 0.9 - 2 * error:
            steps = "below 1: the steps are not Gaussian"
        elif ratio > max(1.1, 1 + 2.5 * error):
            steps = (
                "well above 1: there are jumps, which a diffusion lacks"
                if ratio > 1.5
                else "a little above 1: large steps are rather too common"
            )
        close = like.distance < 0.1 and like.autocorrelation_distance < 0.15
        return [
            Finding("Markov", memory),
            Finding(
                "Jumps",
                f"Pawula ratio {with_error(ratio, error)}, {steps}" if math.isfinite(ratio) else "not tested: no noise",
            ),
            Finding(
                "Simulated",
                f"{'resembles' if close else 'differs from'} the data: distributions differ by up to "
                f"{like.distance:.2f}, autocorrelations by up to {like.autocorrelation_distance:.2f}",
            ),
        ]


def _coefficient(analysis: Analysis, name: str) -> Chart:
    raw, corrected = analysis.fit.raw, analysis.fit.corrected
    series = [
        Layer(
            "corrected",
            raw.x,
            getattr(corrected, name),
            role="theory",
            computed=True,
            error=getattr(corrected, f"{name}_error"),
        ),
        Layer("raw", raw.x, getattr(raw, name), "points", error=getattr(raw, f"{name}_error")),
    ]
    title = "Drift a(x)," if name == "a" else "Diffusion b(x),"
    unit = analysis.units[name == "b"]
    return Chart(title, "x", unit, series, log_x=_heavy_tailed(analysis), y_range=(0,))


def _heavy_tailed(analysis: Analysis) -> bool:
    x = analysis.fit.raw.x
    return bool(x[0] > 0 and x[-1] > 30 * x[0] and x[-1] > 8 * np.median(x))


def _path(analysis: Analysis, simulated: bool) -> Chart:
    values = analysis.fit.values
    first = int(np.isfinite(values).argmax())
    data = values[first : first + _SHOWN]
    path = analysis.fit.resemblance.path[: len(data)]
    limits = (min(np.nanmin(data), path.min()), max(np.nanmax(data), path.max()))
    time = np.arange(len(data)) * analysis.series.dt
    series = Layer("simulated", time, path, role="theory") if simulated else Layer("data", time, data)
    title = "Simulated" if simulated else "Data" if len(values) - first <= _SHOWN else f"Data, first {_SHOWN:,}:"
    return Chart(title, f"t, {analysis.series.time_unit}", "x(t)", [series], y_range=limits)


def _density(analysis: Analysis) -> Chart:
    like, heavy = analysis.fit.resemblance, _heavy_tailed(analysis)
    series = [
        Layer("simulated", like.x, like.densities[1], role="theory"),
        Layer("data", like.x, like.densities[0], "points"),
    ]
    return Chart("Distribution", "x", "p(x)", series, log_x=heavy, log_y=heavy, y_range=() if heavy else (0,))


def _memory(analysis: Analysis) -> Chart:
    like = analysis.fit.resemblance
    data, simulated = like.autocorrelations
    series = [
        Layer("simulated", like.lags, simulated, role="theory"),
        Layer("data", like.lags, data, "points"),
    ]
    return Chart("Autocorrelation", "lag τ", "C(τ)", series, y_range=(0, 1))


CHARTS: dict[str, Callable[[Analysis], Chart]] = {
    "drift": lambda analysis: _coefficient(analysis, "a"),
    "diffusion": lambda analysis: _coefficient(analysis, "b"),
    "data": lambda analysis: _path(analysis, False),
    "simulated": lambda analysis: _path(analysis, True),
    "distribution": _density,
    "autocorrelation": _memory,
}
