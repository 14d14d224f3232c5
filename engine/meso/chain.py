"""The automaton on a small ring as a Markov chain, solved with no closure and no fitted number.

The chain is followed from one change of the lattice to the next, leaving out the steps in which the particle
rebounds. A change is either a fill or an avalanche, so the transition matrix is F + A, with a row for each state
before the change. Any number of fills in a row is I + F + F² + … = (I − F)⁻¹. So the chain from just after one
avalanche to just after the next has the matrix (I − F)⁻¹A.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.meso.states import States, list_states
from engine.rule import Rule

# The largest ring that is solved.
MAX_CELLS = 20

_MAX_ITERATIONS = 5000
# The iteration has converged when the probabilities change by less than this in all.
_TOLERANCE = 1e-14

_Matrix: TypeAlias = "sparse.csr_array[np.float64]"


@dataclass(frozen=True)
class Chain:
    """The steady state of a ring of `cells` cells, as tables over the number M of occupied cells.

    Row M of a table is Σ probability × quantity, over the states with M occupied cells. So the sum of the rows is the
    mean of the quantity, and a row divided by that of `weight` (or `weight_after`) is its mean at that M. In a table
    with columns, column k − 1 is for clusters of size k.
    """

    cells: int
    steady: Floats  # [state]: its probability over all steps, π.
    after_avalanche: Floats  # [state]: its probability just after an avalanche, π′.

    # With the probabilities of the states over all steps:
    weight: Floats  # The probability of M.
    clusters: Floats  # The number of clusters.
    empty_clusters: Floats  # The number of empty clusters.
    change_on_filling: Floats  # The change in the number of clusters, summed over the empty cells that could fill.

    # With the probabilities of the states just after an avalanche:
    weight_after: Floats  # The probability of M.
    clusters_after: Floats  # The number of clusters.
    jump: Floats  # The change in M until just after the next avalanche.
    jump_squared: Floats  # The square of that change.
    next_weight: Floats  # [M, M′]: the probability of M, and then of M′ just after the next avalanche.


@dataclass(frozen=True)
class Transitions:
    """The changes of a ring's lattice under a rule."""

    leaving_rate: Floats  # [state]: the number of changes per unit of time, which is one step per cell.
    fills: _Matrix  # F
    avalanches: _Matrix  # A
    fill_solver: Any  # Its `solve` multiplies a vector by (I − F)⁻¹.

    @classmethod
    def of(cls, cells: int, rule: Rule) -> Self:
        """Return the transitions of a ring of up to MAX_CELLS cells. Raises NoTheory if a full ring stays full."""
        states = list_states(cells)
        rates = _rates_of_change(states, cells, rule)
        leaving_rate = rates.sum(axis=1)
        probabilities = rates / leaving_rate[:, None]
        is_empty = states.cluster_size == 0
        fills = _transition_matrix(states, np.where(is_empty, probabilities, 0))
        avalanches = _transition_matrix(states, np.where(is_empty, 0, probabilities))
        return cls(leaving_rate, fills, avalanches, _factorise_fills(fills))

    def after_next_avalanche(self, quantity: Floats) -> Floats:
        """Return, from each state, the mean that a quantity has just after the next avalanche: (I − F)⁻¹A f."""
        return np.asarray(self.fill_solver.solve(self.avalanches @ quantity))

    def until_next_avalanche(self, quantity: Floats) -> Floats:
        """Return, from each state, the mean integral of a quantity over the time until the next avalanche."""
        return np.asarray(self.fill_solver.solve(quantity / self.leaving_rate))

    def rate_of_change(self, quantity: Floats) -> Floats:
        """Return, in each state, the mean change of a quantity per unit of time. This is the chain's generator."""
        after_next_change = self.fills @ quantity + self.avalanches @ quantity
        return np.asarray(self.leaving_rate * (after_next_change - quantity))


@lru_cache(maxsize=16)
def solve(cells: int, rule: Rule) -> Chain:
    """Return the steady state of a ring of up to MAX_CELLS cells.

    Raises NoTheory if a full ring stays full, or if the iteration does not converge.
    """
    states = list_states(cells)
    transitions = Transitions.of(cells, rule)
    after_avalanche, visits = _iterate_over_avalanches(transitions.fill_solver, transitions.avalanches)
    # Each visit to a state lasts for a time that is inversely proportional to the rate of leaving it.
    steady = visits / transitions.leaving_rate
    steady /= steady.sum()

    # From each state, the means of M′ and M′², where M′ is the occupancy just after the next avalanche.
    occupancy = states.occupancy.astype(float)
    next_occupancy = transitions.after_next_avalanche(occupancy)
    next_occupancy_squared = transitions.after_next_avalanche(occupancy**2)
    jump = next_occupancy - occupancy
    jump_squared = next_occupancy_squared - 2 * occupancy * next_occupancy + occupancy**2
    has_occupancy = np.eye(cells + 1)[states.occupancy]  # [state, M]
    next_occupancy_distribution = transitions.after_next_avalanche(has_occupancy)

    clusters = _count_clusters(states, cells)
    is_empty = states.cluster_size == 0
    clusters_after_each_fill = _transition_matrix(states, is_empty.astype(float)) @ clusters
    empty_cells = cells - occupancy
    change_on_filling = clusters_after_each_fill - empty_cells[:, None] * clusters

    ones = np.ones(len(occupancy))
    return Chain(
        cells,
        steady=steady,
        after_avalanche=after_avalanche,
        weight=_sum_by_occupancy(states, steady, ones),
        clusters=_sum_by_occupancy(states, steady, clusters),
        empty_clusters=_sum_by_occupancy(states, steady, clusters[states.complement]),
        change_on_filling=_sum_by_occupancy(states, steady, change_on_filling),
        weight_after=_sum_by_occupancy(states, after_avalanche, ones),
        clusters_after=_sum_by_occupancy(states, after_avalanche, clusters),
        jump=_sum_by_occupancy(states, after_avalanche, jump),
        jump_squared=_sum_by_occupancy(states, after_avalanche, jump_squared),
        next_weight=_sum_by_occupancy(states, after_avalanche, next_occupancy_distribution),
    )


def _rates_of_change(states: States, cells: int, rule: Rule) -> Floats:
    """Return the probability that a hit changes the lattice, as [state, cell]: ν if the cell is empty, or else μ_k."""
    mu_k = rule.toppling(np.arange(1, cells + 1))
    mu_of_full_ring = mu_k[-1]
    if mu_of_full_ring == 0:
        raise NoTheory("with this table the ring fills up and stays full")
    rate_by_cluster_size = np.append(rule.nu, mu_k)
    return rate_by_cluster_size[states.cluster_size]


def _transition_matrix(states: States, values: Floats) -> _Matrix:
    """Return the matrix [state, next state] that adds up `values[state, cell]` over the cells that lead there."""
    state, cell = np.nonzero(values)
    next_state = states.successor[state, cell]
    state_count = len(values)
    return sparse.csr_array((values[state, cell], (state, next_state)), shape=(state_count, state_count))


def _factorise_fills(fills: _Matrix) -> Any:
    """Return the LU factorisation of I − F, whose `solve` multiplies a vector by (I − F)⁻¹.

    A fill only ever raises M, and the states are in order of M. So I − F is triangular, and needs no reordering.
    """
    identity = sparse.eye_array(fills.shape[0])
    return splu(sparse.csc_array(identity - fills), permc_spec="NATURAL", diag_pivot_thresh=0)


def _iterate_over_avalanches(fill_solver: Any, avalanches: _Matrix) -> tuple[Floats, Floats]:
    """Return the steady distribution π′ just after an avalanche, and the mean visits v to each state before the next.

    This is the power iteration v = π′(I − F)⁻¹, π′ = vA, from the empty ring. Unlike an iteration over steps, it
    converges however slow or periodic the rule is.
    """
    distribution = np.zeros(avalanches.shape[0])
    distribution[0] = 1
    for _ in range(_MAX_ITERATIONS):
        previous = distribution
        visits = fill_solver.solve(previous, trans="T")
        distribution = avalanches.T @ visits
        distribution /= distribution.sum()
        if np.abs(distribution - previous).sum() < _TOLERANCE:
            return distribution, visits
    raise NoTheory("the Markov chain of this rule converges too slowly")


def _count_clusters(states: States, cells: int) -> Floats:
    """Return the number of clusters of size k, as [state, k − 1]. It is the number of cells in them, over k."""
    return np.column_stack([(states.cluster_size == k).sum(axis=1) / k for k in np.arange(1, cells + 1)])


def _sum_by_occupancy(states: States, probability: Floats, quantity: Floats) -> Floats:
    """Return a table of `Chain`: its row M is Σ probability × quantity, over the states with M occupied cells."""
    state = np.arange(len(probability))
    weights = sparse.csr_array((probability, (states.occupancy, state)))
    return np.asarray(weights @ quantity)
