"""The paper's claims, each set against a simulation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.macro import ito, measured
from engine.macro.estimate import Estimate, Sums
from engine.meso import chain, forest_fire
from engine.meso.tilting import Tilted
from engine.rule import Rule
from engine.snapshot import Snapshot
from engine.theories import theory
from engine.theories.base import Theory


class Trial(NamedTuple):
    """A run that the checks need. It takes a share of the steps, but no fewer than `least`."""

    size: int
    rule: Rule
    share: float
    least: int = 0

    def steps(self, total: int) -> int:
        return max(int(total * self.share), self.least)


_STICKY = Rule(mu=0.25)
TRIALS = (
    Trial(500, Rule(), share=1),  # The paper's own, where 1/N terms show.
    Trial(10, Rule(), share=0.05),  # The seam matters.
    Trial(2000, _STICKY, share=0.15, least=10**7),  # A second rule.
    Trial(10**5, Rule(mu=0.001), share=0.1, least=10**8),  # Long clusters.
)
FILLING = Trial(10**7, _STICKY, share=0)  # It is followed from the empty start.
MIN_STEPS = 10**6
# With some fifty checks, a right engine fails about one run in ten thousand.
SIGMAS = 5

_DENSITIES, _REACH = (0.26, 0.31, 0.36), 0.0101
_EXPONENT_RANGE = (8, 64)
_SECOND_DENSITIES = (0.46, 0.5)
_FILLING_TIMES = (0.5, 1.5, 3)
_DRIFT_ALLOWANCE = {"paper": 0.12, "exact": 0.01}
_DIFFUSION_SHARE = {"paper": 0.14, "exact": 0.005}


@dataclass(frozen=True)
class Check:
    """A measured value against a computed one. `allowance` is how far an approximation may be off."""

    name: str
    equation: str
    expected: float
    measured: float
    error: float
    allowance: float = 0.0
    published: float | None = None
    relative: bool = True  # False where a share means nothing: the drift passes through zero.

    @property
    def tolerance(self) -> float:
        return self.allowance + SIGMAS * self.error

    @property
    def passed(self) -> bool:
        return abs(self.measured - self.expected) <= self.tolerance


def check_claims(run: Snapshot, small: Snapshot, sticky: Snapshot, long: Snapshot) -> list[Check]:
    """All checks, from the runs of TRIALS."""
    paper, exact = theory("paper"), theory("exact", run.size)
    ring = theory("exact", small.size)
    return [
        *_balances(run),
        *_against_paper(run, paper),
        *_against_exact(run, exact),
        Check(f"exact ρ, N = {small.size}", "chain", ring.rho_eq, *small.rho),
        Check(f"exact <w>, N = {small.size}", "chain", ring.mean_avalanche, *small.mean_avalanche),
        *_ito(run, paper, "paper", _DENSITIES),
        *_ito(run, exact, "exact", _DENSITIES),
        *_jumps(run, paper),
        *_ito(sticky, theory("exact", sticky.size, _STICKY), f"μ={_STICKY.mu:g}", _SECOND_DENSITIES),
        *_forest_fire(long),
    ]


def _per_cell(run: Snapshot, count: Callable[[Sums], Floats]) -> Estimate:
    return run.estimate(lambda s: count(s) / s.cells)


def _balances(run: Snapshot) -> Iterator[Check]:
    """The relations that need no independence of neighbouring clusters."""
    yield Check("Σ k n_k − ρ", "(2)", 0, *run.estimate(lambda s: s.mass / s.cells - s.occupied / s.steps / run.size))
    yield Check("ρ + Σ k² n_k", "(4)", 1, *_per_cell(run, lambda s: s.mass + s.squares), published=1)
    yield Check("2ρ + 2n", "(6)", 1, *_per_cell(run, lambda s: 2 * (s.mass + s.clusters)), published=1)
    singles = _per_cell(run, lambda s: 3 * s.small[0] + s.mass + 2 * s.clusters - s.holes)
    yield Check("3n₁+ρ+2n−n⁰₁", "(15)", 1, *singles, published=1)
    ratio = run.estimate(lambda s: s.lost / s.avalanches * s.mass / s.squares)
    yield Check("ρ<w> / Σ k² n_k", "(44)", 1, *ratio, published=1)


class _Quantity(NamedTuple):
    name: str
    expected: float
    found: Estimate


class _InThePaper(NamedTuple):
    equation: str
    share: float  # By which the approximation may be off.
    published: float | None = None


_IN_THE_PAPER = {
    "ρ": _InThePaper("(2)", share=0.001, published=0.3075),
    "n": _InThePaper("(22)", share=0.001, published=0.1925),
    "<i>": _InThePaper("(35)", share=0.001, published=1.597),
    "<w>": _InThePaper("(36)", share=0.001, published=2.252),
    "<T>": _InThePaper("(50)", share=0.002),
    "n₁": _InThePaper("(19)", share=0.002),
    "n₂": _InThePaper("(20)", share=0.015),
    "n₃": _InThePaper("(21)", share=0.015),
    "n₄": _InThePaper("(21)", share=0.015),
    "n⁰₁": _InThePaper("(23)", share=0.01),
}


def _equilibrium(run: Snapshot, known: Theory) -> list[_Quantity]:
    return [
        _Quantity("ρ", known.rho_eq, run.rho),
        _Quantity("n", known.clusters_per_cell, run.clusters_per_cell),
        _Quantity("<i>", known.mean_cluster, run.mean_cluster),
        _Quantity("<w>", known.mean_avalanche, run.mean_avalanche),
        _Quantity("<T>", known.temperature, run.temperature),
        *(_Quantity(f"n{digit}", known.n_k[k - 1], run.small_clusters(k)) for k, digit in enumerate("₁₂₃₄", 1)),
        _Quantity("n⁰₁", known.empty_n_k[0], _per_cell(run, lambda s: s.holes)),
    ]


def _against_paper(run: Snapshot, paper: Theory) -> Iterator[Check]:
    for name, expected, found in _equilibrium(run, paper):
        equation, share, published = _IN_THE_PAPER[name]
        yield Check(f"paper {name}", equation, expected, *found, allowance=share * expected, published=published)


def _against_exact(run: Snapshot, exact: Theory) -> Iterator[Check]:
    for name, expected, found in _equilibrium(run, exact):
        yield Check(f"exact {name}", "chain", expected, *found)
    variance, counts = measured.spread(run.tally, run.size)
    chi = float(Tilted(chain.solve(chain.MAX_CELLS, exact.rule), np.array([exact.rho_eq])).chi[0])
    yield Check("exact N·var(ρ)", "chain", chi, run.size * variance, chi * math.sqrt(2 / counts))


def _ito(run: Snapshot, known: Theory, name: str, densities: tuple[float, ...]) -> Iterator[Check]:
    """a and b, averaged over the jumps that start within 0.01 of each density."""
    found, model = run.ito(), known.model
    curves = known.at(found.x)
    for rho in densities:
        inside = np.abs(found.x - rho) < _REACH
        weights = np.where(inside, found.count, 0) / max(1, found.count[inside].sum())
        a, b = float(weights[inside] @ curves.a[inside]), float(weights[inside] @ curves.b[inside])
        drift, diffusion = _weighted(weights, found.a, found.a_error), _weighted(weights, found.b, found.b_error)
        drift_source, diffusion_source = ("(45)", "(46)") if model == "paper" else ("1/N", "1/N")
        yield Check(f"{name} a({rho})", drift_source, a, *drift, allowance=_DRIFT_ALLOWANCE[model], relative=False)
        yield Check(f"{name} b({rho})", diffusion_source, b, *diffusion, allowance=_DIFFUSION_SHARE[model] * b)


def _weighted(weights: Floats, values: Floats, errors: Floats) -> Estimate:
    return Estimate(float(weights @ values) if weights.any() else math.nan, float(np.linalg.norm(weights * errors)))


def check_the_fit(size: int, fixed_point: Estimate, relaxation_time: Estimate) -> list[Check]:
    """The equation that was fitted to ρ(i), against the exact drift. One avalanche shrinks a distance by 1 + a′/N."""
    exact = theory("exact", size)
    rho = exact.rho_eq + np.linspace(-0.01, 0.01, 41)
    a = exact.at(rho).a
    root = float(np.interp(0, -a, rho))
    time = -1 / math.log1p(np.interp(root, rho, np.gradient(a, rho)) / size)
    return [
        Check("fit's fixed point", "(49)", root, *fixed_point, allowance=0.002 * root),
        Check("fit's relaxation", "(49)", time, *relaxation_time, allowance=0.03 * time),
    ]


def check_the_filling(densities: Callable[[int], float]) -> Iterator[Check]:
    """The kinetic equation, at the overshoot and about it. `densities` gives ρ at a step of the FILLING run."""
    expected = theory(rule=FILLING.rule).from_empty(_FILLING_TIMES)
    error = FILLING.size**-0.5  # The scatter of one ring: N·var(ρ) stays below 1 under this rule.
    for time, rho in zip(_FILLING_TIMES, expected.rho.tolist(), strict=True):
        yield Check(f"ρ(t = {time:g} N)", "kinetic", rho, densities(round(time * FILLING.size)), error, 0.002)


def _forest_fire(run: Snapshot) -> Iterator[Check]:
    """n_k/(1 − ρ) for long clusters, and their exponent."""

    def share(k: int) -> Estimate:
        return run.estimate(lambda s: s.small[k - 1] / s.cells / (1 - s.occupied / s.steps / run.size))

    for k, subscript in ((1, "₁"), (2, "₂"), (8, "₈")):
        expected = float(forest_fire.n_k(0, np.array(k)))
        yield Check(f"fire n{subscript}/(1−ρ)", "fire", expected, *share(k), allowance=0.04 * expected)
    law = run.clusters.power_law(*_EXPONENT_RANGE)
    found = Estimate(law.exponent, law.error) if law else Estimate(math.nan, math.nan)
    yield Check("fire exponent", "fire", forest_fire.exponent(*_EXPONENT_RANGE), *found, allowance=0.04, published=2)


def _jumps(run: Snapshot, paper: Theory) -> Iterator[Check]:
    """The transition probabilities, from densities near ρ_eq."""
    counts, total = measured.jumps_near(run.tally, run.size, paper.rho_eq)
    computed = ito.Jumps.of(paper.rho_eq, paper.n_k, paper.rule).probabilities(measured.JUMP_SIZES)
    for name, equation, chosen in (
        ("Σ EG", "(37)", measured.JUMP_SIZES >= 0),
        ("EL(1)", "(38)", measured.JUMP_SIZES == -1),
    ):
        expected, share = float(computed[chosen].sum()), float(counts[chosen].sum() / max(total, 1))
        error = math.sqrt(share * (1 - share) / max(total, 1))
        yield Check(f"paper {name}", equation, expected, share, error, 0.02 * expected)
