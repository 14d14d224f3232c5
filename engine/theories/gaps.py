"""The distribution of the gaps, or empty clusters, by each theory, with its expected errors."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.theories import accuracy
from engine.theories.base import NO_VALUES, Theory

# The balance equations are solved for gaps of up to this size, which takes a few milliseconds.
_MAX_GAP = 512


class Gaps(NamedTuple):
    """The gaps of each size per cell, from k = 1, and the expected relative error of each value."""

    n_k: Floats
    errors: Floats


@lru_cache(maxsize=8)
def predict_gaps(theory: Theory) -> Gaps:
    """Return the theory's n⁰_k at equilibrium, which is empty if it has none.

    The paper gives only n⁰₁, in eq. (23). The balance of the gaps' gains and losses continues that to any size.
    """
    # These load scipy, which the app's first frame does without.
    from engine.meso import balance
    from engine.theories.exact_sizes import required_agreement

    if not len(theory.empty_n_k):
        return Gaps(NO_VALUES, NO_VALUES)
    if theory.model == "exact":
        # A ring that is too large to solve has gaps only as far as the small rings agree.
        is_extrapolated = theory.n_k_errors.any()
        error = required_agreement(theory.rule) if is_extrapolated else 0.0
        return Gaps(theory.empty_n_k, np.full(len(theory.empty_n_k), error))

    n = theory.clusters_per_cell
    sigma = (1 - theory.rho_eq - 2 * n) / n  # By the general form of eq. (6).
    max_gap = min(_MAX_GAP, theory.size or _MAX_GAP)
    m = balance.relative_toppling(theory.rule, max_gap)
    n_k = n * balance.gap_shares(sigma, m, p=theory.n_k[:max_gap] / n)

    k = np.arange(1, len(n_k) + 1)
    hit_size = accuracy.mean_hit_size(theory.n_k)
    errors = accuracy.balance_gap_error(hit_size, k) + accuracy.finite_size_n_k_error(hit_size, k, theory.size)
    return Gaps(n_k, errors)
