"""The `paper` and `printed` theories, and the balance equations that carry them to other rules."""

from functools import partial
from math import nan

import numpy as np

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.macro import ito
from engine.meso import balance, hierarchy
from engine.meso.chain import MAX_CELLS
from engine.meso.hierarchy import Hierarchy
from engine.rule import Rule
from engine.theories.base import LARGEST, Averages, Curves, Theory

ONLY_EQUILIBRIUM = f"this rule has theory at ρ_eq only, unless exact and N ≤ {MAX_CELLS}"

_TAIL_SHARE = 1e-3


def solve(model: str, size: int | None, rule: Rule) -> Theory:
    if rule.gamma > 1:
        raise NoTheory("no balance for γ > 1, as clusters grow to span the ring")
    rho, holes, n_k = balance.steady_state(rule)
    known = partial(Theory, model=model, size=size, rule=rule)
    with_clusters = partial(known, n_k=n_k, empty_n_k=np.array([holes]))
    averages = Averages.of(n_k, rule)._asdict()
    if rule.is_paper:
        lines = hierarchy.PRINTED if model == "printed" else hierarchy.PUBLISHED
        method = f"eqs. (19)–(23) and (25), with {'(33) as printed' if model == 'printed' else '(33) corrected'}"
        return with_clusters(method=method, **averages, curves=partial(_curves, lines), valid_range=hierarchy.RANGE)

    k = np.arange(1, len(n_k) + 1)
    complete = n_k[-1] * len(n_k) ** 3 < _TAIL_SHARE
    if rule.gamma == 1:
        # The tail is cut off near k = 8/(3θ²).
        theta = rule.mu / rule.nu
        if size is not None and size * theta**2 < 20 + 20 * theta:
            why = "clusters outgrow this ring, where only ρ = ν/(ν + μ) holds"
            return known(method="ρ = ν/(ν + μ)", rho_eq=rho, gaps=why)
        return with_clusters(
            method="closed forms for γ = 1, and the balance equations for n_k",
            rho_eq=rho,
            mean_cluster=1 + 2 / theta,
            mean_avalanche=1 + 2 / theta,
            second_moment=averages["second_moment"] if complete else nan,
            gaps=ONLY_EQUILIBRIUM,
        )
    if not complete:
        raise NoTheory(f"clusters outgrow the {balance.MAX_TERMS:,} sizes that the balance equations follow")
    if size is not None and (k**2 * n_k)[size:].sum() > _TAIL_SHARE * (k**2 @ n_k):
        raise NoTheory("clusters outgrow this ring: the balance equations need a larger one")
    method = "the balance equations, which worsen as clusters grow"
    return with_clusters(method=method, **averages, gaps=ONLY_EQUILIBRIUM)


def _curves(lines: Hierarchy, rho: Floats) -> Curves:
    m2, m3 = lines.second_moment(rho), lines.third_moment(rho)
    a, b = ito.drift(rho, m2), ito.diffusion(rho, m2, m3)
    return Curves(rho, n_k=lines.clusters(rho, LARGEST), n=lines.number(rho), mean_avalanche=m2 / rho, a=a, b=b)
