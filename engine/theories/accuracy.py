"""How far an approximate theory can be trusted.

A miss is the factor by which a value may be off, less one. The formulae here are fitted to simulations of 22
rules, with μ/ν from 0.001 to 4 and γ from 0 to 1, on rings of 100 to 10⁶ cells; the tests hold them against
other rules. They enter no prediction.

The balance equations take neighbouring clusters to be independent. Their errors turn out to depend on the
rule only through h = m₂/ρ, the mean size of the cluster that a particle hits.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.rule import Rule

# A curve that may miss by more than the first is rough, and by more than the second is no guide at all.
TRUSTED, USELESS = 0.1, 1.0

_LARGEST_EXPONENT = 50


@dataclass(frozen=True)
class Misses:
    """At each density. That of a is a share of the range that a covers on the ring, as a passes through zero."""

    n_k: Floats  # For small k.
    averages: Floats
    a: Floats
    b: Floats


def balance_b(hit: Any) -> Any:
    """b comes out too low by this."""
    return 0.005 + 0.029 * np.maximum(hit - 2, 0) ** 2 / hit


def balance_averages(hit: Any) -> Any:
    return 0.001 + 0.22 * (balance_b(hit) - 0.005)


def balance_density(hit: float, rule: Rule) -> float:
    """The error of ρ_eq itself, not a share of it. For γ = 1 there is none."""
    excess = balance_b(hit) - 0.004
    return 0.0 if rule.gamma == 1 else float(0.055 * excess / (1 + 0.75 * excess))


def kinetic_density(hit: float, rule: Rule) -> float:
    """The error of ρ(t) by the kinetic equation. Where that is large, it passes 1.4 times the steady state's."""
    steady = 0.0 if rule.gamma >= 1 else balance_density(hit, rule)
    return float(f"{1.4 * steady if steady > 0.003 else max(steady, 0.001):.1g}")


def balance_n_k(hit: Any, k: Any = 1) -> Any:
    """Up to k = 2h the values swing about the truth. Beyond, their tail is ever too thin."""
    swing = np.maximum(0.127 * (np.sqrt(hit) - 1.35), 0.01)
    excess = balance_b(hit)
    thinning = 0.66 * np.sqrt(excess / (1 + excess)) * np.maximum(k / hit - 2, 0)
    return (1 + swing) * np.exp(np.minimum(thinning, _LARGEST_EXPONENT)) - 1


def ring_b(fills: Floats, log_slope: Floats, weighted_size: Floats, size: int | None) -> Floats:
    """On a ring, a large ring's b is too high by this.

    The `fills` between two avalanches move ρ along the curve, of which `log_slope` is d ln b/dρ. And the ring
    cuts off its largest avalanches; `weighted_size` is <w²>/<w>.
    """
    if size is None:
        return np.zeros_like(fills)
    return (1.8 * fills * np.maximum(-log_slope, 0) + 5 * weighted_size + 8) / size


def ring_a(b: Floats, size: int | None) -> Floats:
    """On a ring, a large ring's a is too high by this many cells."""
    return np.zeros_like(b) if size is None else (3.5 * b + 4) / size


def opposed(one: Floats, other: Floats) -> Floats:
    """The miss that is left of two in opposite directions, neither of which is known exactly."""
    return np.maximum(one, other) - 0.4 * np.minimum(one, other) / (1 + np.minimum(one, other))


def drift_range(slope: float, b: float, size: int | None) -> float:
    """|a| three standard deviations from equilibrium, where it has this slope. With no size, at Δρ = 0.1."""
    return abs(slope) * (0.1 if size is None else 3 * (b / (2 * abs(slope) * size)) ** 0.5)


def in_words(miss: float) -> str:
    """Such as `4%` or `a factor of 2.1`, rounded up."""
    if not miss < 99:
        return "a factor of 100 or more"
    if miss >= 0.95:
        return f"a factor of {_rounded_up(1 + miss, 2):g}"
    return f"{_rounded_up(100 * miss, 1 if miss < 0.1 else 2):g}%"


def amount(error: float) -> str:
    return f"{_rounded_up(error, 1):g}"


def _rounded_up(value: float, digits: int) -> float:
    if value <= 0:
        return 0.0
    unit = 10.0 ** (np.floor(np.log10(value)) - digits + 1)
    return float(np.ceil(value / unit - 1e-9) * unit)
