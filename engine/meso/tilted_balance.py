"""The balance equations away from equilibrium, by exponential tilting.

At equilibrium, p_k is the share of clusters that have size k, and q_j that of gaps of size j (see `balance`). Tilting
weights them as p_k x^k and q_j y^j. Clusters and gaps alternate on the ring, so

    Σ p_k x^k · Σ q_j y^j = 1

fixes y for each x. With the means <k> and <j> under those weights, there are n = 1/(<k> + <j>) clusters per cell,
and the density is ρ = n<k>. It rises with x, and x = 1 is the equilibrium.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import logit

from engine.arrays import Floats
from engine.meso import balance
from engine.rule import Rule

# Tilting towards high densities brings out the tail of p_k, so that is followed much further than at equilibrium.
MAX_TERMS = 32_768
_NEGLIGIBLE_TERM = 1e-200
# A sum counts as converged if the last quarter of its terms holds less than this share of it.
_MAX_TAIL_SHARE = 0.01

# The equations are solved for ln x within this distance of zero, and for densities between these two.
_MAX_LOG_X = 12.0
_MIN_DENSITY = 1e-4
_MAX_DENSITY = 0.999

# Intervals of ln x are halved until their ends differ by no more than these steps, or this many times.
_MAX_LOGIT_STEP = 0.08  # In ln(ρ/(1 − ρ)).
_MAX_LOG_MOMENT_STEP = 0.25  # In ln <k³>.
_MAX_REFINEMENTS = 24

Summary = TypeVar("Summary")


def solve(rule: Rule, sigma: float, summarise: Callable[[Floats, Floats], Summary]) -> tuple[Floats, list[Summary]]:
    """Solve the tilted equations on a grid of densities that is fine enough to interpolate.

    `sigma` is σ of the balance equations at equilibrium. n_k is too long to keep for every density, so it is reduced
    at once by `summarise(rho, n_k)`, whose arguments have a first axis of length 1 for the density.

    Returns the densities in rising order, and the summary of each.
    """
    m = balance.relative_toppling(rule, MAX_TERMS)
    p = balance.cluster_shares(sigma, m, _NEGLIGIBLE_TERM)
    q = balance.gap_shares(sigma, m, p)
    equations = _TiltedEquations(p, q, summarise)

    points = [equations.solve_at(log_x) for log_x in (-_MAX_LOG_X, 0, _MAX_LOG_X)]
    for _ in range(_MAX_REFINEMENTS):
        middles = [(low.log_x + high.log_x) / 2 for low, high in pairwise(points) if _are_too_far_apart(low, high)]
        points += [equations.solve_at(log_x) for log_x in middles]
        points.sort(key=lambda point: point.log_x)

    densities = [point.rho for point in points if point.summary is not None]
    summaries = [point.summary for point in points if point.summary is not None]
    return np.array(densities), summaries


@dataclass(frozen=True)
class _Point(Generic[Summary]):
    """The solution at one value of x."""

    log_x: float
    rho: float
    log_third_moment: float  # ln <k³>
    summary: Summary | None  # None if the point is unusable: its sums have not converged, or ρ is out of range.


def _are_too_far_apart(low: _Point[Summary], high: _Point[Summary]) -> bool:
    """Return whether these neighbouring points need another one between them."""
    if low.summary is None and high.summary is None:
        # There is nothing to find between two unusable points, unless all usable ones lie between them.
        encloses_equilibrium = low.log_x < 0 <= high.log_x
        return encloses_equilibrium and high.rho - low.rho > _MAX_LOGIT_STEP
    logit_step = abs(logit(high.rho) - logit(low.rho))
    log_moment_step = abs(high.log_third_moment - low.log_third_moment)
    return bool(logit_step > _MAX_LOGIT_STEP or log_moment_step > _MAX_LOG_MOMENT_STEP)


class _TiltedEquations(Generic[Summary]):
    """Tilts the equilibrium shares `p` and `q`. It works with logarithms, since x^k would overflow."""

    def __init__(self, p: Floats, q: Floats, summarise: Callable[[Floats, Floats], Summary]) -> None:
        self._summarise = summarise
        self._k = np.arange(1.0, len(p) + 1)
        self._j = np.arange(1.0, len(q) + 1)
        with np.errstate(divide="ignore"):
            self._log_p = np.log(p / p.sum())
            self._log_q = np.log(q / q.sum())

    def solve_at(self, log_x: float) -> _Point[Summary]:
        """Return the density and the summary of n_k for this ln x."""
        log_cluster_sum, tilted_p = _normalise(self._log_p + log_x * self._k)
        log_y = self._solve_for_log_y(log_cluster_sum)
        _, tilted_q = _normalise(self._log_q + log_y * self._j)

        mean_cluster = tilted_p @ self._k
        mean_gap = tilted_q @ self._j
        cells_per_cluster = mean_cluster + mean_gap
        rho = float(mean_cluster / cells_per_cluster)

        third_moment_terms = tilted_p * self._k**3
        mean_gap_terms = tilted_q * self._j
        has_converged = max(_tail_share(third_moment_terms), _tail_share(mean_gap_terms)) < _MAX_TAIL_SHARE
        summary = None
        if has_converged and _MIN_DENSITY < rho < _MAX_DENSITY:
            n_k = tilted_p / cells_per_cluster
            summary = self._summarise(np.array([rho]), n_k[np.newaxis])
        return _Point(log_x, rho, float(np.log(third_moment_terms.sum())), summary)

    def _solve_for_log_y(self, log_cluster_sum: float) -> float:
        """Return the ln y at which ln Σ q_j y^j + ln Σ p_k x^k = 0, given the second of these terms."""

        def residual(log_y: float) -> float:
            log_gap_sum, _ = _normalise(self._log_q + log_y * self._j)
            return log_gap_sum + log_cluster_sum

        # Since j ≥ 1, ln Σ q_j y^j is at least as far from zero as ln y is. That brackets the root.
        bound = abs(log_cluster_sum) + 1e-9
        return brentq(residual, -bound, bound, xtol=1e-15)


def _normalise(log_terms: Floats) -> tuple[float, Floats]:
    """Return the logarithm of the sum of the terms, and each term's share of that sum, given their logarithms."""
    largest = log_terms.max()
    scaled_terms = np.exp(log_terms - largest)
    scaled_sum = scaled_terms.sum()
    return float(largest + np.log(scaled_sum)), scaled_terms / scaled_sum


def _tail_share(terms: Floats) -> float:
    """Return the share of the sum that the last quarter of the terms holds."""
    return float(terms[3 * len(terms) // 4 :].sum() / terms.sum())
