"""The balance equations for n_k on a large ring. They assume neighbouring clusters to be independent."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from engine.arrays import Floats
from engine.rule import PAPER, Rule

MAX_TERMS = 8192

_NEGLIGIBLE = 1e-17


def holes(n: float, s: float) -> float:
    """Empty 1-clusters per cell, eq. (18). `s` is avalanches per step over ν: ρ, in the paper."""
    return 2 * n / (3 + 2 * s / n)


def paper_clusters(rho: float) -> Floats:
    """n_k from (19)–(21), with (22) and (23). They hold at ρ_eq alone."""
    n = 1 / 2 - rho
    return n * cluster_shares(rho / n, _relative_toppling(PAPER))


class SteadyState(NamedTuple):
    rho: float
    sigma: float
    holes: float
    n_k: Floats  # Up to where it is negligible, or to MAX_TERMS.


def steady_state(rule: Rule) -> SteadyState:
    """Solve the balance equations.

    The unknown is σ = s/n, and the condition Σ n_k = n. For the paper's rule that is Σ n_k = 1/2 − ρ,
    which changes sign at ρ_eq; its own eq. (2) only touches zero there.
    """
    m = _relative_toppling(rule)
    if rule.gamma == 1:
        sigma = rule.mu / rule.nu
        shares, mean_cluster = cluster_shares(sigma, m), 1 + 2 / sigma
    else:
        sigma = brentq(lambda sigma: cluster_shares(sigma, m).sum() - 1, 0, 2 * (m[0] + 2), xtol=1e-300, rtol=1e-14)
        shares = cluster_shares(sigma, m)
        mean_cluster = float(shares @ np.arange(1, len(shares) + 1))
    n = 1 / (sigma + 2 + mean_cluster)  # From 1 − ρ − 2n = s, the general form of (6).
    return SteadyState(n * mean_cluster, sigma, holes(n, n * sigma), n * shares)


def _relative_toppling(rule: Rule) -> Floats:
    return rule.toppling(np.arange(1, MAX_TERMS + 1)) / rule.nu


def cluster_shares(sigma: float, m: Floats, negligible: float = _NEGLIGIBLE) -> Floats:
    """p_k = n_k/n by (19)–(21), with each cluster's losses i + 2 generalised to i·m_i + 2. At most len(m) terms."""
    hole, most = holes(1, sigma), len(m)
    p, backwards = np.zeros(most), np.zeros(most)  # The copy in reverse makes each convolution one fast product.
    total = p[0] = backwards[-1] = (sigma + hole) / (m[0] + 2)
    for i in range(2, most + 1):
        joined = p[: i - 2] @ backwards[most - (i - 2) :]
        p[i - 1] = backwards[-i] = (2 * (1 - hole) * p[i - 2] + hole * joined) / (i * m[i - 1] + 2)
        total += p[i - 1]
        # Far above the root the sum runs away, and only its sign matters.
        if total > 3 or max(p[i - 2], p[i - 1]) * i**3 < negligible:
            return p[:i]
    return p


def gap_shares(sigma: float, m: Floats, clusters: Floats) -> Floats:
    """q_j, the share of gaps that have j cells, from the balance of their gains and losses.

    With r_i = m_i·i·p_i, (j + 2σ + 2) q_j = 2 Σ_{l≥j} q_l + Σ_{l+i+l′=j} q_l r_i q_l′. So each follows from
    those before it.
    """
    most = len(m)
    toppling = np.zeros(most)
    toppling[: len(clusters)] = m[: len(clusters)] * np.arange(1, len(clusters) + 1) * clusters
    toppling_backwards = toppling[::-1].copy()
    q, backwards, pairs = np.zeros(most), np.zeros(most), np.zeros(most)  # pairs[s − 2] = Σ_{l+l′=s} q_l q_l′
    remaining = 1.0
    for j in range(1, most + 1):
        merged = pairs[: j - 2] @ toppling_backwards[most - (j - 2) :] if j > 2 else 0.0
        q[j - 1] = backwards[-j] = (2 * remaining + merged) / (j + 2 * sigma + 2)
        pairs[j - 1] = q[:j] @ backwards[most - j :]
        remaining -= q[j - 1]
        # Beyond here, what remains would be rounding error.
        if remaining < 1e-13:
            return q[:j]
    return q
