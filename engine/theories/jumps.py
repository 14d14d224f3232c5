"""The distribution of the jump in occupied cells from one avalanche to the next, as predicted and as measured."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.macro import ito, measured
from engine.rule import Rule
from engine.snapshot import Snapshot
from engine.theories.base import Theory

# Between two avalanches the density of a smaller ring moves far, which eqs. (37) and (38) leave out.
_MIN_RING_SIZE = 50
# The factor in the expected error of a gain, whose formula `predict_jumps` gives.
_GAIN_ERROR_FACTOR = 0.7
# If this many avalanches have never left the ring near a density, it is not worth waiting for jumps from there.
_MANY_AVALANCHES = 1000


class MeasuredJumps(NamedTuple):
    """How often each of `measured.JUMP_SIZES` has followed an avalanche that left the ring near one density."""

    counts: Floats
    total: float  # The number of jumps from there, including those of other sizes.
    fallback_rho: float | None = None  # That density, if it is not the one that was asked for.

    def probabilities(self, chosen: NDArray[np.bool_]) -> Floats:
        """Return counts/total for the chosen sizes."""
        return self.counts[chosen] / self.total

    def errors(self, chosen: NDArray[np.bool_]) -> Floats:
        """Return the counting errors of those probabilities, √counts/total."""
        return np.sqrt(self.counts[chosen]) / self.total


class PredictedJumps(NamedTuple):
    """For each jump, its probability and the expected relative error of that."""

    probabilities: Floats
    errors: Floats


def measure_jumps(snapshot: Snapshot, rho: float) -> MeasuredJumps:
    """Return a run's jumps from near the density `rho`.

    Under some rules no avalanche leaves the ring that full. The median density after the recent ones then serves.
    """
    counts, total = measured.jumps_near(snapshot.tally, snapshot.size, rho)
    if total or snapshot.avalanches <= _MANY_AVALANCHES:
        return MeasuredJumps(counts, total)
    median_rho = float(np.quantile(snapshot.recent.rho, 0.5, method="lower"))
    counts, total = measured.jumps_near(snapshot.tally, snapshot.size, median_rho)
    return MeasuredJumps(counts, total, fallback_rho=median_rho)


def ring_is_large_enough(size: int, rule: Rule) -> bool:
    """Return whether `predict_jumps` is offered for this ring. Under the paper's rule it always is."""
    return rule.is_paper or size >= _MIN_RING_SIZE


def predict_jumps(theory: Theory, size: int, rule: Rule, jumps: Ints) -> PredictedJumps:
    """Return the probabilities of these jumps at ρ_eq: EG of eq. (37) for gains, and EL of eq. (38) for losses.

    The theory must have n_k. The expected error has two parts:

    - A loss rests on the n_k of about its own size, and shares the error of that. A gain gets the error of n₁.
    - A run of g fills raises ρ, which makes further fills less likely. That adds 0.7 c g²/N for a gain of g cells,
      where c = 1/((<w> + 1) ρ (1 − ρ)) is roughly −d ln p/dρ, and p is the chance that the next change is a fill.
    """
    rho = theory.rho_eq
    probabilities = ito.Jumps.of(rho, theory.n_k, rule).probabilities(jumps)

    cluster_errors = theory.n_k_errors[np.clip(-jumps, 0, len(theory.n_k) - 1)]
    gains = np.maximum(jumps, 0)
    c = 1 / (theory.mean_avalanche + 1) / (rho * (1 - rho))
    gain_errors = _GAIN_ERROR_FACTOR * gains**2 / size * c
    return PredictedJumps(probabilities, cluster_errors + gain_errors)
