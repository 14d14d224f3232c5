"""The two forms that a and b can take: polynomials or splines. Here x is in standard deviations about its mean.

A form turns a vector of parameters into a and b. The vector has the parameters of a, then those of b, and last the
two of the instrument: the variance of the measurement noise, and the share of each step that a value is the mean of.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Floats

# The indices of the instrument's parameters, and a slice of both.
NOISE = -2
AVERAGING = -1
INSTRUMENT = slice(NOISE, None)

# The degrees that a polynomial a or b may have.
A_DEGREES = (1, 2, 3, 5)
B_DEGREES = (0, 1, 2)

# A logarithmic barrier keeps a polynomial b positive at this many points across the data.
_BARRIER_POINTS = 101
# Together the points weigh as much as half a sample.
_BARRIER_WEIGHT = 0.5 / _BARRIER_POINTS
# A spline's ln b is clipped to this size, so that b neither overflows nor vanishes.
_MAX_LOG_B = 50


class Penalty(NamedTuple):
    """What is added to the negative log-likelihood, with its first two derivatives in the parameters."""

    value: float
    gradient: Floats
    hessian: Floats


class Form(ABC):
    """A family of functions a(x) and b(x), with `a_count` and `b_count` parameters."""

    def __init__(self, a_count: int, b_count: int) -> None:
        self.a_count = a_count
        self.curve_count = a_count + b_count  # The number of parameters without the instrument's.
        self.size = self.curve_count + 2  # The length of a vector of parameters.
        self.a_part = slice(a_count)
        self.b_part = slice(a_count, self.curve_count)

    @abstractmethod
    def bases(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the basis functions that the parameters of a multiply, and those for b, with a row for each x."""

    @abstractmethod
    def curves(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """Return a(x) and b(x). For several rows of parameters, each has a row for each."""

    @abstractmethod
    def penalty(self, parameters: Floats) -> Penalty:
        """Return the penalty on these parameters."""


class Polynomials(Form):
    """Polynomials for a and b, whose parameters are their coefficients from the constant up.

    Every power up to the degree is included, so that the form does not depend on where x has its zero. The penalty
    keeps b positive within `span`.
    """

    def __init__(self, a_degree: int, b_degree: int, span: tuple[float, float]) -> None:
        super().__init__(a_degree + 1, b_degree + 1)
        self.a_degree = a_degree
        self.b_degree = b_degree
        _, b_basis = self.bases(np.linspace(*span, _BARRIER_POINTS))
        # This matrix turns a vector of parameters into b at the points of the barrier.
        self._barrier_basis = np.zeros((_BARRIER_POINTS, self.size))
        self._barrier_basis[:, self.b_part] = b_basis

    def bases(self, x: Floats) -> tuple[Floats, Floats]:
        return np.vander(x, self.a_degree + 1, increasing=True), np.vander(x, self.b_degree + 1, increasing=True)

    def curves(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        a_basis, b_basis = self.bases(x)
        return parameters[..., self.a_part] @ a_basis.T, parameters[..., self.b_part] @ b_basis.T

    def penalty(self, parameters: Floats) -> Penalty:
        """Return the barrier −w·Σ ln b, which is infinite if b is not positive at all of its points."""
        b = self._barrier_basis @ parameters
        if b.min() <= 0:
            return Penalty(np.inf, np.zeros(self.size), np.eye(self.size))
        log_b_gradients = self._barrier_basis / b[:, None]
        return Penalty(
            value=-_BARRIER_WEIGHT * float(np.log(b).sum()),
            gradient=-_BARRIER_WEIGHT * log_b_gradients.sum(axis=0),
            hessian=_BARRIER_WEIGHT * log_b_gradients.T @ log_b_gradients,
        )


class Splines(Form):
    """Natural cubic splines for a and for ln b, whose parameters are their values at the knots.

    Their curvature is penalised (Wood, Generalized Additive Models, 2017). `roughness` has the matrix of that penalty
    for a and for ln b, and `smoothing` has the weight of each, which the estimation sets.
    """

    def __init__(self, a_knots: Floats, b_knots: Floats) -> None:
        super().__init__(len(a_knots), len(b_knots))
        self.knots = (a_knots, b_knots)
        self.smoothing = np.zeros(2)
        self._a_splines = _cardinal_splines(a_knots)
        self._b_splines = _cardinal_splines(b_knots)
        self.roughness = np.zeros((2, self.size, self.size))
        self.roughness[0, self.a_part, self.a_part] = _roughness(self._a_splines)
        self.roughness[1, self.b_part, self.b_part] = _roughness(self._b_splines)

    def bases(self, x: Floats) -> tuple[Floats, Floats]:
        return _extrapolate(self._a_splines, x), _extrapolate(self._b_splines, x)

    def curves(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        a_basis, b_basis = self.bases(x)
        a = parameters[..., self.a_part] @ a_basis.T
        log_b = parameters[..., self.b_part] @ b_basis.T
        return a, np.exp(np.clip(log_b, -_MAX_LOG_B, _MAX_LOG_B))

    def penalty(self, parameters: Floats) -> Penalty:
        """Return θᵀHθ/2 for the parameters θ, where H is the weighted sum of the two roughness matrices."""
        hessian = np.tensordot(self.smoothing, self.roughness, 1)
        return Penalty(float(parameters @ hessian @ parameters / 2), hessian @ parameters, hessian)


def _cardinal_splines(knots: Floats) -> CubicSpline:
    """Return a natural cubic spline for each knot, which is 1 at that knot and 0 at the others."""
    return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")


def _extrapolate(splines: CubicSpline, x: Floats) -> Floats:
    """Return the splines at x. Beyond the outermost knots they continue as straight lines."""
    nearest_inside = np.clip(x, splines.x[0], splines.x[-1])
    slopes = splines(nearest_inside, 1)
    return splines(nearest_inside) + slopes * (x - nearest_inside)[:, None]


def _roughness(splines: CubicSpline) -> Floats:
    """Return the matrix of Σ h³ ∫f″² dx over the intervals between the knots, where h is an interval's width.

    The factor h³ lets the curve bend more where the data are dense. Within an interval f″ runs linearly from l to r,
    so ∫f″² dx = h·(l·(2l + r) + r·(l + 2r))/6.
    """
    left = splines(splines.x[:-1], 2)
    right = splines(splines.x[1:], 2)
    weights = np.diff(splines.x)[:, None] ** 4
    return (left.T @ (weights * (2 * left + right)) + right.T @ (weights * (left + 2 * right))) / 6
