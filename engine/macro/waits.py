"""How regularly large avalanches come, compared with events that come at random."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.meso.distribution import Distribution

# Waiting times are regular if their coefficient of variation is below this.
_MAX_REGULAR_VARIATION = 0.7


def waits_among(steps: Ints, sizes: Ints, min_size: int) -> Distribution:
    """Return the distribution of the steps between those of these avalanches that have at least `min_size` cells."""
    return Distribution.of_sample(np.diff(steps[sizes >= min_size]))


def coefficient_of_variation(waits: Distribution) -> float:
    """Return the standard deviation of the waiting times over their mean, √(<t²>/<t>² − 1).

    It is 1 for a Poisson process, and 0 for a periodic one.
    """
    squared = waits.moment(2) / waits.moment(1) ** 2 - 1
    return float(np.sqrt(max(squared, 0)))


def are_regular(waits: Distribution) -> bool:
    """Return whether the waiting times vary clearly less than those of a Poisson process."""
    return waits.moment(2) < (1 + _MAX_REGULAR_VARIATION**2) * waits.moment(1) ** 2


def poisson_density(times: Floats, mean_wait: float) -> Floats:
    """Return p(t) = exp(−t/<t>)/<t>, the density of the waiting times of a Poisson process."""
    return np.exp(-times / mean_wait) / mean_wait
