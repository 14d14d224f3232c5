"""The kinetic equation applied to a ring of a given size, while that fills from its empty start.

The equation itself is in `meso.kinetics`, and is for a large ring. Time is in steps per cell. How far it holds depends
on h = m₂/ρ, the mean size of the cluster that a particle hits.
"""

from typing import TYPE_CHECKING

import numpy as np

from engine.arrays import Floats
from engine.rule import Rule
from engine.theories.accuracy import balance_n_k_error, kinetic_density_error, mean_hit_size

if TYPE_CHECKING:
    from engine.meso.kinetics import Filling

_TIME_POINTS = 400  # The solution is given at this many times.
_MAX_CLUSTER_SIZE = 512  # It follows clusters up to this size.
# A ring counts as large while h is at most this share of it.
_MAX_HIT_SHARE = 0.2


def solve_filling(size: int, rule: Rule, steps: int) -> "Filling | None":
    """Solve the kinetic equation over the first `steps` steps of a ring of `size` cells.

    The solution ends early if the clusters grow too long for this ring. Return None if it holds only at the start.
    """
    from engine.meso import kinetics  # It loads scipy, which the app's first frame does without.

    end_time = steps / size
    # Most happens at the start, so the times are closest together there.
    times = end_time * np.linspace(0, 1, _TIME_POINTS) ** 2
    filling = kinetics.from_empty(rule, times, _MAX_CLUSTER_SIZE)

    ring_is_large = filling.moment(2) <= _MAX_HIT_SHARE * size * filling.rho
    valid_count = np.count_nonzero(np.logical_and.accumulate(ring_is_large))
    if valid_count < 2:
        return None
    return kinetics.Filling(filling.time[:valid_count], filling.n_k[:valid_count])


def density_error(filling: "Filling", rule: Rule, count: int) -> float:
    """Return the expected error of ρ(t) over the first `count` times, as a share of its highest value there.

    The error grows with h, so it is taken at the last of those times.
    """
    rho = filling.rho[:count]
    last_mean_cluster_hit = filling.moment(2)[:count][-1] / rho[-1]
    return kinetic_density_error(last_mean_cluster_hit, rule) / rho.max()


def mean_n_k(filling: "Filling", times: Floats) -> Floats:
    """Return n_k from k = 1, averaged over these times. It is interpolated linearly between the solution's own."""
    position = np.interp(times, filling.time, np.arange(len(filling.time)))
    row_before = np.minimum(position.astype(int), len(filling.time) - 2)
    weight_after = (position - row_before)[:, None]
    at_each_time = (1 - weight_after) * filling.n_k[row_before] + weight_after * filling.n_k[row_before + 1]
    return at_each_time.mean(axis=0)


def n_k_errors(n_k: Floats) -> Floats:
    """Return the expected relative error of each n_k that the kinetic equation gave.

    It is that of the balance equations at the same h = Σ k² n_k / Σ k n_k, as they make the same approximation.
    """
    k = np.arange(1, len(n_k) + 1)
    return balance_n_k_error(mean_hit_size(n_k), k)
