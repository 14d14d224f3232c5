"""The autocorrelation C(t) of the density by the Markov chain, with the time t in steps per cell."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.meso import relaxation
from engine.meso.chain import MAX_CELLS
from engine.meso.extrapolation import RING_SIZES
from engine.meso.relaxation import Modes
from engine.rule import Rule

# The rings are compared at these multiples of the correlation time, by when C has died away.
_COMPARED_TIMES = np.linspace(0, 20, 201)
# The differences between rings are taken to shrink at least by this ratio.
_MAX_RATIO = 0.7
# This share of the distance that is extrapolated counts as an error.
_DOUBTFUL_SHARE = 0.1


class Memory(ABC):
    """The part of a theory that says how the density forgets its past."""

    # The integral of C(t). On a finite ring it is the sum of C over all steps from 0, divided by N.
    correlation_time: float
    # How far C may be off at any time, and how far the correlation time may be off.
    expected_error: float = 0.0
    correlation_time_error: float = 0.0

    @abstractmethod
    def at(self, times: Floats) -> Floats:
        """Return C at these times, which are not negative."""


def solve(model: str, size: int | None, rule: Rule) -> Memory:
    """Return the memory by a theory that holds for this ring and rule. Raises NoTheory if that theory has none.

    The closed form for γ = 1 belongs to every theory, as the one for ρ_eq does. Otherwise it takes the Markov chain.
    """
    if rule.gamma == 1:
        return LinearMemory(size, rule)
    if model != "exact":
        raise NoTheory("under this rule, only the exact theory gives the autocorrelation")
    if size is not None and size <= MAX_CELLS:
        return ChainMemory(relaxation.modes(size, rule), size)
    return ExtrapolatedMemory(size, rule)


class LinearMemory(Memory):
    """The memory for γ = 1, in closed form.

    A cluster of i cells is hit i times as often as one cell, and topples with the probability μ/i. So on average a
    step adds ν(1 − ρ) − μρ cells, whatever the clusters are. That is linear in ρ, and so on any ring

        C = (1 − (ν + μ)/N)^steps,  which tends to exp(−(ν + μ)t).
    """

    def __init__(self, size: int | None, rule: Rule) -> None:
        self._size = size
        self._rate = rule.nu + rule.mu
        self.correlation_time = 1 / self._rate

    def at(self, times: Floats) -> Floats:
        if self._size is None:
            return np.exp(-self._rate * times)
        loss_per_step = self._rate / self._size
        steps = times * self._size
        if loss_per_step < 1:
            return np.exp(steps * math.log1p(-loss_per_step))
        # On one or two cells the factor may be zero or negative, and then has no fractional powers.
        return _between_steps(lambda whole_steps: (1 - loss_per_step) ** whole_steps, steps)


class ChainMemory(Memory):
    """The memory that is given by the modes of a chain. On a finite ring it is linear between two steps."""

    def __init__(self, modes: Modes, size: int | None) -> None:
        self._modes = modes
        self._size = size
        self.correlation_time = modes.correlation_time

    def at(self, times: Floats) -> Floats:
        size = self._size
        if size is None:
            covariance = self._modes.in_time(times)
        else:
            covariance = _between_steps(lambda steps: self._modes.in_steps(steps, size), times * size)
        # Rounding errors must not take C past ±1, or off 1 at time 0.
        correlation = np.clip(covariance / self._modes.variance, -1, 1)
        return np.where(times == 0, 1.0, correlation)


class ExtrapolatedMemory(ChainMemory):
    """The memory of a ring that is too large to solve.

    Each small ring stands for a stretch of the large one, and is hit as often as that stretch would be. The expected
    error is how far the limit moved with the last ring, plus a share of the distance that was extrapolated.
    """

    def __init__(self, size: int | None, rule: Rule) -> None:
        rings = [relaxation.modes(cells, rule) for cells in RING_SIZES]
        times = rings[-1].correlation_time * _COMPARED_TIMES
        limit = _limit(rings, times)
        super().__init__(limit, size)

        doubtful_share = _DOUBTFUL_SHARE
        if size is not None:
            # A ring of little more than MAX_CELLS cells is itself still on its way to the limit.
            rings_beyond_the_last = (size - MAX_CELLS) / (RING_SIZES[-1] - RING_SIZES[-2])
            doubtful_share += _MAX_RATIO**rings_beyond_the_last

        earlier_limit = _limit(rings[:-1], times)

        def error(quantity: Callable[[Modes], Floats | float]) -> float:
            moved_with_last_ring = np.abs(quantity(limit) - quantity(earlier_limit))
            extrapolated_distance = np.abs(quantity(limit) - quantity(rings[-1]))
            return float(np.max(moved_with_last_ring + doubtful_share * extrapolated_distance))

        self.expected_error = error(lambda modes: modes.in_time(times) / modes.variance)
        self.correlation_time_error = error(lambda modes: modes.correlation_time)


def _limit(rings: list[Modes], times: Floats) -> Modes:
    """Return the covariance of a large ring, from those of the last three rings, by Aitken's Δ² method.

    If each difference between rings is r times the one before, the limit is c₃ + (c₃ − c₂)·r/(1 − r). One r is fitted
    to all the times by least squares. A ratio for each time would make the curve jump wherever two rings cross.
    """
    first, second, third = (ring.in_time(times) for ring in rings[-3:])
    previous_difference = second - first
    last_difference = third - second
    sum_of_squares = float(previous_difference @ previous_difference)
    if sum_of_squares == 0:
        return rings[-1]
    ratio = float(np.clip(previous_difference @ last_difference / sum_of_squares, -_MAX_RATIO, _MAX_RATIO))
    return rings[-1].extrapolated(rings[-2], weight=ratio / (1 - ratio))


def _between_steps(at_whole_steps: Callable[[Floats], Floats], steps: Floats) -> Floats:
    """Interpolate linearly a function that has values only at whole numbers of steps."""
    earlier = np.floor(steps)
    fraction = steps - earlier
    return (1 - fraction) * at_whole_steps(earlier) + fraction * at_whole_steps(earlier + 1)
