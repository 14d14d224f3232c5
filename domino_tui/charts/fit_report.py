"""The sections of the report on a fitted series. Each is a list of labelled sentences.

A section that needs the equation is empty until the analysis is complete.
"""

import math
import shlex

import numpy as np

from domino_tui.charts.base import Finding
from domino_tui.text.notation import figure, with_error
from engine import Series
from engine.analysis import Analysis
from engine.arrays import Floats
from engine.series.fit import CONVENTION
from engine.series.fixed_points import FixedPoint
from engine.text import counted

_SUBSCRIPTS = "₀₁₂₃₄₅"
# The reader gives one of these as the unit of time if the file does not tell it.
_UNKNOWN_TIME_UNITS = ("unit of time", "unit of t")
# The bins have the same time step if their steps differ by less than this share of it.
_SAME_STEP_TOLERANCE = 1e-6


def time_unit(analysis: Analysis) -> str:
    """Return the unit of time, or "" if it is not known."""
    unit = analysis.series.time_unit
    return "" if unit in _UNKNOWN_TIME_UNITS else unit


def units_of_a_and_b(analysis: Analysis) -> tuple[str, str]:
    """Return units such as "m per day" and "m² per day". Both are "" if the unit of time is not known."""
    per = time_unit(analysis)
    if not per:
        return "", ""
    unit = analysis.series.unit
    if not unit or analysis.fit.remedies.log:
        unit = "x"
    squared = f"{unit}²" if unit.isalnum() else f"({unit})²"
    return f"{unit} per {per}", f"{squared} per {per}"


def result(analysis: Analysis, key: str = "") -> list[Finding]:
    """Return what can be concluded, and the one thing to try next. `key` is the key that applies that, if any does."""
    if not analysis.is_complete:
        return [Finding("Result", "working it out…")]
    advice = analysis.advice
    if advice is None:
        next_step = "nothing more to try"
    else:
        next_step = f"add {' '.join(advice.flags())}, {advice.purpose}"
        if key:
            next_step += f"; {key} applies it"
    return [Finding("Result", analysis.fit.conclusion), Finding("Next", next_step)]


def equation(analysis: Analysis) -> list[Finding]:
    """Return the written equation, with a remark if it is not the one that describes the data."""
    fitted = analysis.fit.equation if analysis.is_complete else None
    if fitted is None:
        return []
    if fitted.misfit:
        return [Finding("Equation", f"none fits. The nearest is {fitted.text}", is_warning=True)]
    if fitted.form == "spline":
        return [Finding("Equation", f"splines, as no polynomial of low degree fits. The nearest is {fitted.text}")]
    return [Finding("Equation", fitted.text)]


def errors(analysis: Analysis) -> list[Finding]:
    """Return the written coefficients and the measurement noise with their errors, if they describe the data."""
    fitted = analysis.fit.equation if analysis.is_complete else None
    if fitted is None or not fitted.fits:
        return []
    terms = [*_coefficients("a", fitted.a, fitted.a_error), *_coefficients("b", fitted.b, fitted.b_error)]
    noise = analysis.fit.noise
    if noise.value:
        terms.append(f"noise {with_error(noise.value, noise.error)}")
    return [Finding("Errors", ", ".join(terms))]


def _coefficients(name: str, values: Floats, standard_errors: Floats) -> list[str]:
    """Return a text such as "a₁ = 1.039 ± 0.026" for each coefficient that is not zero."""
    return [
        f"{name}{_SUBSCRIPTS[power]} = {with_error(values[power], standard_errors[power])}"
        for power in np.flatnonzero(values)
    ]


def fixed_points(analysis: Analysis) -> list[Finding]:
    """Return a finding for each fixed point that is claimed."""
    if not analysis.is_complete:
        return []
    return [Finding("Stable" if point.stable else "Unstable", _describe(point)) for point in analysis.fit.fixed_points]


def _describe(point: FixedPoint) -> str:
    """Return the position of a fixed point, and those of its times that are known."""
    parts = [f"x = {with_error(point.x, point.x_error)}"]
    if math.isfinite(point.relaxation_time):
        time = with_error(abs(point.relaxation_time), point.relaxation_time_error)
        parts.append(f"relaxation time {time}" if point.stable else f"e-folding time {time}")
    if math.isfinite(point.escape_time):
        observed = "no escape observed"
        if point.escapes:
            observed = f"observed: {point.counted_escape_time:.3g}, from {counted(point.escapes, 'escape')}"
        parts.append(f"escape time {with_error(point.escape_time, point.escape_time_error)} ({observed})")
    return ", ".join(parts)


def verdicts(analysis: Analysis) -> list[Finding]:
    """Return a finding for each verdict that failed, and the names of the others."""
    if not analysis.is_complete:
        return []
    all_verdicts = analysis.reconstruction.verdicts.values()
    failed = [verdict for verdict in all_verdicts if verdict.failed]
    passed_names = [verdict.name for verdict in all_verdicts if verdict.passed]
    untested_names = [verdict.name for verdict in all_verdicts if verdict.passed is None]
    if not failed and not untested_names:
        return [Finding("Passed", f"all {len(passed_names)} tests")]

    findings = [Finding(verdict.name.capitalize(), verdict.text, is_warning=True) for verdict in failed]
    if passed_names:
        findings.append(Finding("Passed", ", ".join(passed_names)))
    if untested_names:
        findings.append(Finding("Untested", ", ".join(untested_names)))
    return findings


def warnings(analysis: Analysis) -> list[Finding]:
    """Return the warnings of the reader and of the fit."""
    return [Finding("Warning", warning, is_warning=True) for warning in analysis.warnings]


def reading(analysis: Analysis) -> list[Finding]:
    """Return what was read from the file, and how."""
    return [
        Finding("Series", _describe_series(analysis)),
        Finding("Values", _describe_values(analysis)),
        Finding("Time", _describe_time(analysis)),
        Finding("Lines", _describe_lines(analysis.series)),
        Finding("Read as", shlex.join(analysis.series.read_as)),
    ]


def _describe_series(analysis: Analysis) -> str:
    """Return the column and its remedies, with the mean unless a remedy has subtracted that."""
    fit = analysis.fit
    column = analysis.series.column
    parts = ["x" if column == "x" else f"x = {column}"]
    if fit.remedies.are_any:
        parts.append(str(fit.remedies))
    if fit.removed is None:
        parts.append(f"mean {figure(fit.values.mean(where=np.isfinite(fit.values)))}")
    return ", ".join(parts)


def _describe_values(analysis: Analysis) -> str:
    fit = analysis.fit
    text = f"{np.isfinite(fit.values).sum():,} valid, {analysis.series.missing:,} missing, {fit.pairs:,} pairs"
    if fit.lag > 1:
        text += f" at lag {fit.lag}"
    return text


def _describe_time(analysis: Analysis) -> str:
    series = analysis.series
    dt = analysis.fit.dt
    has_one_step = np.ptp(analysis.reconstruction.bins.intervals) < _SAME_STEP_TOLERANCE * dt
    step = f"step {dt:g}" if has_one_step else f"mean step {dt:g}"
    if time_unit(analysis):
        step += f" ({time_unit(analysis)})"
    gaps = counted(series.gaps, "gap") if series.gaps else "no gaps"
    parts = [series.time_column or "no column", step, gaps]
    if series.tracks > 1:
        parts.append(f"{series.tracks:,} tracks")
    return ", ".join(parts)


def _describe_lines(series: Series) -> str:
    """Return the number of lines of each kind that the file has. Those left out are counted even if there are none."""
    lines = series.lines
    counts = {"data": lines.data, "header": lines.header, "comment": lines.comment, "blank": lines.blank}
    parts = [f"{count:,} {kind}" for kind, count in counts.items() if count]
    parts.append(f"{lines.left_out:,} left out")
    return f"{lines.total:,}: {', '.join(parts)}"


def conventions(analysis: Analysis) -> list[Finding]:
    """Return what a and b mean, and their units if those are known."""
    findings = [Finding("Model", CONVENTION)]
    if time_unit(analysis):
        a_unit, b_unit = units_of_a_and_b(analysis)
        findings.append(Finding("Units", f"a in {a_unit}; b in {b_unit}"))
    return findings
