"""A fitted series, and what the fit says in words."""

import math
import shlex
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from domino_tui.charts.base import Finding
from domino_tui.text.notation import figure, with_error
from engine import Fit, Series, fit_series
from engine.reading.options import flag
from engine.series.fit import CONVENTION, MOST_ROUNDS, NoPairs
from engine.series.fixed_points import FixedPoint
from engine.series.remedies import Remedies
from engine.text import counted

_LOWERED = "₀₁₂₃₄₅"


# The day and the year, in the units of a time that is read from dates.
_CALENDARS = {"day": (1.0, 365.25), "s": (86_400.0, 365.25 * 86_400)}
_PURPOSES = {
    "--missing": "to leave out what seems to be a code",
    "--log": "as the values are positive and skewed",
    "--wrap": "to take the steps on a circle",
    "--detrend": "to remove the trend",
    "--cycle": "to remove the cycle",
    "--lag": "to look at longer steps",
    "--windows": "to see the change against time",
}


@dataclass(frozen=True)
class Analysis:
    """Until it `is_complete`, only the bins are shown: the equation and the verdicts can take seconds."""

    series: Series
    fit: Fit
    has_codes: bool = False  # Whether --missing was given.
    is_complete: bool = False

    @classmethod
    def of(
        cls,
        series: Series,
        bins: int | None,
        lag: int,
        remedies: Remedies | None = None,
        windows: int | None = None,
        has_codes: bool = False,
    ) -> Self:
        options = asdict(remedies or Remedies())
        try:
            fit = fit_series(
                series.values, series.dt, bins=bins, lag=lag, times=series.times, windows=windows, **options
            )
            return cls(series, replace(fit, calendar=_CALENDARS.get(series.time_unit, ())), has_codes)
        except NoPairs as error:
            if series.time_column and lag == 1:
                advice = "if the column is sampled more sparsely than the rows, use --spacing actual or --spacing even"
                raise NoPairs(f"{error}; {advice}") from error
            raise

    def completed(self) -> Self:
        complete = replace(self, is_complete=True)
        complete.summary  # noqa: B018  This works everything out.
        return complete

    @cached_property
    def summary(self) -> dict[str, Any]:
        fitted = self.fit.summary()
        warnings = [*self.series.warnings, *fitted["warnings"]]
        return self.series.summary() | fitted | {"advice": self.advice, "warnings": warnings}

    @cached_property
    def advice(self) -> list[str]:
        """The fit's own; but a code for missing values spoils every test, and so comes first."""
        if self.series.suspects and not self.has_codes:
            return [word for code in self.series.suspects for word in flag("missing", code)]
        return self.fit.advice if self.fit.rounds + self.has_codes < MOST_ROUNDS else []

    @property
    def time_unit(self) -> str:
        """Empty if none is known."""
        return "" if self.series.time_unit in ("unit of time", "unit of t") else self.series.time_unit

    @property
    def units(self) -> tuple[str, str]:
        """Those of a and of b. Empty if that of the time is not known."""
        unit = "x" if self.fit.remedies.log else self.series.unit or "x"
        squared = f"{unit}²" if unit.isalnum() else f"({unit})²"
        return (f"{unit} per {self.time_unit}", f"{squared} per {self.time_unit}") if self.time_unit else ("", "")

    def result(self, key: str = "") -> list[Finding]:
        """What can be concluded, and the one thing to try next. `key` applies that."""
        if not self.is_complete:
            return [Finding("Result", "working it out…")]
        advice = "nothing more to try"
        if self.advice:
            purpose = _PURPOSES[self.advice[0].partition("=")[0]]
            advice = f"add {' '.join(self.advice)}, {purpose}{key and f'; {key} applies it'}"
        return [Finding("Result", self.fit.conclusion), Finding("Next", advice)]

    def equation(self) -> list[Finding]:
        if not self.is_complete or (equation := self.fit.equation) is None:
            return []
        if equation.misfit:
            return [Finding("Equation", f"none fits. The nearest is {equation.text}", is_warning=True)]
        if equation.form == "spline":
            return [Finding("Equation", f"smooth curves, as no low polynomial fits. The nearest is {equation.text}")]
        return [Finding("Equation", equation.text)]

    def errors(self) -> list[Finding]:
        """Those of the written coefficients."""
        if not self.is_complete or (equation := self.fit.equation) is None or not equation.fits:
            return []
        terms = [
            f"{name}{_LOWERED[power]} = {with_error(values[power], errors[power])}"
            for name, values, errors in (("a", equation.a, equation.a_error), ("b", equation.b, equation.b_error))
            for power in np.flatnonzero(values)
        ]
        terms += [f"noise {with_error(*self.fit.noise)}"] if self.fit.noise.value else []
        return [Finding("Errors", ", ".join(terms))]

    def fixed_points(self) -> list[Finding]:
        points = self.fit.fixed_points if self.is_complete else []
        return [Finding("Stable" if each.stable else "Unstable", _described(each)) for each in points]

    def verdicts(self) -> list[Finding]:
        """A line for each that failed. The others are only named."""
        if not self.is_complete:
            return []
        everything = self.fit.findings.values()
        if all(each.passed for each in everything):
            return [Finding("Passed", f"all {len(everything)} tests")]
        failed = [Finding(each.name.capitalize(), each.text, True) for each in everything if each.passed is False]
        groups = {"Passed": True, "Untested": None}
        names = {label: [each.name for each in everything if each.passed is passed] for label, passed in groups.items()}
        return failed + [Finding(label, ", ".join(group)) for label, group in names.items() if group]

    def remedy(self, verdict: str) -> float | str | None:
        return self.fit.findings[verdict].remedy if self.is_complete else None

    def reading(self) -> list[Finding]:
        """What was read."""
        series, fit = self.series, self.fit
        valid = np.isfinite(fit.values)
        treated = f", {fit.remedies}" if str(fit.remedies) else ""
        mean = f", mean {figure(fit.values.mean(where=valid))}" if fit.removed is None else ""
        step = f"{'step' if np.ptp(fit.intervals) < 1e-6 * fit.dt else 'mean step'} {fit.dt:g}"
        step += f" ({self.time_unit})" if self.time_unit else ""
        gaps = counted(series.gaps, "gap") if series.gaps else "no gaps"
        tracks = f", {series.tracks:,} tracks" if series.tracks > 1 else ""
        lag = f" at lag {fit.lag}" if fit.lag > 1 else ""
        (_, total), *kinds = series.lines._asdict().items()
        lines = ", ".join(f"{count:,} {kind.replace('_', ' ')}" for kind, count in kinds if count or kind == "left_out")
        return [
            Finding("Series", f"{'' if series.column == 'x' else 'x = '}{series.column}{treated}{mean}"),
            Finding("Values", f"{valid.sum():,} valid, {series.missing:,} missing, {fit.pairs:,} pairs{lag}"),
            Finding("Time", f"{series.time_column or 'no column'}, {step}, {gaps}{tracks}"),
            Finding("Lines", f"{total:,}: {lines}"),
            Finding("Read as", shlex.join(series.read_as)),
        ]

    def warnings(self) -> list[Finding]:
        return [Finding("Warning", words, is_warning=True) for words in (*self.series.warnings, *self.fit.warnings)]

    def conventions(self) -> list[Finding]:
        """What a and b mean."""
        units = [Finding("Units", "a in {}; b in {}".format(*self.units))] if self.time_unit else []
        return [Finding("Model", CONVENTION), *units]


def _described(point: FixedPoint) -> str:
    parts = [f"x = {with_error(point.x, point.x_error)}"]
    if math.isfinite(point.relaxation_time):
        time = with_error(abs(point.relaxation_time), point.relaxation_time_error)
        parts.append(f"relaxation time {time}" if point.stable else f"from which a distance grows e-fold in {time}")
    if math.isfinite(point.escape_time):
        seen = (
            f"{counted(point.escapes, 'escape')} took {point.counted_escape_time:.3g}" if point.escapes else "none seen"
        )
        parts.append(f"escape time {with_error(point.escape_time, point.escape_time_error)} ({seen})")
    return ", ".join(parts)
