"""A fitted series, and what the fit says in words."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from domino_tui.charts.base import Finding
from domino_tui.text.notation import figure, with_error
from engine import Fit, Series, fit_series
from engine.series.equation import FixedPoint
from engine.series.fit import CONVENTION, NoPairs
from engine.series.remedies import Remedies
from engine.series.verdicts import Verdict

_LOWERED = "₀₁₂₃₄₅"


@dataclass(frozen=True)
class Analysis:
    """Until it `is_complete`, only the bins are shown: the equation and the verdicts can take seconds."""

    series: Series
    fit: Fit
    is_complete: bool = False

    @classmethod
    def of(cls, series: Series, bins: int | None, lag: int, remedies: Remedies | None = None) -> Self:
        options = asdict(remedies or Remedies())
        try:
            return cls(series, fit_series(series.values, series.dt, bins=bins, lag=lag, times=series.times, **options))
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
        return self.series.summary() | fitted | {"warnings": [*self.series.warnings, *fitted["warnings"]]}

    @property
    def units(self) -> tuple[str, str]:
        """Those of a and of b."""
        unit = "x" if self.fit.remedies.log else self.series.unit or "x"
        squared = f"{unit}²" if unit.isalnum() else f"({unit})²"
        return f"{unit} per {self.series.time_unit}", f"{squared} per {self.series.time_unit}"

    def equation(self) -> list[Finding]:
        if not self.is_complete:
            return [Finding("Equation", "working it out…")]
        if (equation := self.fit.equation) is None:
            return [Finding("Equation", f"none: {self.fit.no_equation}", is_warning=True)]
        doubt = f"no low polynomial fits {equation.misses}: this is the nearest, so see the bins"
        return [
            Finding("Equation", equation.text),
            *([Finding("Misfit", doubt, is_warning=True)] if equation.misses else []),
        ]

    def meaning(self) -> list[Finding]:
        """The coefficients' errors, and the fixed points."""
        if not self.is_complete or (equation := self.fit.equation) is None:
            return []
        terms = [
            f"{name}{_LOWERED[power]} = {with_error(values[power], errors[power])}"
            for name, values, errors in (("a", equation.a, equation.a_error), ("b", equation.b, equation.b_error))
            for power in np.flatnonzero(values)
        ]
        terms += [f"noise {with_error(*self.fit.noise)}"] if self.fit.noise.value else []
        points = [Finding("Stable" if each.stable else "Unstable", _described(each)) for each in self.fit.fixed_points]
        return [Finding("Errors", ", ".join(terms)), *points]

    def verdicts(self, briefly: bool = False) -> list[Finding]:
        """Whether the model is justified. `briefly` gives the verdicts that passed by their names alone."""
        if not self.is_complete:
            return []
        everything = self.fit.verdicts
        failed = [
            Finding(each.name.capitalize(), each.text, is_warning=True) for each in everything if each.passed is False
        ]
        if not briefly:
            return failed + [
                Finding(each.name.capitalize(), each.text) for each in everything if each.passed is not False
            ]
        if all(each.passed for each in everything):
            return [Finding("Passed", f"all {len(everything)} tests")]
        groups = {"Passed": True, "Untested": None}
        names = {label: [each.name for each in everything if each.passed is passed] for label, passed in groups.items()}
        return failed + [Finding(label, ", ".join(group)) for label, group in names.items() if group]

    def verdict(self, name: str) -> Verdict | None:
        return next(each for each in self.fit.verdicts if each.name == name) if self.is_complete else None

    def reading(self) -> list[Finding]:
        """What was read."""
        series, fit = self.series, self.fit
        valid = np.isfinite(fit.values)
        treated = f", {fit.remedies}" if str(fit.remedies) else ""
        mean = f", mean {figure(fit.values.mean(where=valid))}" if fit.removed is None else ""
        step = f"{'step' if np.ptp(fit.intervals) < 1e-6 * fit.dt else 'mean step'} {fit.dt:g} ({series.time_unit})"
        tracks = f", {series.tracks:,} tracks" if series.tracks > 1 else ""
        lag = f" at lag {fit.lag}" if fit.lag > 1 else ""
        (_, total), *kinds = series.lines._asdict().items()
        lines = ", ".join(f"{count:,} {kind.replace('_', ' ')}" for kind, count in kinds if count or kind == "left_out")
        return [
            Finding("Series", f"x = {series.column}{treated}{mean}"),
            Finding("Values", f"{valid.sum():,} valid, {series.missing:,} missing, {fit.pairs:,} pairs{lag}"),
            Finding("Time", f"{series.time_column or 'no column'}, {step}, {series.gaps:,} gap(s){tracks}"),
            Finding("Lines", f"{total:,}: {lines}"),
        ]

    def warnings(self) -> list[Finding]:
        return [Finding("Warning", words, is_warning=True) for words in (*self.series.warnings, *self.fit.warnings)]

    def conventions(self) -> list[Finding]:
        """What a and b mean."""
        return [Finding("Model", CONVENTION), Finding("Units", "a in {}; b in {}".format(*self.units))]


def _described(point: FixedPoint) -> str:
    where = f"x = {with_error(point.x, point.x_error) if point.x_error else f'{point.x:g}'}"
    time = with_error(abs(point.relaxation_time), point.relaxation_time_error)
    if not point.stable:
        return f"{where}, from which a distance grows e-fold in {time}"
    if math.isnan(point.escape_time):
        return f"{where}, relaxation time {time}"
    counted = f"{point.counted_escape_time:.3g} over {point.escapes:,}" if point.escapes else "none"
    return f"{where}, relaxation time {time}, escape time {point.escape_time:.3g} (counted: {counted})"
