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
from engine.theories.base import LARGEST, NOTHING, Curves, Theory, averages

ONLY_EQUILIBRIUM = f"this rule has theory at ρ_eq only, unless exact and N ≤ {MAX_CELLS}"

_TAIL_SHARE = 1e-3


def solve(model: str, size: int | None, rule: Rule) -> Theory:
    if rule.gamma > 1:
        raise NoTheory("no balance for γ > 1, as clusters grow to span the ring")
    rho, holes, n_k = balance.steady_state(rule)
    empty_n_k = np.array([holes])
    if rule.is_paper:
        lines = hierarchy.PRINTED if model == "printed" else hierarchy.PUBLISHED
        method = f"eqs. (19)–(23) and (25), with {'(33) as printed' if model == 'printed' else '(33) corrected'}"
        curves = partial(_curves, lines)
        return Theory(model, size, rule, method, *averages(n_k, rule), n_k, empty_n_k, curves, hierarchy.RANGE)

    k = np.arange(1, len(n_k) + 1)
    complete = n_k[-1] * len(n_k) ** 3 < _TAIL_SHARE
    if rule.gamma == 1:
        method = "closed forms for γ = 1, and the balance equations for n_k"
        second = float(k**2 @ n_k) if complete else nan
        # The tail is cut off near k = 8/(3θ²).
        if size is not None and size * (rule.mu / rule.nu) ** 2 < 20 + 20 * rule.mu / rule.nu:
            why = "clusters outgrow this ring, where only ρ = 1/(1 + θ) holds"
            return Theory(model, size, rule, "ρ = 1/(1 + θ)", rho, nan, nan, nan, NOTHING, NOTHING, gaps=why)
        mean = 1 + 2 * rule.nu / rule.mu
        return Theory(model, size, rule, method, rho, mean, mean, second, n_k, empty_n_k, gaps=ONLY_EQUILIBRIUM)
    if not complete:
        raise NoTheory(f"clusters outgrow the {balance.MAX_TERMS:,} sizes that the balance equations follow")
    if size is not None and (k**2 * n_k)[size:].sum() > _TAIL_SHARE * (k**2 @ n_k):
        raise NoTheory("clusters outgrow this ring: the balance equations need a larger one")
    method = "the balance equations, which worsen as clusters grow"
    return Theory(model, size, rule, method, *averages(n_k, rule), n_k, empty_n_k, gaps=ONLY_EQUILIBRIUM)


def _curves(lines: Hierarchy, rho: Floats) -> Curves:
    m2, m3 = lines.second_moment(rho), lines.third_moment(rho)
    a, b = ito.drift(rho, m2), ito.diffusion(rho, m2, m3)
    return Curves(rho, lines.clusters(rho, LARGEST), lines.number(rho), m2 / rho, a, b)
