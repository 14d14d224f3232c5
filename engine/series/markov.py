"""Does a series remember more than its present value?"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from engine.arrays import Floats

MIN_TRIPLES = 50

_MOST = 2 * 10**6


class MarkovTest(NamedTuple):
    """`correlation` is that of successive steps, given the value between them. All are NaN if data are few."""

    p_value: float
    statistic: float
    correlation: float


def markov_test(values: Floats, edges: Floats, lag: int) -> MarkovTest:
    """Test whether the next step depends on the last two, once the present value is known.

    Each quantity is first freed of its dependence on the present value, by a straight line in each
    bin. In a Markov series three products of what remains then average zero: the next step with the
    last, with the one before, and their sizes. The statistic weighs the three means by their own
    covariance (Shah and Peters's generalised covariance measure), so it is χ² with three degrees of
    freedom whatever the shapes of a and b. Up to two million stretches are used.
    """
    starts = _unbroken(values, lag)
    if len(starts) < MIN_TRIPLES:
        return MarkovTest(math.nan, math.nan, math.nan)
    earliest, earlier, now, later = (values[starts + k * lag] for k in range(4))
    which = np.maximum(np.searchsorted(edges, now, side="right") - 1, 0)
    count = np.maximum(np.bincount(which), 1)

    def centred(y: Floats) -> Floats:
        return np.asarray(y - (np.bincount(which, y) / count)[which])

    u = centred(now)
    spread = np.bincount(which, u * u)
    spread[spread <= 1e-20 * np.bincount(which, now * now)] = np.inf  # A bin of one level has no slope.

    def remainder(y: Floats) -> Floats:
        y = centred(y)
        return np.asarray(y - (np.bincount(which, u * y) / spread)[which] * u)

    following, last, before = remainder(later - now), remainder(now - earlier), remainder(earlier - earliest)
    if min(following.std(), last.std()) <= 1e-9 * now.std():
        return MarkovTest(math.nan, math.nan, math.nan)
    following, last, before = following / following.std(), last / last.std(), before / last.std()
    products = np.array([following * last, following * before, remainder(np.abs(following)) * remainder(np.abs(last))])
    total = products.sum(axis=1)
    statistic = float(total @ np.linalg.pinv(products @ products.T) @ total)
    return MarkovTest(float(chdtrc(3, statistic)), statistic, float(products[0].mean()))


def _unbroken(values: Floats, lag: int) -> np.ndarray:
    """Where stretches of three lags begin that have no missing value."""
    broken = np.cumsum(np.append(False, ~np.isfinite(values)), dtype=np.int32)
    (found,) = np.nonzero(broken[3 * lag + 1 :: lag] == broken[: max(len(values) - 3 * lag, 0) : lag])
    return lag * found[:: max(-(-len(found) // _MOST), 1)]
