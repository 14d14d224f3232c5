"""The `paper` and `printed` theories, which rest on the balance equations.

At equilibrium the two are the same. Away from it, under the paper's rule, they follow Section 3 of the paper, and
differ by the sign in its eq. (33). Under any other rule both follow the tilted balance equations.
"""

from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.meso import balance, hierarchy
from engine.rule import Rule
from engine.theories import accuracy
from engine.theories.accuracy import format_absolute, format_relative
from engine.theories.approximate_curves import HierarchyCurves, TiltedBalanceCurves
from engine.theories.base import Averages, Theory

# The clusters that are too long for the equations, or for the ring, may add about this much to Σ k² n_k.
_NEGLIGIBLE_TAIL = 1e-3

# For γ = 1, the closed forms for <i> and <w> need a ring with Nθ² ≥ this × (1 + θ), where θ = μ/ν.
# The ring is then several times longer than the longest clusters, as the tail of n_k is cut off near k = 8/(3θ²).
_CLOSED_FORM_RING_FACTOR = 20

# The accuracy of the closed forms, which the `exact` theory offers too.
EXACT_AVERAGES = "ρ_eq, n, <i> and <w> are exact for a large ring."


def solve(model: str, size: int | None, rule: Rule) -> Theory:
    """Return the `paper` or the `printed` theory. Raises NoTheory if the balance equations do not hold."""
    if rule.gamma > 1:
        raise NoTheory("the balance equations need γ ≤ 1: above that, clusters grow to span the ring")
    state = balance.steady_state(rule)
    long_clusters_never_topple = bool(rule.table) and rule.table[-1] == 0
    if long_clusters_never_topple and not _is_complete(state.n_k):
        raise NoTheory("this table ends in 0, so a large ring fills up and stays full")
    theory = _from_steady_state(model, size, rule, state)

    if rule.is_paper:
        return _with_hierarchy(theory)
    if rule.gamma == 1:
        return _with_closed_forms(theory, state.rho)
    if not _is_complete(state.n_k):
        raise NoTheory(f"clusters grow beyond {balance.MAX_TERMS:,} cells, the limit of the balance equations")
    if size is not None and _outgrows_the_ring(state.n_k, size):
        raise NoTheory("clusters outgrow this ring: the balance equations need a larger one")
    return theory


def _from_steady_state(model: str, size: int | None, rule: Rule, state: balance.SteadyState) -> Theory:
    """Return the theory that has the balance equations at equilibrium, and their tilted form away from it."""
    averages = Averages.of(state.n_k, rule)
    hit_size = averages.second_moment / averages.rho_eq
    k = np.arange(1, len(state.n_k) + 1)
    return Theory(
        model=model,
        size=size,
        rule=rule,
        method="the balance equations, which become less accurate as clusters grow",
        **averages._asdict(),
        n_k=state.n_k,
        empty_n_k=np.array([state.holes]),
        n_k_errors=accuracy.balance_n_k_error(hit_size, k) + accuracy.finite_size_n_k_error(hit_size, k, size),
        accuracy_at_equilibrium=f"{_accuracy_of_averages(hit_size, rule)} {_accuracy_of_n_k(hit_size)}",
        make_curves=partial(TiltedBalanceCurves, size, rule),
    )


def _with_hierarchy(theory: Theory) -> Theory:
    """Return the theory with the paper's own curves, which exist for the paper's rule only."""
    if theory.model == "printed":
        coefficients = hierarchy.PRINTED
        method = "the paper's eqs. (19)–(23) and (25), with (33) as printed"
    else:
        coefficients = hierarchy.CORRECTED
        method = "the paper's eqs. (19)–(23) and (25), with the sign in (33) corrected"
    return replace(theory, method=method, make_curves=partial(HierarchyCurves, theory.size, coefficients))


def _with_closed_forms(theory: Theory, rho: float) -> Theory:
    """Return the theory with the exact averages for γ = 1, in place of sums over n_k.

    With θ = μ/ν, the density `rho` = 1/(1 + θ) holds on any ring, and <i> = <w> = 1 + 2/θ holds on a large one.
    """
    theta = theory.rule.mu / theory.rule.nu
    if not _is_large_for_closed_forms(theory.size, theta):
        return Theory(
            model=theory.model,
            size=theory.size,
            rule=theory.rule,
            method="ρ = ν/(ν + μ)",
            rho_eq=rho,
            accuracy_at_equilibrium="ρ_eq is exact.",
            gaps="clusters outgrow this ring, so only ρ = ν/(ν + μ) holds",
        )
    return replace(
        theory,
        method="closed forms for γ = 1, and the balance equations for n_k",
        rho_eq=rho,
        mean_cluster=1 + 2 / theta,
        mean_avalanche=1 + 2 / theta,
        second_moment=theory.second_moment if _is_complete(theory.n_k) else nan,
    )


def _is_large_for_closed_forms(size: int | None, theta: float) -> bool:
    if size is None:
        return True
    return size * theta**2 >= _CLOSED_FORM_RING_FACTOR + _CLOSED_FORM_RING_FACTOR * theta


def _is_complete(n_k: Floats) -> bool:
    """Return whether the sizes beyond the last one, K, are negligible. They add roughly K³·n_K to Σ k² n_k."""
    return bool(n_k[-1] * len(n_k) ** 3 < _NEGLIGIBLE_TAIL)


def _outgrows_the_ring(n_k: Floats, size: int) -> bool:
    """Return whether clusters that are longer than the ring hold more than a negligible share of Σ k² n_k."""
    k = np.arange(1, len(n_k) + 1)
    beyond_the_ring = (k**2 * n_k)[size:].sum()
    return bool(beyond_the_ring > _NEGLIGIBLE_TAIL * (k**2 @ n_k))


def _accuracy_of_averages(hit_size: float, rule: Rule) -> str:
    if rule.gamma == 1:
        return EXACT_AVERAGES
    density_error = format_absolute(accuracy.balance_density_error(hit_size, rule))
    relative_error = format_relative(accuracy.balance_averages_error(hit_size))
    return f"The expected error is about {density_error} for ρ_eq, and {relative_error} for n, <i> and <w>."


def _accuracy_of_n_k(hit_size: float) -> str:
    error = format_relative(accuracy.balance_n_k_error(hit_size))
    return f"Up to k = {2 * hit_size:,.0f}, the expected error of n_k is {error}. For larger k, n_k comes out too low."
