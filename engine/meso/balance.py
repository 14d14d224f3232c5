"""The balance equations for n_k on a large ring, eqs. (9)–(23) of the paper, extended to any rule.

They assume that neighbouring clusters are independent. The symbols are:

    n_k   clusters of size k per cell
    n     Σ n_k, all clusters per cell
    p_k   n_k/n, the share of clusters that have size k
    q_j   the share of gaps (empty clusters) that have size j
    h     holes (empty 1-clusters) per cell, which the paper calls n⁰₁
    m_k   μ_k/ν, the toppling probability relative to the filling probability; 1 under the paper's rule
    s     Σ m_k k n_k, the avalanches per step divided by ν; ρ under the paper's rule
    σ     s/n
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from engine.arrays import Floats
from engine.rule import PAPER, Rule

# The largest cluster size that the equations are solved for.
MAX_TERMS = 8192

# By default, the p_k end where k³·p_k has fallen below this.
_NEGLIGIBLE_TERM = 1e-17
# Σ p_k is 1 at the solution. Far from it the sum runs away, and it is enough to know that it exceeds 1.
_RUNAWAY_SUM = 3
# The q_j end where this share of the gaps remains, since any less would be rounding error.
_NEGLIGIBLE_GAP_SHARE = 1e-13


class SteadyState(NamedTuple):
    """The solution of the balance equations."""

    rho: float
    sigma: float
    holes: float  # h
    n_k: Floats  # From k = 1 up to where it is negligible, or to MAX_TERMS.


def steady_state(rule: Rule) -> SteadyState:
    """Solve the balance equations of this rule.

    The unknown is σ, which fixes every p_k, and the condition is Σ p_k = 1. For γ = 1 the solution is known:
    σ = μ/ν, and the mean cluster is <i> = 1 + 2/σ.

    The general form of eq. (6) is 1 − ρ − 2n = s. With ρ = n<i> and s = nσ, it gives n = 1/(σ + 2 + <i>).
    """
    m = relative_toppling(rule, MAX_TERMS)
    if rule.gamma == 1:
        sigma = rule.mu / rule.nu
        p = cluster_shares(sigma, m)
        mean_cluster = 1 + 2 / sigma
    else:
        sigma = _solve_for_sigma(m)
        p = cluster_shares(sigma, m)
        k = np.arange(1, len(p) + 1)
        mean_cluster = float(p @ k)

    n = 1 / (sigma + 2 + mean_cluster)
    s = n * sigma
    return SteadyState(rho=n * mean_cluster, sigma=sigma, holes=holes(n, s), n_k=n * p)


def _solve_for_sigma(m: Floats) -> float:
    """Return the σ at which Σ p_k = 1.

    Under the paper's rule this condition is Σ n_k = 1/2 − ρ, whose residual changes sign at ρ_eq. The paper uses
    eq. (2) instead, but the residual of that only touches zero there, so its root cannot be bracketed.
    """

    def residual(sigma: float) -> float:
        return cluster_shares(sigma, m).sum() - 1

    max_sigma = 2 * (m[0] + 2)  # Here p₁ alone exceeds 2.
    return brentq(residual, 0, max_sigma, xtol=1e-300, rtol=1e-14)


def paper_clusters(rho: float) -> Floats:
    """Return n_k under the paper's rule, from eqs. (19)–(21) with (22) and (23). They hold at ρ_eq only."""
    n = 1 / 2 - rho
    sigma = rho / n
    return n * cluster_shares(sigma, relative_toppling(PAPER, MAX_TERMS))


def holes(n: float, s: float) -> float:
    """Return the empty 1-clusters per cell, h = 2n/(3 + 2s/n). Under the paper's rule this is eq. (18)."""
    return 2 * n / (3 + 2 * s / n)


def relative_toppling(rule: Rule, max_size: int) -> Floats:
    """Return m_k = μ_k/ν for k from 1 to `max_size`."""
    return rule.toppling(np.arange(1, max_size + 1)) / rule.nu


def cluster_shares(sigma: float, m: Floats, negligible: float = _NEGLIGIBLE_TERM) -> Floats:
    """Return p_1, p_2, … by eqs. (19)–(21), with the losses i + 2 of a cluster generalised to i·m_i + 2:

        (m₁ + 2) p₁ = σ + h/n
        (i·m_i + 2) p_i = 2(1 − h/n) p_{i−1} + (h/n) Σ_{k=1}^{i−2} p_k p_{i−1−k}

    The result ends where i³·p_i is below `negligible` or the sum runs away, and has at most len(m) terms.
    """
    max_terms = len(m)
    h_over_n = holes(n=1, s=sigma)
    p = np.zeros(max_terms)
    p_reversed = np.zeros(max_terms)  # With this copy, each convolution is one fast dot product.

    p[0] = p_reversed[-1] = (sigma + h_over_n) / (m[0] + 2)
    total = p[0]
    for i in range(2, max_terms + 1):
        previous = p[i - 2]
        convolution = p[: i - 2] @ p_reversed[max_terms - (i - 2) :]
        gain_by_growing = 2 * (1 - h_over_n) * previous  # Eq. (10).
        gain_by_joining = h_over_n * convolution  # Eq. (11).
        loss_rate = i * m[i - 1] + 2  # Eq. (9).
        p_i = (gain_by_growing + gain_by_joining) / loss_rate
        p[i - 1] = p_reversed[-i] = p_i

        total += p_i
        if total > _RUNAWAY_SUM or max(previous, p_i) * i**3 < negligible:
            return p[:i]
    return p


def gap_shares(sigma: float, m: Floats, p: Floats) -> Floats:
    """Return q_1, q_2, … from the balance of the gaps' gains and losses, given the clusters' shares `p`:

        (j + 2σ + 2) q_j = 2 (1 − Σ_{l<j} q_l) + Σ_{l+i+l′=j} q_l r_i q_l′,  where r_i = m_i·i·p_i.

    The first gain is from a fill that shortens or splits a longer gap. The second is from an avalanche of size i,
    which merges the gaps on its two sides. Each q_j follows from those before it. There are at most len(m).
    """
    max_terms = len(m)
    i = np.arange(1, len(p) + 1)
    r = np.zeros(max_terms)
    r[: len(p)] = m[: len(p)] * i * p

    q = np.zeros(max_terms)
    gap_pairs = np.zeros(max_terms)  # Entry t − 2 is Σ_{l+l′=t} q_l q_l′.
    # With these copies, each convolution is one fast dot product.
    r_reversed = r[::-1].copy()
    q_reversed = np.zeros(max_terms)

    remaining_share = 1.0  # 1 − Σ_{l<j} q_l
    for j in range(1, max_terms + 1):
        gain_by_merging = 0.0
        if j > 2:
            gain_by_merging = float(gap_pairs[: j - 2] @ r_reversed[max_terms - (j - 2) :])
        q_j = (2 * remaining_share + gain_by_merging) / (j + 2 * sigma + 2)
        q[j - 1] = q_reversed[-j] = q_j
        gap_pairs[j - 1] = q[:j] @ q_reversed[max_terms - j :]

        remaining_share -= q_j
        if remaining_share < _NEGLIGIBLE_GAP_SHARE:
            return q[:j]
    return q
