"""The `paper` and `printed` theories away from equilibrium, with their expected errors.

`HierarchyCurves` is for the paper's rule, and `TiltedBalanceCurves` for any other. Both give the curves of a large
ring. The size of the ring enters only the expected errors.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.macro import ito
from engine.meso import balance, hierarchy, tilted_balance
from engine.meso.hierarchy import Hierarchy
from engine.rule import PAPER, Rule
from engine.theories import accuracy
from engine.theories.accuracy import ExpectedErrors
from engine.theories.base import MAX_CURVE_K, Curves, CurveSource

# A cubic needs this many points.
_MIN_SPLINE_POINTS = 4
# A smaller n_k is raised to this, so that its logarithm is finite.
_MIN_N_K = 1e-300

# The error of the hierarchy's n_k is the largest among the sizes up to this.
_MAX_COMPARED_K = 5
# The hierarchy is compared with the tilted equations, whose own averages may be off by this share.
_REFERENCE_AVERAGES_ERROR = 0.005


class TiltedBalanceCurves(CurveSource):
    """The tilted balance equations, interpolated between the densities at which they were solved."""

    def __init__(self, size: int | None, rule: Rule) -> None:
        self._size = size
        self._rule = rule
        self._splines = _fit_splines(rule)
        self.valid_range = self._splines.valid_range

    def at(self, rho: Floats) -> Curves:
        splines = self._splines
        hit_size = np.exp(splines.log_hit_size(rho))
        b = np.exp(splines.log_b(rho))
        a = splines.a_over_root_b(rho) * b**0.5
        return Curves(
            rho,
            n_k=np.exp(splines.log_n_k(rho)),
            n=np.exp(splines.log_n(rho)),
            mean_avalanche=hit_size,
            a=a,
            b=b,
            expected_errors=self._expected_errors(rho, hit_size, a),
        )

    def finite_size_a_error(self, rho: Floats) -> Floats:
        """Return by how many cells a is too high, only because this ring is not a large one."""
        b = np.exp(self._splines.log_b(rho))
        return accuracy.finite_size_a_error(b, self._size)

    def finite_size_b_error(self, rho: Floats) -> Floats:
        """Return the share by which b is too high, only because this ring is not a large one."""
        return accuracy.finite_size_b_error(
            mean_fills=np.exp(self._splines.log_mean_fills(rho)),
            log_b_slope=self._splines.log_b.derivative_at(rho),
            weighted_avalanche=np.exp(self._splines.log_weighted_avalanche(rho)),
            size=self._size,
        )

    def drift_scale(self, a: Floats) -> Floats:
        """Return what an error of a is relative to: the range that a covers on this ring, or |a| if that is larger."""
        drift_range = accuracy.drift_range(self._drift_slope_at_equilibrium(), self._b_at_equilibrium(), self._size)
        return np.maximum(np.abs(a), drift_range)

    def _b_at_equilibrium(self) -> float:
        return float(np.exp(self._splines.log_b(self._splines.rho_eq)))

    def _drift_slope_at_equilibrium(self) -> float:
        """Return da/dρ at ρ_eq. There a is zero, so this is √b·d(a/√b)/dρ."""
        scaled_slope = float(self._splines.a_over_root_b.derivative_at(self._splines.rho_eq))
        return scaled_slope * self._b_at_equilibrium() ** 0.5

    def _expected_errors(self, rho: Floats, hit_size: Floats, a: Floats) -> ExpectedErrors:
        """Combine the errors of the balance equations themselves with those from the ring's finite size."""
        hit_size_at_equilibrium = float(np.exp(self._splines.log_hit_size(self._splines.rho_eq)))
        # Tilting carries the error at equilibrium to every density, so the error is nowhere smaller than there.
        effective_hit_size = np.maximum(hit_size, hit_size_at_equilibrium)
        balance_b_error = accuracy.balance_b_error(effective_hit_size)
        finite_size_b_error = self.finite_size_b_error(rho)

        # An error in ρ_eq shifts the whole curve a(ρ). Away from ρ_eq, a also errs with the tail of n_k, as b does.
        rho_eq_error = accuracy.balance_density_error(hit_size_at_equilibrium, self._rule)
        a_error_from_shift = abs(self._drift_slope_at_equilibrium()) * rho_eq_error
        a_error_from_tail = np.abs(a) * balance_b_error / 2
        a_error = a_error_from_shift + self.finite_size_a_error(rho) + a_error_from_tail

        return ExpectedErrors(
            n_k=accuracy.balance_n_k_error(effective_hit_size) + finite_size_b_error,
            averages=balance_b_error + accuracy.FINITE_SIZE_SHARE_OF_AVERAGES * finite_size_b_error,
            a=a_error / self.drift_scale(a),
            a_scale=self.drift_scale(a),
            b=accuracy.combine_opposite(finite_size_b_error, balance_b_error),
        )


class HierarchyCurves(CurveSource):
    """The paper's own curves: n_k(ρ) from its Section 3, and a and b from its eqs. (45) and (46).

    Their expected errors are mainly their distances from the tilted balance equations, which are far more accurate.
    To that are added the errors of those equations, and a share of the effect of the ring's finite size.
    """

    def __init__(self, size: int | None, coefficients: Hierarchy) -> None:
        self._hierarchy = coefficients
        self._reference = TiltedBalanceCurves(size, PAPER)
        self.valid_range = hierarchy.VALID_RANGE

    def at(self, rho: Floats) -> Curves:
        n_k = self._hierarchy.clusters(rho, MAX_CURVE_K)
        n = self._hierarchy.number(rho)
        m2 = self._hierarchy.second_moment(rho)
        m3 = self._hierarchy.third_moment(rho)
        mean_avalanche = m2 / rho
        a = ito.drift(rho, m2)
        b = ito.diffusion(rho, m2, m3)

        reference = self._reference.at(rho)
        finite_size_b_error = self._reference.finite_size_b_error(rho)
        hit_size = reference.mean_avalanche
        n_k_distance = _relative_distance(n_k[:, :_MAX_COMPARED_K], reference.n_k[:, :_MAX_COMPARED_K]).max(axis=1)
        n_distance = _relative_distance(n, reference.n)
        averages_distance = np.maximum(n_distance, _relative_distance(mean_avalanche, reference.mean_avalanche))
        a_error = np.abs(a - reference.a) + self._reference.finite_size_a_error(rho)
        # On this ring the true b is lower than the reference's, by the factor 1 + finite_size_b_error.
        b_distance = _relative_distance(b * (1 + finite_size_b_error), reference.b)

        finite_size_averages = accuracy.FINITE_SIZE_SHARE_OF_AVERAGES * finite_size_b_error
        errors = ExpectedErrors(
            n_k=n_k_distance + accuracy.balance_n_k_error(hit_size) + finite_size_b_error / 2,
            averages=averages_distance + _REFERENCE_AVERAGES_ERROR + finite_size_averages,
            a=a_error / self._reference.drift_scale(a),
            a_scale=self._reference.drift_scale(a),
            b=b_distance + accuracy.balance_b_error(hit_size) + finite_size_b_error / 10,
        )
        return Curves(rho, n_k=n_k, n=n, mean_avalanche=mean_avalanche, a=a, b=b, expected_errors=errors)


class FiniteSizeErrors(NamedTuple):
    """The relative errors of a and of b, and what that of a is relative to."""

    a: Floats
    b: Floats
    a_scale: Floats


def finite_size_errors(size: int | None, rule: Rule, rho: Floats, a: Floats) -> FiniteSizeErrors:
    """Return the errors of a and of b that come from treating this ring as a large one.

    They are estimated from the tilted balance equations, at the nearest density that those reach. Raises NoTheory if
    they cannot be solved for this rule.
    """
    curves = TiltedBalanceCurves(size, rule)
    nearest_rho = np.clip(rho, *curves.valid_range)
    a_scale = curves.drift_scale(a)
    a_error = curves.finite_size_a_error(nearest_rho) / a_scale
    return FiniteSizeErrors(a_error, curves.finite_size_b_error(nearest_rho), a_scale)


def _relative_distance(one: Floats, other: Floats) -> Floats:
    """Return the larger of two positive values divided by the smaller, minus 1."""
    return np.expm1(np.abs(np.log(one / other)))


class _Sample(NamedTuple):
    """What is kept of the tilted equations' solution at one density. `_Splines` explains the fields."""

    log_n_k: Floats
    log_n: Floats
    log_hit_size: Floats
    a_over_root_b: Floats
    log_b: Floats
    log_mean_fills: Floats
    log_weighted_avalanche: Floats


class _Spline:
    """A cubic spline through one field of the samples. It is NaN outside their range of densities."""

    def __init__(self, rho: Floats, values: list[Floats]) -> None:
        self._spline = CubicSpline(rho, np.concatenate(values), extrapolate=False)

    def __call__(self, rho: Floats | float) -> Floats:
        return self._spline(rho)

    def derivative_at(self, rho: Floats | float) -> Floats:
        return self._spline(rho, nu=1)


@dataclass(frozen=True)
class _Splines:
    """The solution of the tilted equations as functions of ρ, in forms that are smooth enough to interpolate."""

    rho_eq: float
    valid_range: tuple[float, float]
    log_n_k: _Spline  # For k up to MAX_CURVE_K.
    log_n: _Spline
    log_hit_size: _Spline  # The mean size of the cluster that a particle hits is Σ k² n_k/ρ.
    a_over_root_b: _Spline  # Unlike a itself, this has one order of magnitude over the whole range.
    log_b: _Spline
    log_mean_fills: _Spline  # The fills are those between two avalanches.
    log_weighted_avalanche: _Spline  # The weighted size of an avalanche is <w²>/<w>.


@lru_cache(maxsize=8)
def _fit_splines(rule: Rule) -> _Splines:
    """Solve the tilted equations of this rule. Raises NoTheory unless they converge on both sides of ρ_eq."""
    state = balance.steady_state(rule)
    rho, samples = tilted_balance.solve(rule, state.sigma, partial(_take_sample, rule))
    if len(rho) < _MIN_SPLINE_POINTS or not rho[0] < state.rho < rho[-1]:
        raise NoTheory(
            f"clusters grow beyond {tilted_balance.MAX_TERMS:,} cells, "
            "the limit of the balance equations away from equilibrium"
        )
    return _Splines(
        rho_eq=state.rho,
        valid_range=(float(rho[0]), float(rho[-1])),
        log_n_k=_Spline(rho, [sample.log_n_k for sample in samples]),
        log_n=_Spline(rho, [sample.log_n for sample in samples]),
        log_hit_size=_Spline(rho, [sample.log_hit_size for sample in samples]),
        a_over_root_b=_Spline(rho, [sample.a_over_root_b for sample in samples]),
        log_b=_Spline(rho, [sample.log_b for sample in samples]),
        log_mean_fills=_Spline(rho, [sample.log_mean_fills for sample in samples]),
        log_weighted_avalanche=_Spline(rho, [sample.log_weighted_avalanche for sample in samples]),
    )


def _take_sample(rule: Rule, rho: Floats, n_k: Floats) -> _Sample:
    """Reduce the whole of n_k, given as [density, k − 1], to the quantities that are interpolated."""
    size_count = n_k.shape[1]
    k = np.arange(1.0, size_count + 1)
    missing_sizes = max(0, MAX_CURVE_K - size_count)
    small_n_k = np.pad(n_k[:, :MAX_CURVE_K], ((0, 0), (0, missing_sizes)))
    jumps = ito.Jumps.of(rho, n_k, rule)
    return _Sample(
        log_n_k=np.log(np.maximum(small_n_k, _MIN_N_K)),
        log_n=np.log(n_k.sum(axis=1)),
        log_hit_size=np.log(n_k @ k**2 / rho),
        a_over_root_b=jumps.drift / jumps.diffusion**0.5,
        log_b=np.log(jumps.diffusion),
        log_mean_fills=np.log(jumps.mean_fills),
        log_weighted_avalanche=np.log(jumps.avalanche_moment(2) / jumps.avalanche_moment(1)),
    )
