"""The automaton on a small ring as a Markov chain, solved with no closure and no fitted number."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.arrays import Floats, Ints
from engine.errors import NoTheory
from engine.rule import Rule

MAX_CELLS = 20

_MAX_ITERATIONS = 5000
_TOLERANCE = 1e-14


@dataclass(frozen=True)
class Chain:
    """The steady state of a ring of `cells` cells. Row M of each table sums over the states with M
    occupied cells, each weighted by its probability; column k − 1 is for clusters of size k."""

    cells: int
    weight: Floats
    clusters: Floats
    empty_clusters: Floats
    on_filling: Floats  # The change in clusters, summed over the empty cells that could fill.
    # The same for the states just after an avalanche, and their first and second moments of the jump
    # in M until just after the next.
    weight_after: Floats
    clusters_after: Floats
    jump: Floats
    jump_squared: Floats


@dataclass(frozen=True)
class _States:
    """One state for each class under rotation and reflection, in order of occupancy."""

    occupancy: Ints
    target: Ints  # [state, cell]: the state after this cell fills or its cluster empties.
    cluster: Ints  # [state, cell]: the size of the cell's cluster, or 0.
    opposite: Ints  # The state with occupied and empty cells swapped.


@lru_cache(maxsize=16)
def solve(cells: int, rule: Rule) -> Chain:
    states, sizes = _states(cells), np.arange(1, cells + 1)
    rates = np.append(rule.nu, rule.toppling(sizes))[states.cluster]
    full_ring_topples = rates[-1, 0] > 0
    if not full_ring_topples:
        raise NoTheory("with this table the ring fills up and stays full")
    leaving = rates.sum(axis=1)
    empty, chances = states.cluster == 0, rates / leaving[:, None]
    fills, avalanches = _matrix(states, np.where(empty, chances, 0)), _matrix(states, np.where(empty, 0, chances))
    # Fills only ever raise M, so I − fills is triangular, and one solve covers any number in a row.
    filling = splu(sparse.csc_array(sparse.eye_array(len(leaving)) - fills), "NATURAL", diag_pivot_thresh=0)
    after, visits = _from_avalanche_to_avalanche(filling, avalanches)
    steady = visits / leaving
    steady /= steady.sum()

    m = states.occupancy.astype(float)
    following, following_squared = (filling.solve(avalanches @ m**power) for power in (1, 2))
    clusters = np.column_stack([(states.cluster == k).sum(axis=1) / k for k in sizes])
    on_filling = _matrix(states, empty.astype(float)) @ clusters - (cells - m)[:, None] * clusters

    def by_occupancy(probability: Floats, values: Floats) -> Floats:
        return np.asarray(sparse.csr_array((probability, (states.occupancy, np.arange(len(m))))) @ values)

    return Chain(
        cells,
        weight=by_occupancy(steady, np.ones(len(m))),
        clusters=by_occupancy(steady, clusters),
        empty_clusters=by_occupancy(steady, clusters[states.opposite]),
        on_filling=by_occupancy(steady, on_filling),
        weight_after=by_occupancy(after, np.ones(len(m))),
        clusters_after=by_occupancy(after, clusters),
        jump=by_occupancy(after, following - m),
        jump_squared=by_occupancy(after, following_squared - 2 * m * following + m**2),
    )


def _from_avalanche_to_avalanche(filling: Any, avalanches: Any) -> tuple[Floats, Floats]:
    """The steady distribution just after an avalanche, and the visits to each state before the next.

    Unlike an iteration over steps, this converges however slow or periodic the rule is.
    """
    after = np.zeros(avalanches.shape[0])
    after[0] = 1
    for _ in range(_MAX_ITERATIONS):
        visits = filling.solve(after, "T")
        previous, after = after, avalanches.T @ visits
        after /= after.sum()
        if np.abs(after - previous).sum() < _TOLERANCE:
            return after, visits
    raise NoTheory("the chain of this rule converges too slowly")


def _matrix(states: _States, values: Floats) -> "sparse.csr_array[np.float64]":
    source, cell = np.nonzero(values)
    shape = (len(values), len(values))
    return sparse.csr_array((values[source, cell], (source, states.target[source, cell])), shape=shape)


@cache
def _states(cells: int) -> _States:
    full = np.uint32((1 << cells) - 1)

    def turned(bits: np.ndarray, places: int) -> np.ndarray:
        return np.asarray((bits << places | bits >> (cells - places)) & full)

    # A state is the number whose bits are its cells. Each class is named by its smallest member.
    everything = np.arange(1 << cells, dtype=np.uint32)
    smallest, mirrored = everything.copy(), np.zeros_like(everything)
    for i in range(cells):
        np.minimum(smallest, turned(everything, i), out=smallest)
        mirrored[1 << i : 2 << i] = mirrored[: 1 << i] | 1 << (cells - 1 - i)
    smallest = np.minimum(smallest, smallest[mirrored])
    states = everything[smallest == everything]
    states = states[np.argsort(np.bitwise_count(states), kind="stable")]
    number = np.zeros(1 << cells, dtype=np.int32)
    number[states] = np.arange(len(states))

    # Grow each cell's cluster outwards, as a mask of bits.
    ring, cell = states[:, None], np.uint32(1) << np.arange(cells, dtype=np.uint32)
    cluster = ring & cell
    for _ in range(cells):
        cluster |= (turned(cluster, 1) | turned(cluster, cells - 1)) & ring
    return _States(
        occupancy=np.bitwise_count(states).astype(np.int64),
        target=number[smallest[(ring | cell) ^ cluster]],
        cluster=np.bitwise_count(cluster),
        opposite=number[smallest[states ^ full]],
    )
