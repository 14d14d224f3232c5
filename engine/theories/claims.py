"""The checks of `domino-tui verify`: the claims of the paper and of the other theories, each against a simulation."""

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
from engine.rule import PAPER, Rule
from engine.snapshot import Snapshot
from engine.theories import theory
from engine.theories.accuracy import format_absolute
from engine.theories.base import Theory
from engine.theories.chain_curve import ChainCurve
from engine.theories.measured_memory import MeasuredMemory


class Trial(NamedTuple):
    """A run that the checks need."""

    size: int
    rule: Rule
    share: float  # Its length, as a share of the steps that the user asks for.
    min_steps: int = 0

    def steps(self, requested_steps: int) -> int:
        """Return the length of this run."""
        return max(int(requested_steps * self.share), self.min_steps)


_STICKY_RULE = Rule(mu=0.25)
# These are in the order of the arguments of `check_claims`.
TRIALS = (
    Trial(500, PAPER, share=1),  # The paper's own ring, on which the terms in 1/N are visible.
    Trial(10, PAPER, share=0.05),  # A ring so small that clusters often run from its last cell on to its first.
    Trial(2000, _STICKY_RULE, share=0.15, min_steps=10**7),  # A second rule.
    Trial(10**5, Rule(mu=0.001), share=0.1, min_steps=10**8),  # A rule with long clusters.
)
# This ring is followed from its empty start, for as many steps as `check_the_filling` needs.
FILLING = Trial(10**7, _STICKY_RULE, share=0)


class MemoryTrial(NamedTuple):
    """A run whose autocorrelation is checked."""

    size: int
    rule: Rule
    name: str  # The name of each check, with a place for its lag.
    lags: tuple[int, ...]  # In avalanches.


# On the first two rings, the lags are where the Ito equation is furthest off, and at the bottom of the dip below zero.
MEMORY_TRIALS = (
    MemoryTrial(500, PAPER, "exact C({})", lags=(62, 114)),
    MemoryTrial(500, _STICKY_RULE, "μ=0.25 C({})", lags=(40, 55)),
    MemoryTrial(10, PAPER, "exact C({}), N = 10", lags=(1, 2)),
    MemoryTrial(1000, Rule(mu=0.25, gamma=1), "γ=1 C({})", lags=(20,)),
)

# The fewest steps that the user may ask for.
MIN_STEPS = 10**6
# A measurement may be this many standard errors off. With some sixty checks, a correct engine then fails about one
# verification in ten thousand.
SIGMAS = 5

# This turns the size in a check's name into a subscript.
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

# a and b are checked at these densities.
_PAPER_RULE_DENSITIES = (0.26, 0.31, 0.36)
_STICKY_RULE_DENSITIES = (0.46, 0.5)
# They are averaged over the jumps that start within 0.01 of each density, with a margin for rounding.
_DENSITY_WINDOW = 0.0101

# The forest-fire law is checked at these sizes, and its exponent between the two sizes below.
_FOREST_FIRE_SIZES = (1, 2, 8)
_EXPONENT_RANGE = (8, 64)
# In steps per cell: before, at and after the overshoot of the density.
_FILLING_TIMES = (0.5, 1.5, 3)
# The exact drift is searched for its zero at these distances from ρ_eq.
_FIXED_POINT_OFFSETS = np.linspace(-0.01, 0.01, 41)

# How far each approximation may be off. A `SHARE` is relative to the computed value, and an `ALLOWANCE` is absolute.
_JUMP_PROBABILITY_SHARE = 0.02
_FOREST_FIRE_SHARE = 0.04
_EXPONENT_ALLOWANCE = 0.04
_FIXED_POINT_SHARE = 0.002
_RELAXATION_TIME_SHARE = 0.03
_FILLING_ALLOWANCE = 0.002


class _ItoClaim(NamedTuple):
    """Where a theory's a and b come from, and how far they may be off."""

    a_equation: str
    b_equation: str
    a_allowance: float  # In cells.
    b_share: float


_ITO_CLAIMS = {
    "paper": _ItoClaim("(45)", "(46)", a_allowance=0.12, b_share=0.14),
    "exact": _ItoClaim("1/N", "1/N", a_allowance=0.01, b_share=0.005),
}


class _EquilibriumClaim(NamedTuple):
    """Where the paper derives a quantity, the share by which it may be off, and the value that the paper prints."""

    equation: str
    share: float
    published: float | None = None


_EQUILIBRIUM_CLAIMS = {
    "ρ": _EquilibriumClaim("(2)", share=0.001, published=0.3075),
    "n": _EquilibriumClaim("(22)", share=0.001, published=0.1925),
    "<i>": _EquilibriumClaim("(35)", share=0.001, published=1.597),
    "<w>": _EquilibriumClaim("(36)", share=0.001, published=2.252),
    "<T>": _EquilibriumClaim("(50)", share=0.002),
    "n₁": _EquilibriumClaim("(19)", share=0.002),
    "n₂": _EquilibriumClaim("(20)", share=0.015),
    "n₃": _EquilibriumClaim("(21)", share=0.015),
    "n₄": _EquilibriumClaim("(21)", share=0.015),
    "n⁰₁": _EquilibriumClaim("(23)", share=0.01),
}


@dataclass(frozen=True)
class Check:
    """A comparison of a measured value with a computed one. The fields are keys of `domino-tui verify --json`."""

    name: str
    equation: str  # The number of the paper's equation, or a word for another source.
    expected: float
    measured: float
    error: float  # The standard error of the measured value.
    allowance: float = 0.0  # How far an approximation may be off. It is 0 for an exact claim.
    published: float | None = None  # The value in the literature, if there is one.
    relative: bool = True  # Whether a relative difference makes sense. It does not for a, which passes through zero.

    @property
    def tolerance(self) -> float:
        """The largest difference between the two values that passes."""
        return self.allowance + SIGMAS * self.error

    @property
    def passed(self) -> bool:
        """Whether the two values agree. A check without a measurement or an error fails."""
        return abs(self.measured - self.expected) <= self.tolerance


def check_claims(main: Snapshot, small_ring: Snapshot, sticky: Snapshot, long_clusters: Snapshot) -> list[Check]:
    """Return the checks on the four runs of TRIALS, which are given in that order."""
    paper_theory = theory("paper")
    exact_theory = theory("exact", main.size)
    sticky_theory = theory("exact", sticky.size, _STICKY_RULE)
    return [
        *_check_balances(main),
        *_check_paper_equilibrium(main, paper_theory),
        *_check_exact_equilibrium(main, exact_theory),
        _check_density_variance(main, exact_theory),
        *_check_small_ring(small_ring),
        *_check_ito_coefficients(main, paper_theory, "paper", _PAPER_RULE_DENSITIES),
        *_check_ito_coefficients(main, exact_theory, "exact", _PAPER_RULE_DENSITIES),
        *_check_jump_probabilities(main, paper_theory),
        *_check_ito_coefficients(sticky, sticky_theory, f"μ={_STICKY_RULE.mu:g}", _STICKY_RULE_DENSITIES),
        *_check_forest_fire(long_clusters),
    ]


def check_the_fit(size: int, fixed_point: Estimate, relaxation_time: Estimate) -> list[Check]:
    """Check an equation that was fitted to the series ρ(i) against the exact drift a(ρ), under the paper's rule.

    The fixed point is where a = 0. Each avalanche multiplies the distance from it by 1 + a′/N, so the relaxation time
    is −1/ln(1 + a′/N) avalanches.
    """
    exact_theory = theory("exact", size)
    rho = exact_theory.rho_eq + _FIXED_POINT_OFFSETS
    a = exact_theory.at(rho).a
    exact_point = float(np.interp(0, -a, rho))
    drift_slope = np.interp(exact_point, rho, np.gradient(a, rho))
    exact_time = -1 / math.log1p(drift_slope / size)
    return [
        Check("fit's fixed point", "(49)", exact_point, *fixed_point, allowance=_FIXED_POINT_SHARE * exact_point),
        Check("fit's relaxation", "(49)", exact_time, *relaxation_time, allowance=_RELAXATION_TIME_SHARE * exact_time),
    ]


def check_the_filling(density_at: Callable[[int], float]) -> Iterator[Check]:
    """Check the kinetic equation. `density_at(step)` gives ρ of the FILLING run, and is called with rising steps."""
    filling = theory(rule=FILLING.rule).from_empty(_FILLING_TIMES)
    error = FILLING.size**-0.5  # This bounds the scatter of one ring, since N·var(ρ) stays below 1 under this rule.
    for time, expected in zip(_FILLING_TIMES, filling.rho.tolist(), strict=True):
        rho = density_at(round(time * FILLING.size))
        yield Check(f"ρ(t = {time:g} N)", "kinetic", expected, rho, error, allowance=_FILLING_ALLOWANCE)


def check_the_memory(
    trial: MemoryTrial, chain_curve: ChainCurve, found: MeasuredMemory, rate: float
) -> Iterator[Check]:
    """Check the chain's autocorrelation of a trial, at the measured lags nearest to its own.

    `rate` is the measured number of avalanches per step.
    """
    for wanted_lag in trial.lags:
        nearest = int(np.argmin(np.abs(found.lags - wanted_lag)))
        lag = found.lags[nearest]
        expected = float(np.interp(lag, chain_curve.lags_in_avalanches(rate), chain_curve.values))
        measured_value = Estimate(float(found.values[nearest]), float(found.errors[nearest]))
        allowance = float(format_absolute(chain_curve.expected_error))
        yield Check(trial.name.format(wanted_lag), "chain", expected, *measured_value, allowance, relative=False)


def _check_balances(run: Snapshot) -> Iterator[Check]:
    """Check those of the paper's relations that do not assume that neighbouring clusters are independent."""

    def equation_2(sums: Sums) -> Floats:
        return sums.mass / sums.cells - _mean_density(sums, run.size)

    def equation_4(sums: Sums) -> Floats:
        return (sums.mass + sums.squares) / sums.cells

    def equation_6(sums: Sums) -> Floats:
        return 2 * (sums.mass + sums.clusters) / sums.cells

    def equation_15(sums: Sums) -> Floats:
        single_clusters = sums.small_clusters[0]
        return (3 * single_clusters + sums.mass + 2 * sums.clusters - sums.holes) / sums.cells

    def equation_44(sums: Sums) -> Floats:
        mean_avalanche = sums.toppled / sums.avalanches
        return mean_avalanche * sums.mass / sums.squares

    yield Check("Σ k n_k − ρ", "(2)", 0, *run.estimate(equation_2))
    yield Check("ρ + Σ k² n_k", "(4)", 1, *run.estimate(equation_4), published=1)
    yield Check("2ρ + 2n", "(6)", 1, *run.estimate(equation_6), published=1)
    yield Check("3n₁+ρ+2n−n⁰₁", "(15)", 1, *run.estimate(equation_15), published=1)
    yield Check("ρ<w> / Σ k² n_k", "(44)", 1, *run.estimate(equation_44), published=1)


def _check_paper_equilibrium(run: Snapshot, paper_theory: Theory) -> Iterator[Check]:
    """Check the `paper` theory at equilibrium. It is an approximation, so each value has an allowance."""
    for name, expected, estimate in _equilibrium_quantities(run, paper_theory):
        claim = _EQUILIBRIUM_CLAIMS[name]
        allowance = claim.share * expected
        yield Check(f"paper {name}", claim.equation, expected, *estimate, allowance, published=claim.published)


def _check_exact_equilibrium(run: Snapshot, exact_theory: Theory) -> Iterator[Check]:
    """Check the `exact` theory at equilibrium, with no allowance."""
    for name, expected, estimate in _equilibrium_quantities(run, exact_theory):
        yield Check(f"exact {name}", "chain", expected, *estimate)


class _Quantity(NamedTuple):
    name: str
    expected: float
    estimate: Estimate


def _equilibrium_quantities(run: Snapshot, predicted: Theory) -> list[_Quantity]:
    """Return each quantity of _EQUILIBRIUM_CLAIMS, as this theory predicts it and as the run measured it."""
    return [
        _Quantity("ρ", predicted.rho_eq, run.rho),
        _Quantity("n", predicted.clusters_per_cell, run.clusters_per_cell),
        _Quantity("<i>", predicted.mean_cluster, run.mean_cluster),
        _Quantity("<w>", predicted.mean_avalanche, run.mean_avalanche),
        _Quantity("<T>", predicted.temperature, run.temperature),
        _Quantity("n₁", predicted.n_k[0], run.small_clusters(1)),
        _Quantity("n₂", predicted.n_k[1], run.small_clusters(2)),
        _Quantity("n₃", predicted.n_k[2], run.small_clusters(3)),
        _Quantity("n₄", predicted.n_k[3], run.small_clusters(4)),
        _Quantity("n⁰₁", predicted.empty_n_k[0], run.estimate(lambda sums: sums.holes / sums.cells)),
    ]


def _check_density_variance(run: Snapshot, exact_theory: Theory) -> Check:
    """Check that N·var(ρ) equals χ = var(M)/L of the largest ring that is solved, tilted to ρ_eq."""
    largest_ring = chain.solve(chain.MAX_CELLS, exact_theory.rule)
    chi = float(Tilted(largest_ring, np.array([exact_theory.rho_eq])).chi[0])
    variance, sample_count = measured.density_variance(run.tally, run.size)
    error = chi * math.sqrt(2 / sample_count)  # The standard error of the variance of independent normal samples.
    return Check("exact N·var(ρ)", "chain", chi, run.size * variance, error)


def _check_small_ring(run: Snapshot) -> Iterator[Check]:
    """Check a small ring against the solution of its own Markov chain."""
    exact_theory = theory("exact", run.size)
    yield Check(f"exact ρ, N = {run.size}", "chain", exact_theory.rho_eq, *run.rho)
    yield Check(f"exact <w>, N = {run.size}", "chain", exact_theory.mean_avalanche, *run.mean_avalanche)


def _check_ito_coefficients(
    run: Snapshot, predicted: Theory, label: str, densities: tuple[float, ...]
) -> Iterator[Check]:
    """Check a and b near each of these densities. Both theory and measurement are averaged over the same jumps."""
    claim = _ITO_CLAIMS[predicted.model]
    bins = run.ito()
    curves = predicted.at(bins.x)
    for rho in densities:
        is_near = np.abs(bins.x - rho) < _DENSITY_WINDOW
        jump_count = bins.count[is_near].sum()
        weights = np.where(is_near, bins.count, 0) / max(1, jump_count)

        expected_a = float(weights[is_near] @ curves.a[is_near])
        measured_a = _weighted_mean(weights, bins.a, bins.a_error)
        yield Check(f"{label} a({rho})", claim.a_equation, expected_a, *measured_a, claim.a_allowance, relative=False)

        expected_b = float(weights[is_near] @ curves.b[is_near])
        measured_b = _weighted_mean(weights, bins.b, bins.b_error)
        yield Check(f"{label} b({rho})", claim.b_equation, expected_b, *measured_b, claim.b_share * expected_b)


def _weighted_mean(weights: Floats, values: Floats, errors: Floats) -> Estimate:
    """Return the mean of independent values, with weights that add up to 1. It is NaN if all the weights are 0."""
    mean = float(weights @ values) if weights.any() else math.nan
    return Estimate(mean, float(np.linalg.norm(weights * errors)))


def _check_jump_probabilities(run: Snapshot, paper_theory: Theory) -> Iterator[Check]:
    """Check eqs. (37) and (38) near ρ_eq: the probability that a jump is no loss, and that it is a loss of one cell."""
    counts, total = measured.jumps_near(run.tally, run.size, paper_theory.rho_eq)
    total = max(total, 1)
    jumps = ito.Jumps.of(paper_theory.rho_eq, paper_theory.n_k, paper_theory.rule)
    probabilities = jumps.probabilities(measured.JUMP_SIZES)

    def check(name: str, equation: str, is_counted: np.ndarray) -> Check:
        expected = float(probabilities[is_counted].sum())
        frequency = float(counts[is_counted].sum() / total)
        binomial_error = math.sqrt(frequency * (1 - frequency) / total)
        return Check(name, equation, expected, frequency, binomial_error, allowance=_JUMP_PROBABILITY_SHARE * expected)

    yield check("paper Σ EG", "(37)", measured.JUMP_SIZES >= 0)
    yield check("paper EL(1)", "(38)", measured.JUMP_SIZES == -1)


def _check_forest_fire(run: Snapshot) -> Iterator[Check]:
    """Check the law of long clusters, n_k/(1 − ρ) = 1/((k + 1)(k + 2)), at a few sizes and by its exponent."""

    def clusters_per_empty_cell(k: int) -> Estimate:
        return run.estimate(lambda sums: sums.small_clusters[k - 1] / sums.cells / (1 - _mean_density(sums, run.size)))

    for k in _FOREST_FIRE_SIZES:
        name = f"fire n{str(k).translate(_SUBSCRIPTS)}/(1−ρ)"
        expected = float(forest_fire.n_k(rho=0, k=np.array(k)))  # At ρ = 0, the factor 1 − ρ drops out.
        yield Check(name, "fire", expected, *clusters_per_empty_cell(k), allowance=_FOREST_FIRE_SHARE * expected)

    fit = run.clusters.power_law(*_EXPONENT_RANGE)
    exponent = Estimate(math.nan, math.nan) if fit is None else Estimate(fit.exponent, fit.error)
    expected_exponent = forest_fire.exponent(*_EXPONENT_RANGE)
    yield Check("fire exponent", "fire", expected_exponent, *exponent, allowance=_EXPONENT_ALLOWANCE, published=2)


def _mean_density(sums: Sums, size: int) -> Floats:
    """Return the density averaged over all steps, which does not depend on the census of clusters."""
    return sums.occupied / sums.steps / size
