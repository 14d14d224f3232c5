"""Extrapolation from small rings to a large one.

The first axis of `by_ring` holds the values of a quantity on successive sizes of RING_SIZES, ending with the largest.
"""

import numpy as np

from engine.arrays import Floats
from engine.meso.chain import MAX_CELLS

_RING_SPACING = 2
RING_SIZES = tuple(range(MAX_CELLS - 3 * _RING_SPACING, MAX_CELLS + 1, _RING_SPACING))
# `limit` reads only this many of the largest rings.
RINGS_FOR_LIMIT = 3

# Values are extrapolated only if each difference between rings is less than this share of the one before.
_MAX_RATIO = 0.6
# Otherwise the uncertainty is this many times the last difference.
_UNCONVERGED_DIFFERENCES = 5
_RELATIVE_ROUNDING_ERROR = 1e-14


def limit(by_ring: Floats) -> Floats:
    """Return the value on a large ring, from the last three rings, by Aitken's Δ² method.

    For values x₁, x₂ and x₃, let r = (x₃ − x₂)/(x₂ − x₁). If the differences go on shrinking by this ratio, the limit
    is x₃ + (x₃ − x₂)·r/(1 − r). Where they shrink too slowly, the result is x₃ itself.
    """
    previous_difference = by_ring[-2] - by_ring[-3]
    last_difference = by_ring[-1] - by_ring[-2]
    zeros = np.zeros_like(last_difference)
    ratio = np.divide(last_difference, previous_difference, out=zeros, where=_converges(by_ring))
    return np.asarray(by_ring[-1] + last_difference * ratio / (1 - ratio))


def uncertainty(by_ring: Floats, size: int | None) -> Floats:
    """Return how far `limit` may lie from the value on a ring of this size, or on a large ring if it is None.

    Where the rings converge, this is how far the limit moved with the last ring, plus a tenth of the distance that
    was extrapolated. Elsewhere it is several times the last difference. It needs four rings.
    """
    best = limit(by_ring)
    moved_with_last_ring = np.abs(best - limit(by_ring[:-1]))
    extrapolated_distance = np.abs(best - by_ring[-1])
    last_difference = np.abs(by_ring[-1] - by_ring[-2])
    error = np.where(
        _converges(by_ring),
        moved_with_last_ring + extrapolated_distance / 10,
        _UNCONVERGED_DIFFERENCES * last_difference,
    )

    if size is not None:
        # A ring of little more than MAX_CELLS cells is itself still on its way to the limit.
        remaining_share = _MAX_RATIO ** ((size - MAX_CELLS) / _RING_SPACING)
        error = error + remaining_share * extrapolated_distance
    return np.asarray(error + _RELATIVE_ROUNDING_ERROR * np.abs(best))


def _converges(by_ring: Floats) -> np.ndarray:
    """Return where the differences between the last three rings shrink fast enough to be extrapolated."""
    previous_difference = by_ring[-2] - by_ring[-3]
    last_difference = by_ring[-1] - by_ring[-2]
    return np.abs(last_difference) < _MAX_RATIO * np.abs(previous_difference)
