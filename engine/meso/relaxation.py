"""How a small ring forgets its density, from its Markov chain.

Let Q be the chain's generator, with time in steps per cell, so that one step on L cells has the matrix I + Q/L. Let
π be the steady state, ⟨f, g⟩ = Σ π f g, and d = M − ⟨M⟩ for M occupied cells. The covariance of M over s steps is then

    c_s = ⟨d, (I + Q/L)ˢ d⟩.

Q has up to 27,012 rows, but few of its modes show in the density. So it is projected onto the Krylov space of
d, Qd, Q²d, …, and the small matrix that results is diagonalised. That gives c_s as a sum of exponentials, which costs
the same at any lag.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.meso import chain
from engine.meso.chain import Chain, Transitions
from engine.meso.states import list_states
from engine.rule import Rule

_Complexes = NDArray[np.complex128]

# The Krylov space has this many powers of Q. They make c_s exact up to that lag, and converge quickly beyond it.
_FAST_VECTORS = 48
# If the rule has modes that are too slow for those, it also gets this many powers of Q⁻¹.
_SLOW_VECTORS = 16
# The slow modes are missing if the integral of the covariance is off by more than this share.
_INTEGRAL_TOLERANCE = 1e-7
# A vector adds nothing to the space if less than this share of it lies outside.
_MIN_NEW_SHARE = 1e-10

# A sum over avalanches has converged when its term is less than this share of it.
_SUM_TOLERANCE = 1e-12
_MAX_AVALANCHES = 10_000
# The autocorrelation from one avalanche to another is followed until it cannot exceed this any more.
_NEGLIGIBLE_CORRELATION = 1e-9

# Times are evaluated in blocks of this many, which bounds the memory.
_TIMES_PER_BLOCK = 4096


@dataclass(frozen=True)
class Modes:
    """The covariance of a small ring's occupancy, per cell, as the sum Σ amplitude·exp(−rate·t) in continuous time.

    Complex modes come in conjugate pairs. They oscillate, and so let the covariance go below zero.
    """

    amplitudes: _Complexes
    rates: _Complexes  # Per unit of time, which is one step per cell.
    integral: float  # The integral of the covariance over time, which is Σ c_s/L² and needs no projection.

    @property
    def variance(self) -> float:
        """var(M)/L, the covariance at a lag of zero."""
        return float(self.amplitudes.sum().real)

    @property
    def correlation_time(self) -> float:
        """The integral of the covariance over time, divided by the variance."""
        return self.integral / self.variance

    def extrapolated(self, smaller: "Modes", weight: float) -> "Modes":
        """Return the modes of c + weight·(c − c′), where c is this covariance and c′ is that of a smaller ring."""
        return Modes(
            amplitudes=np.append((1 + weight) * self.amplitudes, -weight * smaller.amplitudes),
            rates=np.append(self.rates, smaller.rates),
            integral=self.integral + weight * (self.integral - smaller.integral),
        )

    def in_time(self, times: Floats) -> Floats:
        """Return the covariance after these times, if the ring's cells are hit at random times with unit rate.

        That is how a stretch of an infinite ring is hit. It equals the mean of c_s/L under Poisson(s; Lt).
        """
        return self._sum(-self.rates, times)

    def in_steps(self, steps: Floats, size: int) -> Floats:
        """Return the covariance after these whole numbers of steps, if each step hits each cell with the chance 1/size.

        A step multiplies a mode by 1 − rate/size. For size = L this gives c_s/L. For a stretch of a larger ring, it
        equals the mean of c_s/L under Binomial(s; steps, L/size).
        """
        return self._sum(_log_one_plus(-self.rates / size), steps)

    def _sum(self, exponents: _Complexes, lags: Floats) -> Floats:
        """Return Σ amplitude·exp(exponent·lag) at each lag."""
        covariance = np.empty(len(lags))
        for first in range(0, len(lags), _TIMES_PER_BLOCK):
            block = slice(first, first + _TIMES_PER_BLOCK)
            factors = np.exp(np.outer(lags[block], exponents))
            covariance[block] = np.einsum("tm,m->t", factors, self.amplitudes).real
        return covariance


@lru_cache(maxsize=256)  # Each entry takes about 2 kB.
def modes(cells: int, rule: Rule) -> Modes:
    """Return the modes of a ring of up to MAX_CELLS cells. Raises NoTheory if its chain cannot be solved."""
    solved = chain.solve(cells, rule)
    transitions = Transitions.of(cells, rule)
    deviation = _deviation(list_states(cells).occupancy.astype(float), solved.steady)

    def integrate(quantity: Floats) -> Floats:
        return _integral_over_time(quantity, solved, transitions)

    integral = _mean(deviation * integrate(deviation), solved.steady)
    space = _KrylovSpace(deviation, solved.steady)
    space.extend(transitions.rate_of_change, _FAST_VECTORS)
    amplitudes, rates = space.project(transitions.rate_of_change)

    projected_integral = (amplitudes / rates).sum().real
    lacks_slow_modes = abs(projected_integral - integral) > _INTEGRAL_TOLERANCE * abs(integral)
    if lacks_slow_modes:
        space.extend(integrate, _SLOW_VECTORS)
        amplitudes, rates = space.project(transitions.rate_of_change)
    return Modes(amplitudes / cells, rates, integral / cells)


def autocorrelation_in_avalanches(cells: int, rule: Rule, lags: int) -> Floats:
    """Return the autocorrelation of ρ(i), the density just after avalanche i, at lags of 0 to `lags` avalanches.

    It is ⟨d, Kˢd⟩/⟨d, d⟩, with K the matrix from one avalanche to the next, and with π′ in place of π. It is NaN if
    every avalanche leaves the same density.
    """
    solved = chain.solve(cells, rule)
    if np.count_nonzero(solved.weight_after) < 2:
        return np.full(lags + 1, np.nan)

    transitions = Transitions.of(cells, rule)
    probability = solved.after_avalanche
    deviation = _deviation(list_states(cells).occupancy.astype(float), probability)
    variance = _mean(deviation**2, probability)
    correlation = np.zeros(lags + 1)
    expected = deviation  # Kˢd
    for lag in range(lags + 1):
        correlation[lag] = _mean(deviation * expected, probability) / variance
        if _mean(expected**2, probability) < _NEGLIGIBLE_CORRELATION**2 * variance:
            break
        expected = transitions.after_next_avalanche(expected)
    return correlation


def _integral_over_time(quantity: Floats, solved: Chain, transitions: Transitions) -> Floats:
    """Return −Q⁻¹f: from each state, the integral over all later time of the mean of f. The mean of f must be zero.

    It is summed from one avalanche to the next, and so converges as fast as the steady state does, however long the
    ring waits between them.
    """
    term = transitions.until_next_avalanche(quantity)
    total = np.zeros_like(term)
    for _ in range(_MAX_AVALANCHES):
        # The term has a mean of zero, but for rounding errors, which would otherwise add up for ever.
        term = _deviation(term, solved.after_avalanche)
        total += term
        if np.abs(term).max() <= _SUM_TOLERANCE * np.abs(total).max():
            return _deviation(total, solved.steady)
        term = transitions.after_next_avalanche(term)
    raise NoTheory("the Markov chain of this rule converges too slowly")


class _KrylovSpace:
    """A space of quantities that have a mean of zero, with a basis that is orthonormal under ⟨f, g⟩ = Σ π f g.

    Its products are written with einsum, because `@` would wake BLAS's threads, which then spin beside the engine's.
    """

    def __init__(self, start: Floats, probability: Floats) -> None:
        self._probability = probability
        self._variance = _mean(start**2, probability)
        self._rows = np.empty((1 + _FAST_VECTORS + _SLOW_VECTORS, len(start)))
        self._rows[0] = start / np.sqrt(self._variance)
        self._dimension = 1

    @property
    def _basis(self) -> Floats:
        return self._rows[: self._dimension]

    def extend(self, operator: Callable[[Floats], Floats], count: int) -> None:
        """Add up to `count` powers of an operator on the first vector, by Arnoldi's method."""
        vector = self._basis[0]
        for _ in range(count):
            image = operator(vector)
            # The second pass removes what rounding has left of the basis.
            new_part = self._outside(self._outside(image))
            length = self._length(new_part)
            if length <= _MIN_NEW_SHARE * self._length(image):
                return
            vector = new_part / length
            self._rows[self._dimension] = vector
            self._dimension += 1

    def project(self, generator: Callable[[Floats], Floats]) -> tuple[_Complexes, _Complexes]:
        """Return the amplitudes and the rates of the first vector's covariance, under the generator within this space.

        If the projected generator is X·diag(−rate)·X⁻¹, then mode j has the share X₀ⱼ·(X⁻¹)ⱼ₀ of the variance.
        """
        projected = np.column_stack([self._components(generator(vector)) for vector in self._basis])
        eigenvalues, eigenvectors = np.linalg.eig(projected)
        first_vector = np.eye(self._dimension)[0]
        shares = eigenvectors[0] * np.linalg.solve(eigenvectors, first_vector)
        # No mode of a Markov chain grows. One that seems to is made of rounding errors.
        decays = eigenvalues.real < 0
        return self._variance * shares[decays].astype(complex), -eigenvalues[decays].astype(complex)

    def _components(self, vector: Floats) -> Floats:
        return np.asarray(np.einsum("bs,s->b", self._basis, self._probability * vector))

    def _outside(self, vector: Floats) -> Floats:
        """Return the part of a vector that is orthogonal to this space, and to the constants."""
        inside = np.einsum("b,bs->s", self._components(vector), self._basis)
        return _deviation(vector - inside, self._probability)

    def _length(self, vector: Floats) -> float:
        return float(np.sqrt(_mean(vector**2, self._probability)))


def _mean(quantity: Floats, probability: Floats) -> float:
    return float((probability * quantity).sum())


def _deviation(quantity: Floats, probability: Floats) -> Floats:
    """Return a quantity less its mean."""
    return quantity - _mean(quantity, probability)


def _log_one_plus(z: _Complexes) -> _Complexes:
    """Return ln(1 + z), for |1 + z| ≤ 1. Unlike numpy's complex log1p, it keeps its digits when z is tiny."""
    squared_modulus_less_one = 2 * z.real + np.abs(z) ** 2
    is_near_one = np.abs(z) < 0.5
    # A mode that one step wipes out gets a finite logarithm, so that it still counts at a lag of zero.
    modulus = np.maximum(np.abs(1 + z), np.finfo(float).tiny)
    log_modulus = np.log(modulus)
    log_modulus[is_near_one] = np.log1p(squared_modulus_less_one[is_near_one]) / 2
    return np.minimum(log_modulus, 0) + 1j * np.angle(1 + z)
