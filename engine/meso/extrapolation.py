"""From small rings to a large one. The first axis of `rings` has the values on rings of ascending size."""

import numpy as np

from engine.arrays import Floats
from engine.meso.chain import MAX_CELLS

RINGS = tuple(range(MAX_CELLS - 6, MAX_CELLS + 1, 2))

# Differences that shrink more slowly than this from ring to ring are not extrapolated.
_SLOWEST_RATIO = 0.6


def limit(rings: Floats) -> Floats:
    """That of the last three, by Aitken's Δ² where they close in geometrically."""
    first, second = rings[-2] - rings[-3], rings[-1] - rings[-2]
    ratio = np.divide(second, first, out=np.zeros_like(first), where=np.abs(second) < _SLOWEST_RATIO * np.abs(first))
    return np.asarray(rings[-1] + second * ratio / (1 - ratio))


def uncertainty(rings: Floats, size: int | None) -> Floats:
    """How far the limit may lie from the value on a ring of this size.

    It is how far the limit moved with the last ring, and a part of the way that it was extrapolated. Where the
    rings close in too slowly for that, it is several of their last differences.
    """
    best, last_step = limit(rings), np.abs(rings[-1] - rings[-2])
    closes_in = last_step < _SLOWEST_RATIO * np.abs(rings[-2] - rings[-3])
    doubt = np.where(closes_in, np.abs(best - limit(rings[:-1])) + np.abs(best - rings[-1]) / 10, 5 * last_step)
    # A ring of little more than MAX_CELLS is itself still on its way to the limit.
    on_its_way = 0 if size is None else _SLOWEST_RATIO ** ((size - MAX_CELLS) / 2)
    return np.asarray(doubt + on_its_way * np.abs(best - rings[-1]) + 1e-14 * np.abs(best))
