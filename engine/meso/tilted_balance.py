"""The balance equations away from equilibrium: clusters of size k are weighted by x^k, and gaps of size j by y^j.

Clusters and gaps alternate on the ring, so Σ p_k x^k · Σ q_j y^j = 1 fixes y, and x chooses the density
ρ = <k>/(<k> + <j>).
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit

from engine.arrays import Floats
from engine.meso import balance
from engine.rule import Rule

# Tilting towards high densities brings out the tail, so that is followed much further than at equilibrium.
MAX_TERMS, _NEGLIGIBLE = 32_768, 1e-200
_LOWEST_LOG, _HIGHEST_LOG = -12.0, 12.0
# The last quarter of the terms may hold so much of Σ k³ p_k x^k, or of Σ j q_j y^j. With more, the sum is not known.
_TAIL_SHARE = 0.01
# Points are added until neighbours differ by no more than this in ln(ρ/(1 − ρ)), and in the logarithm of the first sum.
_ODDS_STEP, _LOG_STEP, _REFINEMENTS = 0.08, 0.25, 24
_DENSITIES = (1e-4, 0.999)


Summarise = Callable[[Floats, Floats], dict[str, Floats]]


def solve(rule: Rule, sigma: float, summarise: Summarise) -> tuple[Floats, dict[str, Floats]]:
    """Rising densities, and at each what `summarise(rho, n_k)` makes of n_k, which is too long to keep.

    `sigma` is s/n at equilibrium.
    """
    m = rule.toppling(np.arange(1, MAX_TERMS + 1)) / rule.nu
    clusters = balance.cluster_shares(sigma, m, _NEGLIGIBLE)
    gaps = balance.gap_shares(sigma, m, clusters)
    tilt = _Tilt(clusters, gaps, summarise)
    points = [tilt.at(log_x) for log_x in (_LOWEST_LOG, 0, _HIGHEST_LOG)]
    for _ in range(_REFINEMENTS):
        middles = [(low.log_x + high.log_x) / 2 for low, high in pairwise(points) if _are_too_far_apart(low, high)]
        points = sorted([*points, *map(tilt.at, middles)], key=lambda point: point.log_x)
    summaries = [point.summary for point in points if point.summary]
    rho = np.array([point.rho for point in points if point.summary])
    return rho, {name: np.concatenate([each[name] for each in summaries]) for name in (summaries or [{}])[0]}


class _Point(NamedTuple):
    log_x: float
    rho: float
    log_third_moment: float
    summary: dict[str, Floats] | None  # None where the sums are not known.


def _are_too_far_apart(low: _Point, high: _Point) -> bool:
    if not (low.summary or high.summary):
        # There is nothing to find between these, unless they lie on either side of all that can be used.
        return low.log_x < 0 <= high.log_x and high.rho - low.rho > _ODDS_STEP
    odds_step = abs(logit(high.rho) - logit(low.rho))
    return bool(odds_step > _ODDS_STEP or abs(high.log_third_moment - low.log_third_moment) > _LOG_STEP)


class _Tilt:
    def __init__(self, clusters: Floats, gaps: Floats, summarise: Summarise) -> None:
        self._summarise = summarise
        with np.errstate(divide="ignore"):
            self._log_p, self._log_q = np.log(clusters / clusters.sum()), np.log(gaps / gaps.sum())
        self._k, self._j = np.arange(1.0, len(clusters) + 1), np.arange(1.0, len(gaps) + 1)

    def at(self, log_x: float) -> _Point:
        log_sum, p = _normalised(self._log_p + log_x * self._k)
        # As j ≥ 1, ln Σ q_j y^j is at least as far from zero as ln y is.
        reach = abs(log_sum) + 1e-9
        log_y = brentq(lambda log_y: _normalised(self._log_q + log_y * self._j)[0] + log_sum, -reach, reach, xtol=1e-15)
        _, q = _normalised(self._log_q + log_y * self._j)
        third, mean_cluster, mean_gap = p * self._k**3, p @ self._k, q @ self._j
        rho = float(mean_cluster / (mean_cluster + mean_gap))
        is_known = max(_tail_share(third), _tail_share(q * self._j)) < _TAIL_SHARE
        summary = None
        if is_known and _DENSITIES[0] < rho < _DENSITIES[1]:
            summary = self._summarise(np.array([rho]), p[None] / (mean_cluster + mean_gap))
        return _Point(log_x, rho, float(np.log(third.sum())), summary)


def _normalised(logs: Floats) -> tuple[float, Floats]:
    """The logarithm of the sum of the exponentials, and each as a share of that."""
    largest = logs.max()
    weights = np.exp(logs - largest)
    total = weights.sum()
    return float(largest + np.log(total)), weights / total


def _tail_share(terms: Floats) -> float:
    return float(terms[3 * len(terms) // 4 :].sum() / terms.sum())
