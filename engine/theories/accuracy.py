"""The expected errors of the approximate theories.

An expected error e is relative, unless a function says otherwise: the value may be off by a factor of 1 + e.

The numbers in these formulae are not derived. They are fitted to simulations of 22 rules, with μ/ν from 0.001 to 4 and
γ from 0 to 1, on rings of 100 to 10⁶ cells, and the tests check them on other rules. No prediction depends on them.

The balance equations assume that neighbouring clusters are independent. Their errors turn out to depend on the rule
only through h = m₂/ρ, the mean size of the cluster that a particle hits. The functions call it `hit_size`, and most
of them accept a number or an array.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.rule import Rule

# A curve with a larger expected error than this is only a rough guide.
MAX_TRUSTED_ERROR = 0.1
# A curve with a larger expected error than this is no guide at all.
MAX_USEFUL_ERROR = 1.0

# An error that grows as e^x stops growing at this x, so that it cannot overflow.
MAX_ERROR_EXPONENT = 50

# A ring's finite size changes n, <i> and <w> by this share of the relative change that it makes in b.
FINITE_SIZE_SHARE_OF_AVERAGES = 0.25

# A ring of N cells lowers b by this many times the size of its largest avalanches, over N.
_CUTOFF_FACTOR = 5

# The balance equations have this error in b even while clusters are short.
_MIN_B_ERROR = 0.005

# If the error of ρ_eq is larger than this, the error of ρ(t) overshoots it on the way there, by the factor below.
_LARGE_DENSITY_ERROR = 0.003
_KINETIC_OVERSHOOT = 1.4
_MIN_KINETIC_ERROR = 0.001

# The range of the drift is its size at this many standard deviations of ρ from equilibrium.
DRIFT_RANGE_SIGMAS = 3
# On an infinite ring ρ does not fluctuate, so the range is taken at this distance from equilibrium.
_DRIFT_RANGE_DISTANCE = 0.1

# From this error on, it is written as a factor rather than as a percentage.
_MIN_ERROR_AS_FACTOR = 0.95
# Larger factors are not told apart.
_MAX_FACTOR = 100
# Rounding up ignores an excess of this share of the last digit, which is floating-point noise.
_ROUNDING_SLACK = 1e-9


@dataclass(frozen=True)
class ExpectedErrors:
    """The expected relative errors of a theory's curves, with an entry for each density."""

    n_k: Floats  # For small k.
    averages: Floats  # For n, <i> and <w>.
    a: Floats  # a passes through zero, so this is relative to `a_scale`.
    a_scale: Floats  # The range that a covers on the ring, or |a| if that is larger.
    b: Floats


def mean_hit_size(n_k: Floats) -> float:
    """Return h = Σ k² n_k/Σ k n_k, for a distribution that starts at k = 1."""
    k = np.arange(1, len(n_k) + 1)
    return float(k**2 @ n_k / (k @ n_k))


def balance_b_error(hit_size: Any) -> Any:
    """Return the expected error of b by the balance equations, which give too low a value."""
    return _MIN_B_ERROR + 0.029 * np.maximum(hit_size - 2, 0) ** 2 / hit_size


def balance_averages_error(hit_size: Any) -> Any:
    """Return the expected error of n, <i> and <w> by the balance equations, at equilibrium."""
    return 0.001 + 0.22 * (balance_b_error(hit_size) - _MIN_B_ERROR)


def balance_density_error(hit_size: float, rule: Rule) -> float:
    """Return the expected absolute error of ρ_eq by the balance equations. For γ = 1 their ρ_eq is exact."""
    if rule.gamma == 1:
        return 0.0
    excess = balance_b_error(hit_size) - 0.004
    return float(0.055 * excess / (1 + 0.75 * excess))


def balance_n_k_error(hit_size: Any, k: Any = 1) -> Any:
    """Return the expected error of n_k by the balance equations.

    Up to k = 2h their values oscillate about the true ones. Beyond that they are too low, by a factor that grows
    exponentially with k.
    """
    oscillation = np.maximum(0.127 * (np.sqrt(hit_size) - 1.35), 0.01)
    b_error = balance_b_error(hit_size)
    distance_into_tail = np.maximum(k / hit_size - 2, 0)
    log_tail_factor = 0.66 * np.sqrt(b_error / (1 + b_error)) * distance_into_tail
    return (1 + oscillation) * np.exp(np.minimum(log_tail_factor, MAX_ERROR_EXPONENT)) - 1


def balance_gap_error(hit_size: float, k: Any) -> Any:
    """Return the expected error of n⁰_k by the balance equations. It is like that of a cluster half as long."""
    return balance_n_k_error(hit_size, k / 2)


def finite_size_n_k_error(hit_size: float, k: Any, size: int | None) -> Any:
    """Return the share by which the n_k or the n⁰_k of a large ring may be off on a ring of `size` cells.

    A cluster feels the ring's size only if its two ends are close around the back of the ring. So the error falls
    exponentially with the N − k cells between them.
    """
    if size is None:
        return np.zeros(np.shape(k))
    cells_outside = np.maximum(size - k, 0)
    return 3 * np.exp(-1.5 * cells_outside / hit_size)


def kinetic_density_error(hit_size: float, rule: Rule) -> float:
    """Return the expected absolute error of ρ(t) by the kinetic equation, to one significant digit.

    It follows from the error of ρ_eq, since the equation ends on the steady state of the balance equations.
    """
    steady_error = 0.0 if rule.gamma >= 1 else balance_density_error(hit_size, rule)
    if steady_error > _LARGE_DENSITY_ERROR:
        error = _KINETIC_OVERSHOOT * steady_error
    else:
        error = max(steady_error, _MIN_KINETIC_ERROR)
    return float(f"{error:.1g}")


def finite_size_b_error(
    mean_fills: Floats, log_b_slope: Floats, weighted_avalanche: Floats, size: int | None
) -> Floats:
    """Return the share by which the b of a large ring is too high for a ring of `size` cells.

    There are two causes. The fills between two avalanches move ρ along the curve, whose slope d ln b/dρ is
    `log_b_slope`. And the ring cuts off the largest avalanches, whose scale <w²>/<w> is `weighted_avalanche`.
    """
    if size is None:
        return np.zeros_like(mean_fills)
    from_fills = 1.8 * mean_fills * np.maximum(-log_b_slope, 0)
    from_cutoff = _CUTOFF_FACTOR * weighted_avalanche
    return (from_fills + from_cutoff + 8) / size


def finite_size_a_error(b: Floats, size: int | None) -> Floats:
    """Return by how many cells the a of a large ring is too high for a ring of `size` cells."""
    if size is None:
        return np.zeros_like(b)
    return (3.5 * b + 4) / size


def ring_limits_the_accuracy(hit_size: float, size: int | None) -> bool:
    """Return whether the balance equations' b errs more from the ring's finite size than from their own assumption."""
    return size is not None and _CUTOFF_FACTOR * hit_size / size > balance_b_error(hit_size)


def combine_opposite(one: Floats, other: Floats) -> Floats:
    """Return the error that remains of two errors with opposite signs.

    Neither is known exactly, so only a part of the smaller one is taken to cancel.
    """
    larger = np.maximum(one, other)
    smaller = np.minimum(one, other)
    return larger - 0.4 * smaller / (1 + smaller)


def drift_range(drift_slope: float, b: float, size: int | None) -> float:
    """Return the largest |a| that a ring of this size commonly reaches, given da/dρ and b at equilibrium.

    With a linear drift, var(ρ) = b/(2N·|da/dρ|).
    """
    if size is None:
        return abs(drift_slope) * _DRIFT_RANGE_DISTANCE
    standard_deviation = (b / (2 * abs(drift_slope) * size)) ** 0.5
    return abs(drift_slope) * (DRIFT_RANGE_SIGMAS * standard_deviation)


def format_relative(error: float) -> str:
    """Return a relative error as text, rounded up, such as "4%" or "a factor of 2.1"."""
    if np.isnan(error) or error >= _MAX_FACTOR - 1:
        return f"a factor of {_MAX_FACTOR} or more"
    if error >= _MIN_ERROR_AS_FACTOR:
        return f"a factor of {_round_up(1 + error, digits=2):g}"
    digits = 1 if error < 0.1 else 2  # So "9%", and then "11%".
    return f"{_round_up(100 * error, digits):g}%"


def format_absolute(error: float) -> str:
    """Return an absolute error as text, rounded up to one significant digit."""
    return f"{_round_up(error, digits=1):g}"


def _round_up(value: float, digits: int) -> float:
    """Round a value up to this many significant digits. A value that is not positive gives 0."""
    if value <= 0:
        return 0.0
    last_digit = 10.0 ** (np.floor(np.log10(value)) - digits + 1)
    return float(np.ceil(value / last_digit - _ROUNDING_SLACK) * last_digit)
