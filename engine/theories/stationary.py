"""How far the Ito equation's stationary density p(ρ) may lie from the automaton's distribution of ρ.

Let z be the distance from the mean in standard deviations σ. Near its peak ln p is about −z²/2, and it errs in 3 ways:

- An error in a shifts the whole curve by some δ·σ, which changes ln p by δ·z.
- An error in b widens it by some share s, which changes ln p by s·(z² − 1).
- A diffusion has no jumps. Avalanches of W·σ skew the true distribution, which changes ln p by a multiple of
  W·(z³ − 3z), and by terms in W².

The multiples are fitted to simulations, like the numbers in `accuracy`.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.meso.distribution import Distribution
from engine.snapshot import Snapshot
from engine.theories.accuracy import DRIFT_RANGE_SIGMAS, MAX_ERROR_EXPONENT, MAX_TRUSTED_ERROR
from engine.theories.base import Theory
from engine.theories.ito_solution import ItoSolution, root_b_error
from engine.theories.misses import binning_error

_SKEW_FACTOR = 0.11
# The terms in W² are the first of these numbers at the peak, and grow by the second times z².
_SECOND_ORDER_AT_PEAK = 0.35
_SECOND_ORDER_GROWTH = 0.3
# Measured a and b are interpolated between their bins, which makes the spread uncertain by this share.
_MEASURED_SPREAD_ERROR = 0.01
# The curve is judged point by point only if it can be trusted within this many σ of its mean.
_CORE_SIGMAS = 0.5


class DensityErrors(NamedTuple):
    """The expected errors of p(ρ) at each density of the grid."""

    errors: Floats
    peak: float | None  # The height of the peak, if the errors are shares of that, and not of each value.


def stationary_density_errors(
    solution: ItoSolution, theory: Theory | None, snapshot: Snapshot, bin_width: float
) -> DensityErrors:
    """Return the expected errors of the solution's p(ρ), beside a run's histogram with bins of this width.

    If even the core of the curve may be over 10% off, its tails may be off by any factor. The result is then the
    largest error of all, as a share of the peak.
    """
    p = solution.density
    mean = np.average(solution.grid, weights=p)
    sigma = np.sqrt(np.average((solution.grid - mean) ** 2, weights=p))
    with np.errstate(all="ignore"):
        z = np.abs(solution.grid - mean) / sigma
        jump = _typical_avalanche(snapshot) / (snapshot.size * sigma)
        log_errors = _from_coefficients(solution, theory, z) + _from_jumps(jump, z)
        # A point stands at the mean density of its bin, which lies w²z/(12σ) nearer to the peak than the middle does.
        from_position = (bin_width / sigma * z) ** 2 / 12
        from_bins = from_position + binning_error(solution.grid, p, bin_width) / p
        errors = np.expm1(np.minimum(log_errors, MAX_ERROR_EXPONENT)) + from_bins
        largest_miss = np.nanmax(log_errors * p, initial=0)

    if np.all(errors[z <= _CORE_SIGMAS] <= MAX_TRUSTED_ERROR):
        return DensityErrors(errors, peak=None)
    share_of_peak = max(np.expm1(min(largest_miss / p.max(), MAX_ERROR_EXPONENT)), errors[z <= _CORE_SIGMAS].max())
    return DensityErrors(np.full(len(p), share_of_peak), peak=float(p.max()))


def _from_coefficients(solution: ItoSolution, theory: Theory | None, z: Floats) -> Floats:
    """Return the error of ln p that comes from those of a and b."""
    shift = 0.0
    spread_error = _MEASURED_SPREAD_ERROR
    if theory and not solution.is_measured:
        shift, spread_error = _shift_and_spread_error(theory)
    # z² − 1 passes through zero, where the other terms would stand alone. So it counts as at least 1.
    return shift * z + shift**2 / 2 + spread_error * np.maximum(z**2 - 1, 1)


@lru_cache(maxsize=8)
def _shift_and_spread_error(theory: Theory) -> tuple[float, float]:
    """Return δ and s. The error of a is a share of the drift at a few σ, so it shifts ρ by that share of those."""
    errors = theory.at(theory.rho_eq).expected_errors
    return DRIFT_RANGE_SIGMAS * float(errors.a[0]), float(root_b_error(errors.b[0]))


def _from_jumps(jump: float, z: Floats) -> Floats:
    """Return the error of ln p that comes from avalanches of `jump` standard deviations."""
    # |z³ − 3z| rises to 2 at z = 1, and is back there at z = 2. Its dip in between is left out.
    skew_shape = np.where((z > 1) & (z < 2), 2, np.abs(z**3 - 3 * z))
    second_order = _SECOND_ORDER_AT_PEAK + _SECOND_ORDER_GROWTH * z**2
    return _SKEW_FACTOR * jump * skew_shape + jump**2 * second_order


def _typical_avalanche(snapshot: Snapshot) -> float:
    """Return <w²>/<w>, the size of the avalanche in which the typical cell is lost, or 0 before the first."""
    sizes = snapshot.avalanche_sizes if snapshot.avalanches else Distribution.of_sample(snapshot.recent.size)
    return sizes.moment(2) / sizes.moment(1) if sizes.total else 0.0
