"""The Markov chain's prediction of the autocorrelation that `measured_memory` measures."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.meso import relaxation
from engine.meso.chain import MAX_CELLS
from engine.rule import Rule
from engine.theories import memory, theory
from engine.theories.base import Theory
from engine.theories.measured_memory import is_sampled_in_steps, sampling_error

# The curve ends where it has settled within this distance of zero.
_NEGLIGIBLE_CORRELATION = 0.005
# It has from this many lags to that many.
_MIN_LAGS = 8
_MAX_LAGS = 512
# A large ring's curve is searched for its end at these multiples of the correlation time.
_SEARCHED_TIMES = np.linspace(0, 30, 301)

# Turning steps into avalanches at their mean rate makes an error of order 1/N. It is computed on the largest ring that
# is solved, over this many lags. Simulations of ten rules on 21 to 500 cells stay within this many times that estimate.
_COMPARED_LAGS = 40
_CONVERSION_MARGIN = 4
# That ring shows too little of the error if it is nearly always empty. So the error is also taken to be at least this
# much, divided by the mean number of occupied cells.
_MIN_CONVERSION_ERROR = 0.2


@dataclass(frozen=True, eq=False)
class ChainCurve:
    """The autocorrelation, from a lag of zero until it has died away."""

    lags: Floats
    values: Floats
    expected_error: float  # How far any value may be off.
    is_in_steps: bool = False  # Whether the lags count steps. If not, they count avalanches.

    def lags_in_avalanches(self, avalanches_per_step: float) -> Floats:
        """Return the lags in avalanches, for a run that has them at this rate."""
        return self.lags * avalanches_per_step if self.is_in_steps else self.lags


def solve(size: int, rule: Rule) -> ChainCurve:
    """Return the curve for this ring and rule. Raises NoTheory if the chain does not hold for them."""
    if is_sampled_in_steps(size, rule):
        steps, values = _until_negligible(memory.LinearMemory(size, rule), lags_per_time=size)
        return ChainCurve(steps, values, sampling_error(size, rule), is_in_steps=True)
    if size <= MAX_CELLS:
        return _of_small_ring(size, rule)

    exact = theory("exact", size, rule)
    avalanches_per_time = size * _avalanches_per_step(exact)
    in_time = memory.solve("exact", size, rule)
    avalanches, values = _until_negligible(in_time, avalanches_per_time)
    least_error = _MIN_CONVERSION_ERROR / (size * exact.rho_eq)
    conversion_error = max(_conversion_error(size, rule), least_error)
    return ChainCurve(avalanches, values, in_time.expected_error + conversion_error)


def _of_small_ring(size: int, rule: Rule) -> ChainCurve:
    values = relaxation.autocorrelation_in_avalanches(size, rule, _MAX_LAGS)
    if np.isnan(values[0]):
        raise NoTheory("every avalanche leaves the same density")
    values = values[: 1 + max(_MIN_LAGS, _first_negligible(values))]
    return ChainCurve(np.arange(len(values), dtype=float), values, expected_error=0.0)


def _until_negligible(source: memory.Memory, lags_per_time: float) -> tuple[Floats, Floats]:
    """Return whole lags from zero until C has died away, and C at each. One step per cell is `lags_per_time` lags."""
    times = source.correlation_time * _SEARCHED_TIMES
    end_time = times[_first_negligible(source.at(times))]
    last_lag = max(_MIN_LAGS, end_time * lags_per_time)
    lags = np.unique(np.rint(np.linspace(0, last_lag, _MAX_LAGS + 1)))
    return lags, source.at(lags / lags_per_time)


def _first_negligible(values: Floats) -> int:
    """Return the index from which on all values are negligible, or else the last index."""
    last_notable = int(np.flatnonzero(np.abs(values) > _NEGLIGIBLE_CORRELATION)[-1])
    return min(last_notable + 1, len(values) - 1)


def _avalanches_per_step(exact: Theory) -> float:
    """Return the exact rate of avalanches. In a steady state they remove the ν(1 − ρ) cells that fill in a step."""
    if math.isnan(exact.mean_avalanche):
        raise NoTheory(exact.gaps)
    return exact.rule.nu * (1 - exact.rho_eq) / exact.mean_avalanche


def _conversion_error(size: int, rule: Rule) -> float:
    """Return how far C after τ avalanches may lie from C after the steps that τ avalanches take on average."""
    in_avalanches = relaxation.autocorrelation_in_avalanches(MAX_CELLS, rule, _COMPARED_LAGS)
    solved = theory("exact", MAX_CELLS, rule)
    times = np.arange(_COMPARED_LAGS + 1) / (MAX_CELLS * _avalanches_per_step(solved))
    in_steps = solved.autocorrelation(times)
    return _CONVERSION_MARGIN * float(np.abs(in_avalanches - in_steps).max()) * MAX_CELLS / size
