"""What the charts of a run are made from: its statistics, and one theory's predictions for it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from domino_tui.charts.base import Layer, curve
from engine import NoTheory, Rule, Snapshot, Theory, theory
from engine.arrays import Floats, Ints
from engine.macro import measured
from engine.macro.memory import autocorrelation
from engine.meso.measured import Distribution
from engine.theories.base import Curves

_PATH_SAMPLES = 1 << 16


@dataclass(frozen=True, eq=False)
class Diffusion:
    """A solution of the Ito equation, sampled like the automaton's series, and its statistics."""

    spacing: float
    path: Floats
    autocorrelation: Floats
    grid: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class Prediction:
    """A theory for one run. What is absent has its reason in `reason`, and may be `pending` yet."""

    model: str
    theory: Theory | None = None
    diffusion: Diffusion | None = None
    reason: str = "working out the theory…"
    pending: bool = True

    @classmethod
    def of(cls, model: str, size: int, rule: Rule) -> Self:
        try:
            found = theory(model, size, rule)
        except NoTheory as error:
            return cls(model, reason=str(error), pending=False)
        return cls(model, found, reason=found.gaps or "solving the Ito equation…", pending=found.curves is not None)

    def with_diffusion(self, size: int, seed: int) -> Self:
        """The same with the Ito equation solved, which needs a compiled kernel."""
        if self.theory is None or self.theory.curves is None:
            return self
        try:
            process = self.theory.process(size)
        except NoTheory as error:
            return replace(self, reason=str(error), pending=False)
        spacing = measured.sample_spacing(size, self.theory.rho_eq)
        # Euler steps of a fiftieth of the relaxation time, which is about N/16 avalanches.
        substeps = math.ceil(min(16, spacing / (size / 800)))
        density = process.stationary_density()
        start = float(process.x[np.argmax(density)])
        path = process.integrate(start, _PATH_SAMPLES, spacing, seed, substeps)
        memory = autocorrelation(path, memory_lags(size, spacing))
        return replace(self, diffusion=Diffusion(spacing, path, memory, process.x, density), pending=False)

    @property
    def label(self) -> str:
        """The theory's name on a curve. Under another rule, the paper's method has other results."""
        if self.theory is None or self.theory.rule.is_paper or self.model == "exact":
            return self.model
        return "balance"


def memory_lags(size: int, spacing: float) -> int:
    """Lags that cover about four relaxation times."""
    return max(8, round(size / 4 / spacing))


@dataclass(frozen=True, eq=False)
class Glimpse:
    """Clusters of size 1, 2, … in so many cells of the last few rows, to show until there are statistics."""

    counts: Ints
    cells: int

    @property
    def clusters(self) -> Distribution:
        return Distribution(np.arange(1, len(self.counts) + 2), self.counts.astype(float), self.cells)


def needs_a_glimpse(run: Snapshot) -> bool:
    return run.step <= run.burn_in or math.isnan(run.rho.error)


@dataclass(frozen=True)
class Scene:
    """`detail` is the room across a chart, in characters; None asks for all the data."""

    run: Snapshot
    prediction: Prediction
    detail: int | None = None
    glimpse: Glimpse | None = None

    @property
    def theory(self) -> Theory | None:
        return self.prediction.theory

    @property
    def label(self) -> str:
        return self.prediction.label

    def bins(self, room: int) -> int:
        """How many points fit, if each needs `room` characters."""
        return 512 if self.detail is None else max(4, self.detail // room)

    def note(self, predicted: object) -> str:
        """Why there is no curve, unless `predicted` is one."""
        if predicted:
            return ""
        return self.prediction.reason if self.prediction.pending else f"no curve: {self.prediction.reason}"

    def span(self, seen: Floats) -> tuple[float, float]:
        """The densities to plot: those measured, or else those that the ring will visit."""
        if len(seen) >= 3:
            return float(seen[0]), float(seen[-1])
        centre = self.theory.rho_eq if self.theory else 0.5
        reach = 4 * math.sqrt(centre * (1 - centre) / self.run.size)
        return max(centre - reach, 0.0), min(centre + reach, 1.0)

    def curves(self, span: tuple[float, float]) -> Curves | None:
        return _curves(self.theory, *span) if self.theory and self.theory.curves else None

    def predicted(self, rho: Floats, values: Floats, role: str = "theory", label: str = "") -> list[Layer]:
        """A theory's curve, dashed where it is outside that theory's range."""
        assert self.theory
        low, high = self.theory.valid_range
        inside, name = (rho >= low) & (rho <= high), f"{self.label} {label}".strip()
        return [
            curve(name, rho, np.where(inside, values, np.nan), "line", role, legend=self.label),
            curve(f"{name}, out of range", rho, np.where(inside, np.nan, values), "dashes", role, "past its range"),
        ]

    @property
    def equilibrium_density(self) -> float:
        return self.theory.rho_eq if self.theory else self.run.rho.value


@lru_cache(maxsize=8)
def _curves(known: Theory, low: float, high: float) -> Curves:
    return known.at(np.linspace(low, high, 48))


def well_measured(counts: Floats | Ints, share: float) -> np.ndarray:
    """The bins that hold at least this share of the fullest: the thin ones would set the scale."""
    return counts >= share * counts.max(initial=0)
