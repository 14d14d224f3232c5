"""A solution of the Ito equation (49), to compare with the automaton's own series of densities.

    dρ = (a/N) dt + (√b/N) dW

Time is counted in avalanches. The coefficients a(ρ) and b(ρ) are either a theory's or those measured in a run.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from engine.arrays import Floats
from engine.errors import NoTheory
from engine.macro import measured
from engine.macro.coefficients import Coefficients
from engine.snapshot import Snapshot
from engine.theories.base import Theory

if TYPE_CHECKING:
    from engine.macro.process import ItoProcess, RelaxationModes

_PATH_SAMPLES = 1 << 16  # The length of the path.
_MAX_SUBSTEPS = 16  # Euler steps between two samples.
# The autocorrelation covers this many relaxation times, as far as the limits on its lags allow.
_RELAXATION_TIMES = 4
_MIN_LAGS = 8
_MAX_LAGS = _PATH_SAMPLES // 16
# If the expected relative error of a theory's b is larger than this, its equation is no guide.
_MAX_B_ERROR = 0.5
# The measured a and b are taken in this many bins of density, and interpolated onto a grid of this many points.
_MEASURED_BINS = 24
_GRID_POINTS = 401
# A diffusion fails where the typical cell is lost in an avalanche of more than this share of the ring.
_MAX_AVALANCHE_SHARE = 0.05

_Error = TypeVar("_Error", float, Floats)


@dataclass(frozen=True, eq=False)
class ItoSolution:
    """One path of the Ito equation, sampled like the automaton's series, and the equation's statistics."""

    spacing: float  # The number of avalanches between two samples.
    path: Floats
    autocorrelation: Floats  # That of the equation, at lags of 0, 1, 2, … samples.
    modes: "RelaxationModes"  # They give the autocorrelation at any lag in avalanches.
    relaxation_time: float  # In avalanches.
    grid: Floats  # The values of ρ at which `density` is given.
    density: Floats  # The stationary probability density p(ρ).
    is_measured: bool  # Whether a and b were measured in a run, rather than given by a theory.


def solve_for_theory(theory: Theory, size: int, seed: int) -> ItoSolution:
    """Solve the equation with a theory's a and b, for a ring of `size` cells. The seed fixes the noise.

    Raises NoTheory if the theory has no equation for this ring, or if its b is too inaccurate.
    """
    rule = theory.rule
    if not rule.is_paper and theory.at(theory.rho_eq).expected_errors.b[0] > _MAX_B_ERROR:
        raise NoTheory(f"the theory's b may be over {_MAX_B_ERROR:.0%} off")
    process = theory.process(size)
    # In a steady state, avalanches remove the ν(1 − ρ) cells that fill in a step.
    avalanches_per_step = rule.nu * (1 - theory.rho_eq) / theory.mean_avalanche
    spacing = measured.sample_spacing(size, rule, avalanches_per_step)
    return _solve(process, spacing, seed, is_measured=False)


def solve_for_measurements(snapshot: Snapshot) -> ItoSolution | None:
    """Solve the equation with a run's measured a and b, as the paper's histogram method does.

    Between the bins, a and b are interpolated linearly. Return None while they are known at fewer than two densities.
    """
    from engine.macro.process import ItoProcess  # It loads scipy, which the app's first frame does without.

    coefficients = _measured_coefficients(snapshot)
    rho = coefficients.x
    if len(rho) < 2 or rho[0] >= rho[-1]:
        return None

    # The reflecting walls stand half a bin beyond the outermost densities.
    half_a_bin = (rho[-1] - rho[0]) / (len(rho) - 1) / 2
    grid = np.linspace(max(rho[0] - half_a_bin, 0), min(rho[-1] + half_a_bin, 1), _GRID_POINTS)
    a = np.interp(grid, rho, coefficients.a)
    b = np.interp(grid, rho, coefficients.b)
    process = ItoProcess(grid, a / snapshot.size, b / snapshot.size**2)
    return _solve(process, measured_spacing(snapshot), snapshot.seed, is_measured=True)


def measured_spacing(snapshot: Snapshot) -> float:
    """Return the number of avalanches between two values of a run's own series of densities."""
    avalanches_per_step = 1.0
    if snapshot.avalanches:
        avalanches_per_step = snapshot.avalanches / (snapshot.step - snapshot.burn_in)
    return measured.sample_spacing(snapshot.size, snapshot.rule, avalanches_per_step)


def jumps_are_too_large(snapshot: Snapshot) -> bool:
    """Return whether a run's avalanches take too large a part of the ring for any diffusion to describe it.

    The typical cell is lost in an avalanche of <w²>/<w> cells, and that is compared with N.
    """
    if not snapshot.avalanches:
        return False
    sizes = snapshot.avalanche_sizes
    typical_size = sizes.moment(2) / sizes.moment(1)
    return typical_size / snapshot.size > _MAX_AVALANCHE_SHARE


def root_b(b: Floats) -> Floats:
    """Return √b, the strength of the noise. A negative b, which an approximation can give, counts as 0."""
    return np.sqrt(np.maximum(b, 0))


def root_b_error(b_error: _Error) -> _Error:
    """Return the relative error of √b, which is √(1 + e) − 1 if that of b is e.

    It is also the relative error in the spread of ρ, which is proportional to √b.
    """
    return np.sqrt(1 + b_error) - 1


def _measured_coefficients(snapshot: Snapshot) -> Coefficients:
    """Return a and b in the bins where b is positive. Early in a run they come from the recent avalanches."""
    coefficients = snapshot.ito(_MEASURED_BINS)
    if len(coefficients.x) < 2:
        coefficients = measured.provisional_coefficients(snapshot.recent, snapshot.size, _MEASURED_BINS)
    return coefficients.chosen(coefficients.b > 0)


def _solve(process: "ItoProcess", spacing: float, seed: int, is_measured: bool) -> ItoSolution:
    """Integrate a process from its stationary mean, with a sample every `spacing` avalanches.

    The number of lags follows from the relaxation time τ = 2 var(x)/<b>, which is exact if the drift is linear.
    Averages are over the stationary density.
    """
    from engine.macro.process import relaxation_modes  # It loads scipy, which the app's first frame does without.

    density = process.stationary_density()
    mean = np.average(process.x, weights=density)
    variance = np.average((process.x - mean) ** 2, weights=density)
    relaxation_time = 2 * variance / np.average(process.b, weights=density)

    # An Euler step is at most half of the longest accurate one, unless that would take too many.
    substeps = min(_MAX_SUBSTEPS, math.ceil(2 * spacing / process.longest_step()))
    path = process.integrate(float(mean), _PATH_SAMPLES, spacing, seed, substeps)

    lags = int(np.clip(_RELAXATION_TIMES * relaxation_time / spacing, _MIN_LAGS, _MAX_LAGS))
    modes = relaxation_modes(process)
    return ItoSolution(
        spacing=spacing,
        path=path,
        autocorrelation=modes.autocorrelation(np.arange(lags + 1, dtype=np.float64) * spacing),
        modes=modes,
        relaxation_time=float(relaxation_time),
        grid=process.x,
        density=density,
        is_measured=is_measured,
    )
