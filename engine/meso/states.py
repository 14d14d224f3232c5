"""The states of a small ring, and where a hit on each cell leads.

A configuration is the integer whose bits are the cells, with 1 for an occupied one. The rule treats configurations
that differ by a rotation or a reflection alike, so each such class is one state. Its smallest member represents it.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints

_Configurations = NDArray[np.uint32]


@dataclass(frozen=True)
class States:
    """All states of a ring. They are numbered in order of occupancy, from the empty ring to the full one."""

    occupancy: Ints  # [state]: the number of occupied cells, M.
    successor: Ints  # [state, cell]: the state after this cell fills, or after its cluster empties.
    cluster_size: Ints  # [state, cell]: the size of the cell's cluster, or 0 for an empty cell.
    complement: Ints  # [state]: the state with occupied and empty cells swapped.


@cache
def list_states(cells: int) -> States:
    """Return the states of a ring of this many cells."""
    configurations = np.arange(1 << cells, dtype=np.uint32)
    representative_of = _smallest_equivalents(configurations, cells)
    representatives = configurations[representative_of == configurations]
    representatives = representatives[np.argsort(np.bitwise_count(representatives), kind="stable")]

    state_number = np.zeros(1 << cells, dtype=np.int32)  # It is set for the representatives only.
    state_number[representatives] = np.arange(len(representatives))

    # These are masks of bits, which broadcast to [state, cell].
    ring = representatives[:, None]
    cell = np.uint32(1) << np.arange(cells, dtype=np.uint32)
    cluster = _cluster_masks(ring, cell, cells)
    after_hit = (ring | cell) ^ cluster  # An empty cell has no cluster, so it fills.

    swapped = representatives ^ _full_ring(cells)
    return States(
        occupancy=np.bitwise_count(representatives).astype(np.int64),
        successor=state_number[representative_of[after_hit]],
        cluster_size=np.bitwise_count(cluster),
        complement=state_number[representative_of[swapped]],
    )


def _smallest_equivalents(configurations: _Configurations, cells: int) -> _Configurations:
    """Return the smallest rotation or reflection of each configuration. They must be all of them, in order."""
    smallest_rotation = configurations.copy()
    for places in range(cells):
        np.minimum(smallest_rotation, _rotate(configurations, places, cells), out=smallest_rotation)

    # A configuration whose highest bit is `bit` is a smaller one plus that bit, and so is its mirror image.
    mirror_image = np.zeros_like(configurations)
    for bit in range(cells):
        mirrored_bit = 1 << (cells - 1 - bit)
        mirror_image[1 << bit : 2 << bit] = mirror_image[: 1 << bit] | mirrored_bit

    return np.minimum(smallest_rotation, smallest_rotation[mirror_image])


def _cluster_masks(ring: _Configurations, cell: _Configurations, cells: int) -> _Configurations:
    """Return the bits of the cluster that contains `cell`, by growing it outwards. An empty cell gives 0."""
    cluster = ring & cell
    for _ in range(cells):
        neighbours = _rotate(cluster, 1, cells) | _rotate(cluster, cells - 1, cells)
        cluster |= neighbours & ring
    return cluster


def _rotate(configurations: _Configurations, places: int, cells: int) -> _Configurations:
    return np.asarray((configurations << places | configurations >> (cells - places)) & _full_ring(cells))


def _full_ring(cells: int) -> np.uint32:
    return np.uint32((1 << cells) - 1)
