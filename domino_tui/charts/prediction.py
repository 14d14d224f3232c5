"""What a theory says of one run, and the Ito equation that the Ito view solves for it."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from engine import NoTheory, Rule, Snapshot, Theory, theory
from engine.arrays import Floats
from engine.macro import measured
from engine.macro.memory import autocorrelation

if TYPE_CHECKING:
    from engine.macro.process import ItoProcess
    from engine.meso.kinetics import Filling

_PATH_SAMPLES = 1 << 16
_MOST_SUBSTEPS = 16
# Where a theory's b may be off by more than this, its equation is no guide, and the measured one is solved.
_USELESS = 0.5
_MEASURED_BINS = 24
# ρ(t) shows so many of the rule's slowest times.
_WINDOW = 6
_FILLING_TIMES, _FILLING_SIZES = 400, 512
# The kinetic equation is for a large ring, of which the cluster that a particle hits is under this share.
_SMALL_PART = 0.2


def window_of(size: int, rule: Rule) -> int:
    """The steps that a plot against time shows."""
    return max(100, round(_WINDOW * min(rule.slowest_time(size), 10**17)))


@dataclass(frozen=True, eq=False)
class Diffusion:
    """A solution of the Ito equation, sampled like the automaton's series, and its statistics."""

    spacing: float  # Avalanches between two samples.
    path: Floats
    autocorrelation: Floats
    grid: Floats
    density: Floats
    is_measured: bool  # Whether a and b are the run's own.

    @classmethod
    def of(cls, process: "ItoProcess", spacing: float, seed: int, is_measured: bool) -> Self:
        density = process.stationary_density()
        mean = np.average(process.x, weights=density)
        relaxation = 2 * np.average((process.x - mean) ** 2, weights=density) / np.average(process.b, weights=density)
        substeps = min(_MOST_SUBSTEPS, math.ceil(2 * spacing / process.longest_step()))
        path = process.integrate(float(mean), _PATH_SAMPLES, spacing, seed, substeps)
        lags = int(np.clip(4 * relaxation / spacing, 8, _PATH_SAMPLES // 16))
        return cls(spacing, path, autocorrelation(path, lags), process.x, density, is_measured)


@dataclass(frozen=True, eq=False)
class Prediction:
    """What is absent has its reason in `reason`, and may be `pending` yet."""

    model: str
    theory: Theory | None = None
    has_curves: bool = False
    diffusion: Diffusion | None = None
    filling: "Filling | None" = None
    paper: Theory | None = None  # These two are for the tables, whichever theory the curves are.
    exact: Theory | None = None
    reason: str = ""
    pending: bool = True

    @classmethod
    def of(cls, model: str, size: int, rule: Rule, with_curves: bool = True) -> Self:
        """Curves can take a second or two to work out."""
        try:
            found = theory(model, size, rule)
        except NoTheory as error:
            return cls(model, reason=str(error), pending=False)
        known = replace(cls(model, found), exact=found) if model == "exact" else cls(model, found, paper=found)
        if not with_curves:
            return replace(known, reason=found.gaps, pending=False)
        try:
            found.at(found.rho_eq)
        except NoTheory as error:
            return replace(known, reason=str(error), pending=False)
        return replace(known, has_curves=True)

    def with_both_theories(self, size: int, rule: Rule) -> Self:
        """The same with the paper's values and the exact ones, as far as they exist."""
        paper = self.paper or Prediction.of("paper", size, rule, with_curves=False).theory
        return replace(self, paper=paper, exact=self.exact or Prediction.of("exact", size, rule, False).theory)

    def with_filling(self, size: int, rule: Rule) -> Self:
        """The same with the kinetic equation solved through the burn-in, as far as it holds on this ring."""
        from engine.meso import kinetics  # It loads scipy, which the first frame does without.

        end = max(window_of(size, rule), rule.burn_in(size)) / size
        # Most happens at the start, so the times are closest there.
        found = kinetics.from_empty(rule, end * np.linspace(0, 1, _FILLING_TIMES) ** 2, _FILLING_SIZES)
        holds = int(np.cumprod(found.moment(2) <= _SMALL_PART * size * found.rho).sum())
        return replace(self, filling=kinetics.Filling(found.time[:holds], found.n_k[:holds]) if holds > 1 else None)

    @property
    def needs_measurements(self) -> bool:
        """Whether there is no theory's equation to solve, so that the run's own a and b must serve."""
        return not self.pending and (self.diffusion is None or self.diffusion.is_measured)

    def with_diffusion(self, size: int, seed: int) -> Self:
        """The same with the theory's Ito equation solved, if it has one. This needs a compiled kernel."""
        if not (self.theory and self.has_curves):
            return self
        known, rule = self.theory, self.theory.rule
        if not rule.is_paper and known.at(known.rho_eq).misses.b[0] > _USELESS:
            return replace(self, reason="the theory's b is too far off", pending=False)
        try:
            process = known.process(size)
        except NoTheory as error:
            return replace(self, reason=str(error), pending=False)
        spacing = measured.sample_spacing(size, rule, rule.nu * (1 - known.rho_eq) / known.mean_avalanche)
        return replace(self, diffusion=Diffusion.of(process, spacing, seed, is_measured=False), pending=False)

    def with_measurements(self, run: Snapshot) -> Self:
        """The same with the measured a and b integrated, as the paper's histogram method does."""
        from engine.macro.process import ItoProcess  # It loads scipy, which the first frame does without.

        found = run.ito(_MEASURED_BINS)
        if len(found.x) < 2:
            found = measured.provisional_coefficients(run.recent, run.size, _MEASURED_BINS)
        found = found.chosen(found.b > 0)
        if len(found.x) < 2 or found.x[0] >= found.x[-1]:
            return replace(self, diffusion=None)
        # The walls stand half a bin beyond the outermost densities.
        margin = (found.x[-1] - found.x[0]) / (len(found.x) - 1) / 2
        grid = np.linspace(max(found.x[0] - margin, 0), min(found.x[-1] + margin, 1), 401)
        a, b = np.interp(grid, found.x, found.a), np.interp(grid, found.x, found.b)
        process = ItoProcess(grid, a / run.size, b / run.size**2)
        return replace(self, diffusion=Diffusion.of(process, spacing_of(run), run.seed, is_measured=True))

    @property
    def label(self) -> str:
        """The theory's name in exported tables. Under another rule, the paper's method has other results."""
        if self.theory is None or self.theory.rule.is_paper or self.model == "exact":
            return self.model
        return "balance"


def spacing_of(run: Snapshot) -> float:
    """The avalanches between two values of the run's own series."""
    rate = run.avalanches / (run.step - run.burn_in) if run.avalanches else 1.0
    return measured.sample_spacing(run.size, run.rule, rate)
