"""The balance equations for n_k on a large ring. They assume neighbouring clusters to be independent."""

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
    return n * _shares(rho / n, _relative_toppling(PAPER))


def steady_state(rule: Rule) -> tuple[float, float, Floats]:
    """ρ, empty 1-clusters per cell, and n_k up to where it is negligible or to MAX_TERMS.

    The unknown is σ = s/n, and the condition Σ n_k = n. For the paper's rule that is Σ n_k = 1/2 − ρ,
    which changes sign at ρ_eq; its own eq. (2) only touches zero there.
    """
    m = _relative_toppling(rule)
    if rule.gamma == 1:
        sigma = rule.mu / rule.nu
        shares, mean_cluster = _shares(sigma, m), 1 + 2 / sigma
    else:
        sigma = brentq(lambda sigma: _shares(sigma, m).sum() - 1, 0, 2 * (m[0] + 2), xtol=1e-300, rtol=1e-14)
        shares = _shares(sigma, m)
        mean_cluster = float(shares @ np.arange(1, len(shares) + 1))
    n = 1 / (sigma + 2 + mean_cluster)  # From 1 − ρ − 2n = s, the general form of (6).
    return n * mean_cluster, holes(n, n * sigma), n * shares


def _relative_toppling(rule: Rule) -> Floats:
    return rule.toppling(np.arange(1, MAX_TERMS + 1)) / rule.nu


def _shares(sigma: float, m: Floats) -> Floats:
    """n_k/n by (19)–(21), with each cluster's losses i + 2 generalised to i·m_i + 2."""
    hole = holes(1, sigma)
    x = np.zeros(MAX_TERMS)
    total = x[0] = (sigma + hole) / (m[0] + 2)
    for i in range(2, MAX_TERMS + 1):
        joined = x[: i - 2] @ x[: i - 2][::-1]
        x[i - 1] = (2 * (1 - hole) * x[i - 2] + hole * joined) / (i * m[i - 1] + 2)
        total += x[i - 1]
        # Far above the root the sum runs away, and only its sign matters.
        if total > 3 or max(x[i - 2], x[i - 1]) * i**3 < _NEGLIGIBLE:
            return x[:i]
    return x
