"""A fitted Ito equation in the series' own units: its curves, their errors, and how it is written down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from engine.arrays import Floats
from engine.checks import real_numbers
from engine.macro.process import ItoProcess
from engine.series import fixed_points
from engine.series.estimation import A_DEGREES, B_DEGREES, Solution
from engine.series.fixed_points import FixedPoint
from engine.series.forms import Polynomials, Splines

_RAISED = ("", "", "²", "³", "⁴", "⁵")
_TURNS = 100  # A path on a circle may go round so many times either way.
_DRAWS, _GRID_POINTS = 200, 801
# A term within so many standard errors of zero is not written.
_NEGLIGIBLE = 3


class Units(NamedTuple):
    """The fit is made of (x − mean)/scale, with time in steps."""

    mean: float
    scale: float
    step: float


@dataclass(frozen=True, eq=False)
class Equation:
    """dx = a(x) dt + √b(x) dW, for x within `span`, the range of the data.

    `a`, `b` and `text` write it down, as coefficients of (x − centre)⁰, (x − centre)¹, … They leave out terms
    that are within their errors, and of a spline they give the nearest polynomial. The functions leave out nothing.
    """

    centre: float
    span: tuple[float, float]
    units: Units = field(repr=False)
    solution: Solution = field(repr=False)
    typical: Floats = field(repr=False)  # Quantiles of the data, in the units of the fit.
    misfit: tuple[str, ...] = ()  # Which of a and b miss the bins.
    period: float | None = None

    @property
    def form(self) -> str:
        return "spline" if isinstance(self.solution.form, Splines) else "polynomial"

    @property
    def fits(self) -> bool:
        """Whether the written polynomials describe the data."""
        return self.form == "polynomial" and not self.misfit

    @property
    def a(self) -> Floats:
        return self._written[0][0]

    @property
    def a_error(self) -> Floats:
        return self._written[0][1]

    @property
    def b(self) -> Floats:
        return self._written[1][0]

    @property
    def b_error(self) -> Floats:
        return self._written[1][1]

    @property
    def text(self) -> str:
        name, shift = "u" if self.centre else "x", f", u = x {'−' if self.centre > 0 else '+'} {abs(self.centre):.12g}"
        return f"dx = {_in_symbols(self.a, name)} dt + √{_in_symbols(self.b, name)} dW{shift if self.centre else ''}"

    def __str__(self) -> str:
        return self.text

    def __call__(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """a(x) and b(x)."""
        places = real_numbers("x", x)
        a, b = self._curves(places.ravel(), self.solution.parameters)
        return a.reshape(places.shape), b.reshape(places.shape)

    def drift(self, x: ArrayLike) -> Floats:
        return self(x)[0]

    def diffusion(self, x: ArrayLike) -> Floats:
        return self(x)[1]

    def errors(self, x: Floats) -> tuple[Floats, Floats]:
        """The standard errors of a(x) and b(x)."""
        a, b = self._curves(x, self._draws)
        return a[1:].std(axis=0), b[1:].std(axis=0)

    def potential(self, x: ArrayLike) -> Floats:
        """U, where a = −dU/dx. It is 0 at the centre."""
        places = real_numbers("x", x)
        grid = np.union1d(np.linspace(*self.span, 4001), [self.centre, *places[np.isfinite(places)].ravel()])
        integral = cumulative_trapezoid(-self.drift(grid), grid, initial=0)
        return np.asarray(np.interp(places, grid, integral) - np.interp(self.centre, grid, integral))

    def fixed_points(self) -> list[FixedPoint]:
        """Those at which a surely changes sign, from the lowest. A straight a needs no more than its root."""
        x = np.linspace(*self.span, _GRID_POINTS)
        is_straight = self.solution.form.a.stop == 2 and self.solution.parameters[1] < 0
        return fixed_points.find(x, *self._curves(x, self._draws), sure=1 if is_straight else fixed_points.SURE)

    def path(self, samples: int, dt: float, seed: int = 0, start: float | None = None) -> Floats:
        """A surrogate series of values `dt` apart, without measurement noise. It starts at the likeliest x."""
        return self.wrapped(
            self.process.path(self.likeliest if start is None else start, samples, dt, seed, substeps=8)
        )

    def wrapped(self, x: Floats) -> Floats:
        return x if self.period is None else (x - self.span[0]) % self.period + self.span[0]

    @cached_property
    def process(self) -> ItoProcess:
        """Past the data, a points inwards and b stays positive, up to walls a quarter of the span further out."""
        low, high = self.span
        if self.period:
            x = low + self.period * np.linspace(-_TURNS, _TURNS, 128 * _TURNS + 1)
            return ItoProcess(x, *self(np.clip(self.wrapped(x), low, high)))
        x = np.linspace(low - (high - low) / 4, high + (high - low) / 4, 4001)
        (a, b), is_inside = self(x), (x >= low) & (x <= high)
        a = np.where(x > high, np.minimum(a, 0), np.where(x < low, np.maximum(a, 0), a))
        return ItoProcess(x, a, np.clip(b, max(b[is_inside].min(), 1e-9 * b.max()), 4 * b[is_inside].max()))

    @property
    def likeliest(self) -> float:
        """Among the typical values."""
        x = self.process.x
        is_typical = np.abs(x - self.units.mean) < 2 * self.units.scale
        return float(x[np.argmax(np.nan_to_num(self.process.stationary_density()) * is_typical + 1e-300 * is_typical)])

    def summary(self) -> dict[str, Any]:
        names = ("text", "form", "centre", "a", "a_error", "b", "b_error", "span", "fits")
        return {name: getattr(self, name) for name in names}

    def _curves(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        mean, scale, step = self.units
        a, b = self.solution.form.curves((x - mean) / scale, parameters)
        return a * scale / step, b * scale**2 / step

    @cached_property
    def _draws(self) -> Floats:
        """The estimate, and then draws from its errors, which have exactly its covariance."""
        covariance = self.solution.covariance
        errors = np.sqrt(np.maximum(np.diag(covariance), 0)) + 1e-150
        correlation = covariance / np.outer(errors, errors) + 1e-8 * np.eye(len(errors))
        half = np.linalg.qr(np.random.default_rng(0).normal(size=(_DRAWS // 2, len(errors))))[0] * math.sqrt(_DRAWS / 2)
        deviations = half @ np.linalg.cholesky(correlation).T * errors
        return self.solution.parameters + np.vstack([0 * errors, deviations, -deviations])

    @cached_property
    def _written(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        x = self.units.mean + self.units.scale * np.append(self.typical, np.linspace(-0.5, 0.5, 6))
        (a, b), form = self._curves(x, self._draws), self.solution.form
        of_a, of_b = [(each,) for each in form.degrees] if isinstance(form, Polynomials) else [A_DEGREES, B_DEGREES]
        return self._terms(x, a, of_a, always=1, least=4), self._terms(x, b, of_b, always=0, least=3)

    def _terms(
        self, x: Floats, curves: Floats, degrees: Sequence[int], always: int, least: int
    ) -> tuple[Floats, Floats]:
        """The coefficients, with errors, of the lowest degree that comes within two errors of the first curve.

        The other curves are draws from those. The power `always` is never left out.
        """
        for degree in degrees:
            basis = np.vander((x - self.centre) / self.units.scale, degree + 1, increasing=True)
            draws = np.linalg.lstsq(basis, curves.T)[0]
            if np.mean((basis @ draws[:, 0] - curves[0]) ** 2) < 2**2 * curves[1:].var(axis=0).mean():
                break
        power, values, covariance = np.arange(len(draws)), draws[:, 0], np.atleast_2d(np.cov(draws[:, 1:], bias=True))
        covariance = covariance + 1e-12 * np.diag(np.diag(covariance))
        errors, kept = np.sqrt(np.diag(covariance)), set(power.tolist())
        while len(kept) > 1:  # Backward elimination: the least sure term is set to zero, and the others adjust.
            term = min(kept - {always}, key=lambda term: abs(values[term]) / math.sqrt(covariance[term, term]))
            if abs(values[term]) > _NEGLIGIBLE * math.sqrt(covariance[term, term]):
                break
            regression = covariance[:, term] / covariance[term, term]
            values, covariance = values - regression * values[term], covariance - np.outer(regression, covariance[term])
            kept.remove(term)
        to_units, padding = np.isin(power, list(kept)) / self.units.scale**power, (0, max(0, least - len(power)))
        return np.pad(values * to_units + 0.0, padding), np.pad(errors * to_units, padding)


def centre_of(values: Floats) -> float:
    """Zero if the data lie about it, and otherwise a round number near their mean."""
    low, high = np.nanquantile(values[:: len(values) // 10**5 + 1], [0.01, 0.99])
    return 0.0 if low < 0 < high else round(float(np.nanmean(values)), -math.floor(math.log10(np.nanstd(values))))


def _in_symbols(coefficients: Floats, name: str) -> str:
    terms = [
        f"{'−' if value < 0 else '+'} {f'{abs(value):#.3g}'.rstrip('.')}{f' {name}{_RAISED[power]}' if power else ''}"
        for power, value in enumerate(coefficients)
        if value
    ]
    text = " ".join(terms) or "+ 0"
    text = text[2:] if text[0] == "+" else "−" + text[2:]
    return f"({text})" if len(terms) > 1 else text
