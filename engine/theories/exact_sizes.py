"""The distribution of cluster sizes on a large ring, extrapolated from those on small rings.

Small rings give n_k only for small k. That part is the head of the distribution, and the tail continues it as a
geometric series. `n_k_by_ring` has n_k from k = 1 on successive sizes of RING_SIZES, ending with the largest.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.meso import extrapolation
from engine.rule import Rule
from engine.theories.accuracy import MAX_ERROR_EXPONENT
from engine.theories.base import MAX_CURVE_K

# The head goes on for as long as the two largest rings agree to within this share.
_PAPER_RULE_AGREEMENT = 2e-4
_OTHER_RULE_AGREEMENT = 1e-2
# It has at least this many sizes, however little the rings agree, and no more than the smallest ring can hold.
_MIN_HEAD_SIZES = 4
_MAX_HEAD_SIZES = extrapolation.RING_SIZES[0]

# With each size, the tail's expected error grows by this many times the uncertainty of its ratio.
_TAIL_ERROR_FACTOR = 4


class Extrapolated(NamedTuple):
    """A distribution from k = 1, and the expected relative error of each value."""

    n_k: Floats
    errors: Floats


def required_agreement(rule: Rule) -> float:
    """Return the share within which the two largest rings must agree on a value for it to be extrapolated."""
    return _PAPER_RULE_AGREEMENT if rule.is_paper else _OTHER_RULE_AGREEMENT


def extrapolate_head(n_k_by_ring: list[Floats], rule: Rule) -> Extrapolated:
    """Extrapolate n_k for as long as the two largest rings agree. Its errors are their relative differences."""
    table = np.array([n_k[:_MAX_HEAD_SIZES] for n_k in n_k_by_ring[-extrapolation.RINGS_FOR_LIMIT :]])
    with np.errstate(divide="ignore", invalid="ignore"):
        differences = np.nan_to_num(np.abs(table[-2] / table[-1] - 1))

    length = max(_MIN_HEAD_SIZES, count_leading(differences <= required_agreement(rule)))
    return Extrapolated(extrapolation.limit(table)[:length], differences[:length])


def extrapolate_with_tail(n_k_by_ring: list[Floats], rule: Rule) -> Extrapolated:
    """Extrapolate n_k, and continue it up to MAX_CURVE_K with its last ratio.

    If the head ends at K, then n_{K+j} = n_K·r^j, where r = n_K/n_{K−1}. The ratio is uncertain by as much as it
    changed in the last step, plus the error of n_K. So the tail's error grows exponentially with j.
    """
    head, head_errors = extrapolate_head(n_k_by_ring, rule)
    tail_length = MAX_CURVE_K - len(head)
    has_died_out = not head[-3:].all()  # The last two ratios need three values that are not zero.
    if has_died_out:
        return Extrapolated(np.pad(head, (0, tail_length)), np.pad(head_errors, (0, tail_length)))

    j = np.arange(1, tail_length + 1)
    ratio = head[-1] / head[-2]
    tail = head[-1] * ratio**j

    previous_ratio = head[-2] / head[-3]
    ratio_uncertainty = abs(ratio / previous_ratio - 1) + head_errors[-1]
    tail_errors = np.expm1(np.minimum(_TAIL_ERROR_FACTOR * ratio_uncertainty * j, MAX_ERROR_EXPONENT))
    return Extrapolated(np.append(head, tail), np.append(head_errors, tail_errors))


def count_leading(flags: np.ndarray) -> int:
    """Return how many of the flags are true before the first one that is false."""
    return int(np.logical_and.accumulate(flags).sum())
