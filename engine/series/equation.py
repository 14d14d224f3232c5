"""An Ito equation with polynomials for a and b, and what follows from it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from engine.arrays import Floats
from engine.checks import real_numbers
from engine.macro.process import ItoProcess

_RAISED = ("", "", "²", "³", "⁴", "⁵")
_TURNS = 100  # A path on a circle may go round so many times either way.


class FixedPoint(NamedTuple):
    """A root of a. `relaxation_time` is −1/a′, and `escape_time` the mean time to the next stable point, or NaN."""

    x: float
    x_error: float
    stable: bool
    relaxation_time: float
    relaxation_time_error: float
    escape_time: float = math.nan
    escapes: int = 0  # Those in the data, and
    counted_escape_time: float = math.nan  # the time spent in this well over their number.


@dataclass(frozen=True, eq=False)
class Equation:
    """dx = a(x) dt + √b(x) dW. `a` and `b` are the coefficients of (x − centre)⁰, (x − centre)¹, …

    It is meant for `span`, the range of the data. `misses` names a or b if no low polynomial fits it.
    """

    centre: float
    a: Floats
    b: Floats
    a_covariance: Floats = field(repr=False)
    b_error: Floats
    span: tuple[float, float]
    misses: str = ""
    period: float | None = None

    @property
    def a_error(self) -> Floats:
        return np.sqrt(np.diag(self.a_covariance))

    def __call__(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """a(x) and b(x)."""
        return self.drift(x), self.diffusion(x)

    def __str__(self) -> str:
        return self.text

    def drift(self, x: ArrayLike) -> Floats:
        return np.asarray(Polynomial(self.a)(real_numbers("x", x) - self.centre))

    def diffusion(self, x: ArrayLike) -> Floats:
        return np.asarray(Polynomial(self.b)(real_numbers("x", x) - self.centre))

    def potential(self, x: ArrayLike) -> Floats:
        """U, where a = −dU/dx."""
        return np.asarray(-Polynomial(self.a).integ()(real_numbers("x", x) - self.centre))

    @property
    def text(self) -> str:
        name = "u" if self.centre else "x"
        drift = f"{_written(self.a, name)} dt + " if self.a.any() else ""
        shift = f", u = x {'−' if self.centre > 0 else '+'} {abs(self.centre):.12g}"
        return f"dx = {drift}√{_written(self.b, name)} dW{shift if self.centre else ''}"

    def path(self, samples: int, dt: float, seed: int = 0, start: float | None = None) -> Floats:
        """A surrogate series of values `dt` apart, without measurement noise. It starts at the likeliest x."""
        process = self.process
        values = process.path(self.likeliest if start is None else start, samples, dt, seed, substeps=8)
        return self.wrapped(values)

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
        a, b = self(x)
        a = np.where(x > high, np.minimum(a, 0), np.where(x < low, np.maximum(a, 0), a))
        return ItoProcess(x, a, np.maximum(b, b[(x >= low) & (x <= high)].min()))

    @property
    def likeliest(self) -> float:
        x = np.linspace(*self.span, 1001)
        return float(x[ItoProcess(x, *self(x)).stationary_density().argmax()])

    def fixed_points(self) -> list[FixedPoint]:
        """Those within the span, from the lowest."""
        drift, reach = Polynomial(self.a), max(abs(end - self.centre) for end in self.span)
        scaled = np.array([value * reach**power for power, value in enumerate(self.a)])
        roots = np.roots(scaled[::-1]) * reach
        points, powers = [], np.arange(len(self.a))
        for u in sorted({float(root.real) for root in roots if abs(root.imag) < 1e-9 * reach}):
            slope, bend = float(drift.deriv()(u)), float(drift.deriv(2)(u))
            if not self.span[0] <= u + self.centre <= self.span[1]:
                continue
            if not slope:  # As for a = −x³.
                points.append(
                    FixedPoint(
                        u + self.centre, 0, bool(drift(u + reach / 100) < 0 < drift(u - reach / 100)), math.inf, 0
                    )
                )
            else:
                # How the root, and the slope there, move with each coefficient.
                moves = -(u**powers) / slope
                steepens = powers * u ** np.maximum(powers - 1, 0) + bend * moves
                x_error, slope_error = (
                    math.sqrt(abs(float(each @ self.a_covariance @ each))) for each in (moves, steepens)
                )
                points.append(FixedPoint(u + self.centre, x_error, slope < 0, -1 / slope, slope_error / slope**2))
        wells = [point.x for point in points if point.stable]
        return [point._replace(escape_time=self._escape(point.x, wells)) if point.stable else point for point in points]

    def _escape(self, well: float, wells: list[float]) -> float:
        """From two neighbours' times, as their rates add."""
        place = wells.index(well)
        rates = [1 / self.passage_time(well, other) for other in wells[max(place - 1, 0) : place + 2] if other != well]
        return 1 / sum(rates) if sum(rates) else math.nan

    def passage_time(self, start: float, end: float) -> float:
        """The mean time to reach `end`: 2 ∫ dy/ψ(y) ∫ ψ(z)/b(z) dz, with ψ = exp ∫ 2a/b."""
        process = self.process
        behind = self.span[end < start] if self.period else process.x[-1 if end < start else 0]
        x = np.linspace(behind, end, 4001)
        a, b = np.interp(x, process.x, process.a), np.interp(x, process.x, process.b)
        log_psi = cumulative_trapezoid(2 * a / b, x, initial=0)
        with np.errstate(all="ignore"):
            psi = np.exp(log_psi - log_psi.max())
            inner = np.nan_to_num(2 * cumulative_trapezoid(psi / b, x, initial=0) / psi, posinf=1e300)
            is_on_the_way = (x - start) * (end - start) >= 0
            return float(np.trapezoid(inner[is_on_the_way], x[is_on_the_way]))

    def summary(self) -> dict[str, Any]:
        names = ("text", "centre", "a", "a_error", "b", "b_error", "span")
        return {name: getattr(self, name) for name in names} | {"fits": not self.misses}


def _written(coefficients: Floats, name: str) -> str:
    terms = [
        f"{'−' if value < 0 else '+'} {f'{abs(value):#.3g}'.rstrip('.')}{f' {name}{_RAISED[power]}' if power else ''}"
        for power, value in enumerate(coefficients)
        if value
    ]
    text = " ".join(terms)
    text = text[2:] if text[0] == "+" else "−" + text[2:]
    return f"({text})" if len(terms) > 1 else text
