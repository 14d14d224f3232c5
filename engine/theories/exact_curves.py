"""The `exact` theory away from equilibrium, with its expected errors."""

from math import nan
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.macro import ito
from engine.meso import extrapolation
from engine.meso.chain import MAX_CELLS, Chain
from engine.meso.tilting import Tilted
from engine.rule import Rule
from engine.theories.accuracy import FINITE_SIZE_SHARE_OF_AVERAGES, MAX_TRUSTED_ERROR, ExpectedErrors
from engine.theories.approximate_curves import FiniteSizeErrors, finite_size_errors
from engine.theories.base import Curves, CurveSource
from engine.theories.exact_sizes import count_leading, extrapolate_with_tail

# Nρ is rounded to this many decimals, so that a density of M/N gives the whole number M.
_OCCUPANCY_DECIMALS = 9

# To find the valid range, the rings are compared at the densities 0.05, 0.06, …, 0.99.
_TRIAL_DENSITIES = np.arange(5, 100) / 100
# Another rule's ρ_eq may lie anywhere, so these multiples of it are tried as well.
_TRIAL_MULTIPLES = np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 3])
# The paper's rule has curves where the two largest rings agree on b to within this share.
# Any other rule has them where the uncertainty of b is below `MAX_TRUSTED_ERROR`.
_PAPER_RULE_B_AGREEMENT = 5e-3


class SmallRingCurves(CurveSource):
    """The curves of a ring whose own chain is solved. They are exact at each ρ = M/N, and linear in between."""

    allows_for_size = True

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        max_occupancy_after_avalanche = float(np.flatnonzero(chain.weight_after)[-1])
        self.valid_range = (0.0, max_occupancy_after_avalanche / chain.cells)

    def at(self, rho: Floats) -> Curves:
        chain = self._chain
        k = np.arange(1, chain.cells + 1)
        n_k_by_occupancy = chain.clusters / chain.weight[:, None] / chain.cells
        n_k = np.column_stack([self._interpolate(column, rho) for column in n_k_by_occupancy.T])
        a = self._interpolate(chain.jump / chain.weight_after, rho)
        no_error = np.zeros(len(rho))
        return Curves(
            rho,
            n_k=n_k,
            n=n_k.sum(axis=1),
            mean_avalanche=n_k @ k**2 / rho,
            a=a,
            b=self._interpolate(chain.jump_squared / chain.weight_after, rho),
            expected_errors=ExpectedErrors(n_k=no_error, averages=no_error, a=no_error, a_scale=np.abs(a), b=no_error),
        )

    def _interpolate(self, by_occupancy: Floats, rho: Floats) -> Floats:
        """Interpolate a quantity that is given for each occupancy M, and is NaN for an M that never occurs.

        The result is NaN below the lowest and above the highest M that occurs.
        """
        cells = self._chain.cells
        is_known = np.isfinite(by_occupancy)
        known_occupancy = np.arange(cells + 1)[is_known]
        wanted_occupancy = np.round(rho * cells, _OCCUPANCY_DECIMALS)
        return np.asarray(np.interp(wanted_occupancy, known_occupancy, by_occupancy[is_known], left=nan, right=nan))


class LargeRingCurves(CurveSource):
    """The curves of a ring that is too large to solve, extrapolated from the tilted chains of small rings.

    If every cluster has the same μ, they include the terms in 1/N. Otherwise they are those of an infinite ring.
    Raises NoTheory if the small rings disagree on b even at ρ_eq.
    """

    def __init__(self, chains: list[Chain], size: int | None, rule: Rule, rho_eq: float) -> None:
        self._chains = chains
        self._size = size
        self._rule = rule
        mu_is_constant = rule.gamma == 0 and not rule.table
        self.allows_for_size = size is not None and mu_is_constant

        self._grid = _trial_densities(rule, rho_eq)
        b_by_ring = np.array([_estimate_from_one_ring(chain, self._grid, None, rule).b for chain in chains])
        # The relative uncertainty of b at each density of the grid. It stands for that of every curve.
        self._uncertainty = extrapolation.uncertainty(b_by_ring, size) / extrapolation.limit(b_by_ring)

        if rule.is_paper:
            is_reliable = np.abs(b_by_ring[-2] / b_by_ring[-1] - 1) < _PAPER_RULE_B_AGREEMENT
        else:
            is_reliable = self._uncertainty < MAX_TRUSTED_ERROR
        self.valid_range = _reliable_range(self._grid, is_reliable, rho_eq)

    def at(self, rho: Floats) -> Curves:
        # A density outside the valid range is computed at the nearer end of it, and its values are then made NaN.
        valid_rho = np.clip(rho, *self.valid_range)
        is_valid = valid_rho == rho

        size = self._size if self.allows_for_size else None
        chains = self._chains[-extrapolation.RINGS_FOR_LIMIT :]
        rings = [_estimate_from_one_ring(chain, valid_rho, size, self._rule) for chain in chains]

        def limit(by_ring: list[Floats]) -> Floats:
            return np.where(is_valid, extrapolation.limit(np.array(by_ring)), nan)

        def n_k_at(index: int) -> Floats:
            return extrapolate_with_tail([ring.n_k[index] for ring in rings], self._rule).n_k

        n_k = np.array([n_k_at(index) for index in range(len(rho))])
        a = limit([ring.a for ring in rings])
        return Curves(
            rho,
            n_k=np.where(is_valid[:, None], n_k, nan),
            n=limit([ring.n for ring in rings]),
            mean_avalanche=limit([ring.mean_avalanche for ring in rings]),
            a=a,
            b=limit([ring.b for ring in rings]),
            expected_errors=self._expected_errors(valid_rho, a),
        )

    def _expected_errors(self, rho: Floats, a: Floats) -> ExpectedErrors:
        """Add the errors that come from the ring's finite size to the uncertainty of the extrapolation."""
        uncertainty = np.interp(rho, self._grid, self._uncertainty)
        a_error, b_error, a_scale = self._finite_size_errors(rho, a)
        return ExpectedErrors(
            n_k=uncertainty + b_error,
            averages=uncertainty + FINITE_SIZE_SHARE_OF_AVERAGES * b_error,
            a=uncertainty + a_error,
            a_scale=a_scale,
            b=uncertainty + b_error,
        )

    def _finite_size_errors(self, rho: Floats, a: Floats) -> FiniteSizeErrors:
        """Return the relative errors of a and of b that come from the terms in 1/N or 1/N² that are left out."""
        try:
            errors = finite_size_errors(self._size, self._rule, rho, a)
        except NoTheory:  # There is nothing to estimate the effect of the ring's size from.
            unknown = np.full(len(rho), 0.0 if self._size is None else np.inf)
            errors = FiniteSizeErrors(a=unknown, b=unknown, a_scale=np.abs(a))
        if self.allows_for_size:
            # The curves include the terms in 1/N, so what remains is of the next order.
            return errors._replace(a=errors.a * errors.b, b=errors.b**2 / 2)
        return errors


def _trial_densities(rule: Rule, rho_eq: float) -> Floats:
    """Return the densities at which the small rings are compared, in rising order."""
    if rule.is_paper:
        return _TRIAL_DENSITIES
    around_equilibrium = np.minimum(rho_eq * _TRIAL_MULTIPLES, _TRIAL_DENSITIES[-1])
    return np.union1d(_TRIAL_DENSITIES, around_equilibrium)


def _reliable_range(grid: Floats, is_reliable: np.ndarray, rho_eq: float) -> tuple[float, float]:
    """Return the ends of the unbroken stretch of reliable densities about ρ_eq. Raises NoTheory if there is none."""
    centre = int(np.argmin(np.abs(grid - rho_eq)))
    if not is_reliable[centre]:
        raise NoTheory(f"rings of up to {MAX_CELLS} cells disagree on b under this rule, so it cannot be extrapolated")
    points_below = count_leading(is_reliable[:centre][::-1])
    points_above = count_leading(is_reliable[centre + 1 :])
    return float(grid[centre - points_below]), float(grid[centre + points_above])


class _RingEstimate(NamedTuple):
    """The curves of a large ring, as one small ring estimates them. The fields are those of `Curves`."""

    n_k: Floats
    n: Floats
    mean_avalanche: Floats
    a: Floats
    b: Floats


def _estimate_from_one_ring(chain: Chain, rho: Floats, size: int | None, rule: Rule) -> _RingEstimate:
    """Tilt one chain to these densities. If a size is given, include the terms in 1/N of a ring of that size."""
    tilted = Tilted(chain, rho)
    n_k = tilted.mean(chain.clusters) / chain.cells
    if size is None:
        jumps = ito.Jumps.of(rho, n_k, rule)
        a = jumps.drift
        b = jumps.diffusion
    else:
        a, b = ito.finite_ring(tilted, size, theta=rule.mu / rule.nu)
        n_k *= _fixed_density_correction(tilted, n_k, size)

    k = np.arange(1, chain.cells + 1)
    return _RingEstimate(n_k=n_k, n=n_k.sum(axis=1), mean_avalanche=n_k @ k**2 / rho, a=a, b=b)


def _fixed_density_correction(tilted: Tilted, n_k: Floats, size: int) -> Floats:
    """Return the factor that turns n_k under the weight z^M into n_k on a ring with exactly Nρ occupied cells.

    The weight lets the density scatter, with the variance χ/N, which adds χ·n_k″/(2N) to the mean of n_k. The factor
    exp(−χ·n_k″/(2N·n_k)) removes that to first order in 1/N, and keeps n_k positive.
    """
    curvature = np.column_stack([tilted.per_cell(column).curvature for column in tilted.chain.clusters.T])
    return np.exp(-tilted.chi[:, None] * curvature / (2 * size * n_k))
