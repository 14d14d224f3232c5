"""What the charts of a run are made from: its statistics, and one theory's predictions for it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from domino_tui.charts.base import Layer, Trust, curve
from domino_tui.charts.prediction import Prediction
from engine import Snapshot, Theory
from engine.arrays import Floats, Ints
from engine.meso.distribution import Distribution
from engine.theories.accuracy import TRUSTED, in_brief, in_words
from engine.theories.base import Curves

_NEGLIGIBLE = 1e-3
UNSURE = f"over {TRUSTED:.0%} off"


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
        return _curves(self.theory, *span) if self.theory and self.prediction.has_curves else None

    def predicted(
        self, x: Floats, values: Floats, misses: Floats, role: str = "theory", label: str = ""
    ) -> list[Layer]:
        """A theory's curve, dashed where it may miss by more than is trusted."""
        trusted, name = misses <= TRUSTED, f"{self.label} {label}".strip()
        # A curve that is dashed all along is still the theory of the frame's corner.
        legend = UNSURE if (trusted & np.isfinite(values)).any() else self.label
        return [
            curve(name, x, np.where(trusted, values, np.nan), "line", role, legend=self.label),
            curve(f"{name}, out of range", x, np.where(trusted, np.nan, values), "dashes", role, legend),
        ]

    def misses(self, curves: Curves, misses: Floats) -> Floats:
        """Outside a theory's range, nothing is trusted but what is exact."""
        assert self.theory
        low, high = self.theory.valid_range
        return np.where(((curves.rho >= low) & (curves.rho <= high)) | (misses == 0), misses, np.inf)

    def trust(self, miss: float, subject: str, of_a_large_ring: bool = False) -> Trust | None:
        """How far a curve holds, in words. None for one that is exact."""
        if not miss > _NEGLIGIBLE:
            return None
        words = in_words(miss)
        sentence = f"{'large-ring curve: ' if of_a_large_ring else ''}{subject} within {words}"
        return Trust(sentence, in_brief(miss), is_poor=miss > TRUSTED)

    @property
    def equilibrium_density(self) -> float:
        return self.theory.rho_eq if self.theory else self.run.rho.value


@lru_cache(maxsize=8)
def _curves(known: Theory, low: float, high: float) -> Curves:
    """Under a slow rule the curves bend sharply near ρ_eq, so they get more points there."""
    rho = np.linspace(low, high, 48)
    if not known.rule.is_paper:
        near = known.rho_eq + (1 - known.rho_eq) * np.linspace(-1, 0.9, 20)
        rho = np.union1d(rho, near[(near > low) & (near < high)])
    return known.at(rho)


def well_measured(counts: Floats | Ints, share: float) -> np.ndarray:
    """The bins that hold at least this share of the fullest: the thin ones would set the scale."""
    return counts >= share * counts.max(initial=0)
