"""The `paper` and `printed` theories, and the balance equations that carry them to other rules."""

from dataclasses import replace
from functools import lru_cache, partial
from math import nan

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.macro import ito
from engine.macro.ito import Jumps
from engine.meso import balance, hierarchy, tilted_balance
from engine.meso.hierarchy import Hierarchy
from engine.rule import PAPER, Rule
from engine.theories import accuracy
from engine.theories.accuracy import Misses, amount, in_words
from engine.theories.base import LARGEST, Averages, Curves, CurveSource, Theory

_TAIL_SHARE = 1e-3


def solve(model: str, size: int | None, rule: Rule) -> Theory:
    if rule.gamma > 1:
        raise NoTheory("no balance for γ > 1, as clusters grow to span the ring")
    state = balance.steady_state(rule)
    n_k, k = state.n_k, np.arange(1, len(state.n_k) + 1)
    averages = Averages.of(n_k, rule)
    hit = averages.second_moment / averages.rho_eq
    found = Theory(
        model=model,
        size=size,
        rule=rule,
        method="the balance equations, which worsen as clusters grow",
        **averages._asdict(),
        n_k=n_k,
        empty_n_k=np.array([state.holes]),
        n_k_miss=accuracy.balance_n_k(hit, k),
        remark=_remark(hit, rule),
        make_curves=partial(_TiltedCurves, size, rule),
    )
    if rule.is_paper:
        lines = hierarchy.PRINTED if model == "printed" else hierarchy.PUBLISHED
        method = f"eqs. (19)–(23) and (25), with {'(33) as printed' if model == 'printed' else '(33) corrected'}"
        return replace(found, method=method, make_curves=partial(_PaperCurves, size, lines))

    complete = n_k[-1] * len(n_k) ** 3 < _TAIL_SHARE
    if rule.gamma == 1:
        return _with_closed_forms(found, state.rho, complete)
    if not complete:
        raise NoTheory(f"clusters outgrow the {balance.MAX_TERMS:,} sizes that the balance equations follow")
    if size is not None and (k**2 * n_k)[size:].sum() > _TAIL_SHARE * (k**2 @ n_k):
        raise NoTheory("clusters outgrow this ring: the balance equations need a larger one")
    return found


def _with_closed_forms(found: Theory, rho: float, complete: bool) -> Theory:
    """For γ = 1. The tail is cut off near k = 8/(3θ²)."""
    theta = found.rule.mu / found.rule.nu
    if found.size is not None and found.size * theta**2 < 20 + 20 * theta:
        return Theory(
            model=found.model,
            size=found.size,
            rule=found.rule,
            method="ρ = ν/(ν + μ)",
            rho_eq=rho,
            remark="ρ_eq is exact",
            gaps="clusters outgrow this ring, where only ρ = ν/(ν + μ) holds",
        )
    return replace(
        found,
        method="closed forms for γ = 1, and the balance equations for n_k",
        rho_eq=rho,
        mean_cluster=1 + 2 / theta,
        mean_avalanche=1 + 2 / theta,
        second_moment=found.second_moment if complete else nan,
    )


def _remark(hit: float, rule: Rule) -> str:
    averages = "ρ_eq, n, <i> and <w> are exact for a large ring"
    if rule.gamma != 1:
        rho, others = amount(accuracy.balance_density(hit, rule)), in_words(accuracy.balance_averages(hit))
        averages = f"ρ_eq is within about {rho}, and n, <i> and <w> within {others}"
    return (
        f"{averages}; n_k is within {in_words(accuracy.balance_n_k(hit))} up to k = {2 * hit:,.0f}, and too low beyond"
    )


class _TiltedCurves(CurveSource):
    """The tilted balance equations, by splines through the densities at which they were solved."""

    def __init__(self, size: int | None, rule: Rule) -> None:
        self._size, self._rule = size, rule
        self._rho_eq, self._splines = _splines(rule)
        knots = self._splines["a"].x
        self.valid_range = (float(knots[0]), float(knots[-1]))

    def at(self, rho: Floats) -> Curves:
        value = {name: spline(rho) for name, spline in self._splines.items()}
        n_k, n, hit, b = (np.exp(value[name]) for name in ("ln n_k", "ln n", "ln hit", "ln b"))
        a = value["a"] * b**0.5
        return Curves(rho, n_k=n_k, n=n, mean_avalanche=hit, a=a, b=b, misses=self._misses(rho, hit, a, b))

    def on_this_ring(self, rho: Floats) -> tuple[Floats, Floats]:
        """By what share b, and by how many cells a, is too high for the ring's size alone."""
        log_b, fills, weighted = (self._splines[name] for name in ("ln b", "ln fills", "ln weighted size"))
        b_miss = accuracy.ring_b(np.exp(fills(rho)), log_b(rho, 1), np.exp(weighted(rho)), self._size)
        return b_miss, accuracy.ring_a(np.exp(log_b(rho)), self._size)

    def drift_scale(self, a: Floats) -> Floats:
        slope, b = self._at_equilibrium()
        return np.maximum(np.abs(a), accuracy.drift_range(slope, b, self._size))

    def _at_equilibrium(self) -> tuple[float, float]:
        """da/dρ and b."""
        b = float(np.exp(self._splines["ln b"](self._rho_eq)))
        return float(self._splines["a"](self._rho_eq, 1)) * b**0.5, b

    def _misses(self, rho: Floats, hit: Floats, a: Floats, b: Floats) -> Misses:
        own_hit = float(np.exp(self._splines["ln hit"](self._rho_eq)))
        # What the equations get wrong at equilibrium, tilting carries to every density.
        hit = np.maximum(hit, own_hit)
        ring_b, ring_a = self.on_this_ring(rho)
        shift = abs(self._at_equilibrium()[0]) * accuracy.balance_density(own_hit, self._rule)
        # Away from equilibrium, a goes wrong with the tail of n_k, as b does.
        bend = np.abs(a) * accuracy.balance_b(hit) / 2
        return Misses(
            n_k=accuracy.balance_n_k(hit) + ring_b,
            averages=accuracy.balance_b(hit) + ring_b / 4,
            a=(shift + ring_a + bend) / self.drift_scale(a),
            b=accuracy.opposed(ring_b, accuracy.balance_b(hit)),
        )


@lru_cache(maxsize=8)
def _splines(rule: Rule) -> tuple[float, dict[str, CubicSpline]]:
    """ρ_eq, and smooth functions of ρ. a is divided by √b, which keeps it of one size over the whole range."""

    def summarise(rho: Floats, n_k: Floats) -> dict[str, Floats]:
        jumps, k = Jumps.of(rho, n_k, rule), np.arange(1.0, n_k.shape[1] + 1)
        head = np.pad(n_k[:, :LARGEST], ((0, 0), (0, max(0, LARGEST - n_k.shape[1]))))
        return {
            "ln n_k": np.log(np.maximum(head, 1e-300)),
            "ln n": np.log(n_k.sum(axis=1)),
            "ln hit": np.log(n_k @ k**2 / rho),
            "a": jumps.drift / jumps.diffusion**0.5,
            "ln b": np.log(jumps.diffusion),
            "ln fills": np.log(jumps.fills),
            "ln weighted size": np.log(jumps.moment(2) / jumps.moment(1)),
        }

    state = balance.steady_state(rule)
    rho, values = tilted_balance.solve(rule, state.sigma, summarise)
    if len(rho) < 4 or not rho[0] < state.rho < rho[-1]:
        raise NoTheory(f"clusters outgrow the {tilted_balance.MAX_TERMS:,} sizes that the tilted equations follow")
    return state.rho, {name: CubicSpline(rho, column, extrapolate=False) for name, column in values.items()}


class _PaperCurves(CurveSource):
    """Section 3 of the paper. Its misses are measured against the tilted equations, which are far closer."""

    def __init__(self, size: int | None, lines: Hierarchy) -> None:
        self._lines, self._reference = lines, _TiltedCurves(size, PAPER)
        self.valid_range = hierarchy.RANGE

    def at(self, rho: Floats) -> Curves:
        lines, reference = self._lines, self._reference.at(rho)
        m2, m3, n_k, n = (
            lines.second_moment(rho),
            lines.third_moment(rho),
            lines.clusters(rho, LARGEST),
            lines.number(rho),
        )
        a, b = ito.drift(rho, m2), ito.diffusion(rho, m2, m3)
        ring_b, ring_a = self._reference.on_this_ring(rho)
        hit = reference.mean_avalanche
        misses = Misses(
            n_k=_apart(n_k[:, :5], reference.n_k[:, :5]).max(axis=1) + accuracy.balance_n_k(hit) + ring_b / 2,
            averages=np.maximum(_apart(n, reference.n), _apart(m2 / rho, hit)) + 0.005 + ring_b / 4,
            a=(np.abs(a - reference.a) + ring_a) / self._reference.drift_scale(a),
            b=_apart(b * (1 + ring_b), reference.b) + accuracy.balance_b(hit) + ring_b / 10,
        )
        return Curves(rho, n_k=n_k, n=n, mean_avalanche=m2 / rho, a=a, b=b, misses=misses)


def ring_misses(size: int | None, rule: Rule, rho: Floats, a: Floats) -> tuple[Floats, Floats]:
    """The misses of a and b that come from taking this ring for a large one."""
    curves = _TiltedCurves(size, rule)
    ring_b, ring_a = curves.on_this_ring(np.clip(rho, *curves.valid_range))
    return ring_a / curves.drift_scale(a), ring_b


def _apart(one: Floats, other: Floats) -> Floats:
    return np.expm1(np.abs(np.log(one / other)))
