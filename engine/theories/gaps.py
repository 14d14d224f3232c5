"""The distribution of the gaps, or empty clusters, by each theory, with its expected errors."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.meso import balance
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
    if not len(theory.empty_n_k):
        return Gaps(NO_VALUES, NO_VALUES)
    if theory.model == "exact":
        # The exact theory has gaps only as far as its rings agree, so they are as good as its smallest clusters.
        error = theory.n_k_errors[: len(theory.empty_n_k)].min()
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
