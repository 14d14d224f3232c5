"""The two forms that a and b can take: polynomials, or smooth curves. x is in standard deviations about its mean.

A form turns a vector of parameters into a and b. The parameters are those of a, then those of b, then the
variance of the measurement noise, and last the share of each step that a value is the mean of.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Floats

NOISE, AVERAGING = -2, -1

# A polynomial b is kept positive at so many points across the data, by a barrier that weighs as half a sample.
_BARRIER_POINTS = 101
_BARRIER_WEIGHT = 0.5 / _BARRIER_POINTS


class Penalty(NamedTuple):
    """What is added to minus the log-likelihood, with its first two derivatives."""

    value: float
    gradient: Floats
    hessian: Floats


class Form(ABC):
    def __init__(self, a_count: int, b_count: int) -> None:
        self.a, self.b, self.size = slice(a_count), slice(a_count, a_count + b_count), a_count + b_count + 2

    @abstractmethod
    def bases(self, x: Floats) -> tuple[Floats, Floats]:
        """The functions that the parameters of a, and those of b, multiply: a row for each x."""

    @abstractmethod
    def curves(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """a(x) and b(x). For several rows of parameters, a row each."""

    @abstractmethod
    def penalty(self, parameters: Floats) -> Penalty: ...


class Polynomials(Form):
    """Every power up to the degree is there, so that the form does not depend on where x has its zero."""

    def __init__(self, a_degree: int, b_degree: int, span: tuple[float, float]) -> None:
        super().__init__(a_degree + 1, b_degree + 1)
        self.degrees = a_degree, b_degree
        self._guarded = np.zeros((_BARRIER_POINTS, self.size))
        self._guarded[:, self.b] = self.bases(np.linspace(*span, _BARRIER_POINTS))[1]

    def bases(self, x: Floats) -> tuple[Floats, Floats]:
        return np.vander(x, self.degrees[0] + 1, increasing=True), np.vander(x, self.degrees[1] + 1, increasing=True)

    def curves(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        of_a, of_b = self.bases(x)
        return parameters[..., self.a] @ of_a.T, parameters[..., self.b] @ of_b.T

    def penalty(self, parameters: Floats) -> Penalty:
        b = self._guarded @ parameters
        if b.min() <= 0:
            return Penalty(np.inf, np.zeros(self.size), np.eye(self.size))
        slopes = self._guarded / b[:, None]
        value = -_BARRIER_WEIGHT * float(np.log(b).sum())
        return Penalty(value, -_BARRIER_WEIGHT * slopes.sum(axis=0), _BARRIER_WEIGHT * slopes.T @ slopes)


class Splines(Form):
    """Natural cubic splines for a and for ln b, whose parameters are their values at the knots.

    Their curvature is penalised, with a weight for each in `smoothing` (Wood, Generalized Additive Models, 2017).
    """

    def __init__(self, a_knots: Floats, b_knots: Floats) -> None:
        super().__init__(len(a_knots), len(b_knots))
        self.knots, self.smoothing = (a_knots, b_knots), np.ones(2)
        self._splines = [CubicSpline(knots, np.eye(len(knots)), bc_type="natural") for knots in self.knots]
        self.curvatures = np.zeros((2, self.size, self.size))
        for matrix, part, spline in zip(self.curvatures, (self.a, self.b), self._splines, strict=True):
            # ∫f″² over each interval, times the cube of its width: the curve may bend more where data are dense.
            left, right, widths = spline(spline.x[:-1], 2), spline(spline.x[1:], 2), np.diff(spline.x)[:, None] ** 4
            matrix[part, part] = (left.T @ (widths * (2 * left + right)) + right.T @ (widths * (left + 2 * right))) / 6

    def bases(self, x: Floats) -> tuple[Floats, Floats]:
        """Past its last knot a spline goes straight on."""
        ends = [np.clip(x, spline.x[0], spline.x[-1]) for spline in self._splines]
        of_a, of_b = (s(end) + s(end, 1) * (x - end)[:, None] for s, end in zip(self._splines, ends, strict=True))
        return of_a, of_b

    def curves(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        of_a, of_b = self.bases(x)
        return parameters[..., self.a] @ of_a.T, np.exp(np.clip(parameters[..., self.b] @ of_b.T, -50, 50))

    def penalty(self, parameters: Floats) -> Penalty:
        hessian = np.tensordot(self.smoothing, self.curvatures, 1)
        return Penalty(float(parameters @ hessian @ parameters / 2), hessian @ parameters, hessian)
