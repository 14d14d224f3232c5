"""The `exact` theory, which comes from the automaton's Markov chain.

A ring of up to MAX_CELLS cells is solved as it is. A larger ring is extrapolated from such small ones, but only under a
rule for which they converge well. For γ = 1, the averages are known in closed form even if they do not.
"""

from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from engine.arrays import Floats
from engine.checks import MAX_SIZE
from engine.errors import NoTheory
from engine.meso import chain, extrapolation
from engine.meso.chain import MAX_CELLS, Chain
from engine.rule import Rule
from engine.theories import approximate
from engine.theories.accuracy import format_absolute, format_relative
from engine.theories.base import NO_VALUES, Averages, Theory
from engine.theories.exact_curves import LargeRingCurves, SmallRingCurves
from engine.theories.exact_sizes import extrapolate_head, extrapolate_with_tail

# A smaller ring that is too large to solve gets no curves, because they leave out the terms in 1/N².
# Under the paper's rule those are 2% of b at N = 100, and 8% at this size.
_MIN_SIZE_FOR_CURVES = 50

# The extrapolation is offered only if its relative uncertainty in ρ, <i> and <w> is at most this.
_MAX_UNCERTAINTY = 2e-3
# The error that is stated for n, <i> and <w> is this many times that uncertainty.
_STATED_ERROR_FACTOR = 2


def solve(size: int | None, rule: Rule) -> Theory:
    """Return the `exact` theory. Raises NoTheory if the ring is too large to solve, and cannot be extrapolated."""
    if size is not None and size <= MAX_CELLS:
        return _from_small_ring(chain.solve(size, rule), rule)

    needs_small_ring = f"the exact theory needs N ≤ {MAX_CELLS} for this rule"
    if _long_clusters_outlive_short_ones(size, rule):
        raise NoTheory(f"{needs_small_ring}, because long clusters outlive short ones")

    chains = [chain.solve(cells, rule) for cells in extrapolation.RING_SIZES]
    averages_by_ring = np.array([Averages.of(_n_k(solved), rule) for solved in chains])
    averages = Averages(*extrapolation.limit(averages_by_ring).tolist())
    errors = Averages(*extrapolation.uncertainty(averages_by_ring, size).tolist())
    uncertainty = _largest_relative_error(averages, errors)
    if uncertainty > _MAX_UNCERTAINTY:
        if rule.gamma == 1:
            return _from_closed_forms(size, rule)
        raise NoTheory(
            f"{needs_small_ring}, because rings of up to {MAX_CELLS} cells differ too much to extrapolate from: "
            f"the averages would be uncertain by {format_relative(uncertainty)}"
        )
    return _from_extrapolation(chains, size, rule, averages, errors)


def _long_clusters_outlive_short_ones(size: int | None, rule: Rule) -> bool:
    """Return whether a cluster that is too long for the small rings can live over twice as long as their longest.

    The small rings then say nothing about a large one. A cluster of size k topples at the rate k·μ_k. Beyond the rule's
    table that is a power of k, so it is enough to check the sizes in the table, and the whole ring.
    """
    last_size_in_table = max(MAX_CELLS, len(rule.table))
    k = np.append(np.arange(MAX_CELLS, last_size_in_table + 1), size or MAX_SIZE)
    toppling_rates = k * rule.toppling(k)
    rate_at_max_cells = toppling_rates[0]
    return bool(toppling_rates.min() < rate_at_max_cells / 2)


def _largest_relative_error(averages: Averages, errors: Averages) -> float:
    """Return the largest of the relative errors of ρ, <i> and <w>."""
    return max(
        errors.rho_eq / averages.rho_eq,
        errors.mean_cluster / averages.mean_cluster,
        errors.mean_avalanche / averages.mean_avalanche,
    )


def _from_small_ring(solved: Chain, rule: Rule) -> Theory:
    """Return the theory of a ring whose own Markov chain has been solved."""
    n_k = _n_k(solved)
    return Theory(
        model="exact",
        size=solved.cells,
        rule=rule,
        method=f"the Markov chain on the ring of {solved.cells} cells",
        **Averages.of(n_k, rule)._asdict(),
        n_k=n_k,
        empty_n_k=_empty_n_k(solved),
        n_k_errors=np.zeros(solved.cells),
        accuracy_at_equilibrium="Every value is exact for this ring, apart from rounding.",
        make_curves=partial(SmallRingCurves, solved),
    )


def _from_extrapolation(
    chains: list[Chain], size: int | None, rule: Rule, averages: Averages, errors: Averages
) -> Theory:
    """Return the theory of a large ring, given the small rings, and the averages that were extrapolated from them."""
    clusters = extrapolate_with_tail([_n_k(solved) for solved in chains], rule)
    empty_clusters = extrapolate_head([_empty_n_k(solved) for solved in chains], rule)
    density_error = format_absolute(errors.rho_eq)
    relative_error = format_relative(_STATED_ERROR_FACTOR * _largest_relative_error(averages, errors))
    accuracy = f"The expected error is {density_error} for ρ_eq, and {relative_error} for n, <i> and <w>."
    theory = Theory(
        model="exact",
        size=size,
        rule=rule,
        method=f"the Markov chain on rings of up to {MAX_CELLS} cells, extrapolated",
        **averages._asdict(),
        n_k=clusters.n_k,
        empty_n_k=empty_clusters.n_k,
        n_k_errors=clusters.errors,
        accuracy_at_equilibrium=accuracy,
    )
    if size is not None and size < _MIN_SIZE_FOR_CURVES:
        rings = f"rings of {MAX_CELLS + 1} to {_MIN_SIZE_FOR_CURVES - 1} cells"
        return replace(theory, gaps=f"{rings} are too large to solve, and too small for an expansion in 1/N")
    return replace(theory, make_curves=partial(LargeRingCurves, chains, size, rule, averages.rho_eq))


def _from_closed_forms(size: int | None, rule: Rule) -> Theory:
    """Return those values of the `paper` theory for γ = 1 that are exact, and leave out the others."""
    theory = replace(approximate.solve("paper", size, rule), model="exact", method="closed forms for γ = 1")
    has_only_the_density = len(theory.n_k) == 0
    if has_only_the_density:
        return theory
    return replace(
        theory,
        second_moment=nan,
        n_k=NO_VALUES,
        empty_n_k=NO_VALUES,
        n_k_errors=NO_VALUES,
        accuracy_at_equilibrium=approximate.EXACT_AVERAGES,
        make_curves=None,
        gaps="for γ = 1 only the averages are exact, because small rings disagree on n_k",
    )


def _n_k(solved: Chain) -> Floats:
    """Return the clusters of size k per cell in the chain's steady state, from k = 1."""
    return solved.clusters.sum(axis=0) / solved.cells


def _empty_n_k(solved: Chain) -> Floats:
    """Return the empty clusters of size k per cell in the chain's steady state, from k = 1."""
    return solved.empty_clusters.sum(axis=0) / solved.cells
