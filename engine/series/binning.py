"""Sorting a series' increments into bins by where they start."""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

MIN_PAIRS = 20
# The columns of the sums. u is x less its bin's edge, and d the increment.
COUNT, U, UU, D, DD, DDD, DDDD = range(7)

_SAMPLE = 50_000
_LOOKUP = 4096


def choose_edges(values: Floats, bins: int | None) -> Floats:
    """The lowest value of each bin; the first and the last bin are open outwards.

    Widths go as 1/√density. That is nearly even for a bell curve and logarithmic in a heavy tail. Edges
    are values that occur, so a bin of quantised data holds whole levels, and none is empty.
    """
    some = values if len(values) <= _SAMPLE else values[np.random.default_rng(0).integers(len(values), size=_SAMPLE)]
    sample = np.sort(some[np.isfinite(some)])
    if len(sample) < min(len(some), 1000):
        some, sample = values, np.sort(values[np.isfinite(values)])
    valid = len(sample) * len(values) / len(some)
    bins = bins or int(np.clip(round(valid ** (1 / 3)), 3, 50))
    edges = np.unique(sample)
    if len(edges) > bins:
        ranks = np.linspace(0, len(sample) - 1, min(len(sample) // 4 + 2, 20 * bins)).astype(int)
        measure = np.append(0, np.cumsum(np.sqrt(np.diff(sample[ranks]))))
        places = np.interp(np.arange(1, bins) / bins * measure[-1], measure, ranks)
        edges = np.unique(np.append(sample[0], sample[np.ceil(places).astype(int)]))
    # Thin bins join their neighbours, with a margin for the values that begin no pair.
    least = max(2 * MIN_PAIRS * len(sample) / valid, 5)
    kept, below = [edges[0]], 0
    for edge, rank in zip(edges[1:], np.searchsorted(sample, edges[1:]), strict=True):
        if rank - below >= least and len(sample) - rank >= least:
            kept, below = [*kept, edge], rank
    return np.array(kept)


def sum_increments(values: Floats, edges: Floats, lag: int) -> Floats:
    """The sums of each bin, over the pairs `lag` apart that have no NaN in or between them."""
    sums = np.zeros((len(edges), DDDD + 1))
    scale = (_LOOKUP - 1) / (edges[-1] - edges[0]) if len(edges) > 1 else 0.0
    # A table gives a bin at or below the right one, and a short walk finds that.
    starts = edges[0] + (np.arange(_LOOKUP) - 0.5) / (scale or 1)
    lookup = np.maximum(np.searchsorted(edges, starts, side="right") - 1, 0)
    readable = values.view()
    readable.flags.writeable = False  # The kernel is compiled for one type, so all arrays are given this one.
    _accumulate(readable, np.append(edges, np.inf), lookup, scale, lag, sums)
    return sums


def mean_intervals(values: Floats, times: Floats, edges: Floats, lag: int) -> Floats:
    """The mean time between the values of those pairs, in each bin."""
    broken = np.append(0, np.cumsum(~np.isfinite(values), dtype=np.int32))
    (starts,) = np.nonzero(broken[lag + 1 :] == broken[: -lag - 1])
    which = np.searchsorted(edges[1:], values[starts], side="right")
    count = np.maximum(np.bincount(which, minlength=len(edges)), 1)
    return np.bincount(which, times[starts + lag] - times[starts], len(edges)) / count


@kernel
def _accumulate(values: Floats, edges: Floats, lookup: np.ndarray, scale: float, lag: int, sums: Floats) -> None:
    unbroken = 0
    for end in range(len(values)):
        unbroken = unbroken + 1 if abs(values[end]) < np.inf else 0
        if unbroken > lag:
            x = values[end - lag]
            i = np.uint32(lookup[np.uint32(min(max((x - edges[0]) * scale, 0.0), _LOOKUP - 1.0))])
            while x >= edges[i + 1]:
                i = np.uint32(i + 1)
            u, d = x - edges[i], values[end] - x
            sums[i, COUNT] += 1
            sums[i, U] += u
            sums[i, UU] += u * u
            sums[i, D] += d
            sums[i, DD] += d * d
            sums[i, DDD] += d * d * d
            sums[i, DDDD] += (d * d) * (d * d)
