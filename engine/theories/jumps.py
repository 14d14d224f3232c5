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
# The factors in the expected errors that come from the ring's size, whose formulae `predict_jumps` gives.
_LONG_JUMP_ERROR_FACTOR = 0.7
_ANY_JUMP_ERROR_FACTOR = 3.4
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

    The theory must have n_k. The expected error has three parts. The first is independent of the others, and is
    added to them in quadrature.

    - A loss rests on the n_k of about its own size, and shares the error of that. A gain gets the error of n₁.
    - A run of g fills raises ρ, which makes further fills less likely. That adds 0.7 c g²/N for a gain of g cells,
      where c = 1/((<w> + 1) ρ (1 − ρ)) is roughly −d ln p/dρ, and p is the chance that the next change is a fill.
      A long loss is rarer on a finite ring by about as much.
    - The probabilities add up to 1, so short jumps gain what long ones lose. That adds 3.4 <w>/N for any jump.
    """
    rho = theory.rho_eq
    probabilities = ito.Jumps.of(rho, theory.n_k, rule).probabilities(jumps)

    cluster_errors = theory.n_k_errors[np.clip(-jumps, 0, len(theory.n_k) - 1)]
    c = 1 / (theory.mean_avalanche + 1) / (rho * (1 - rho))
    size_errors = (_LONG_JUMP_ERROR_FACTOR * c * jumps**2 + _ANY_JUMP_ERROR_FACTOR * theory.mean_avalanche) / size
    return PredictedJumps(probabilities, np.hypot(cluster_errors, size_errors))


def chain_jumps(theory: Theory, snapshot: Snapshot, rho: float, jumps: Ints) -> PredictedJumps | None:
    """Return the exact probabilities of the jumps that `measure_jumps` counts near `rho`, from the ring's own chain.

    Return None unless the theory is the exact one for a ring whose chain is solved, and some avalanches end near `rho`.
    """
    from engine.meso import chain  # It loads scipy, which the app's first frame does without.

    size = snapshot.size
    if theory.model != "exact" or size > chain.MAX_CELLS:
        return None
    next_weight = chain.solve(size, theory.rule).next_weight
    occupancies = np.arange(size + 1)
    is_a_start = np.isin(occupancies, measured.occupancies_near(snapshot.tally, size, rho))
    weights = next_weight[is_a_start]
    if not weights.any():
        return None
    changes = occupancies - occupancies[is_a_start, None]
    probabilities = np.array([weights[changes == jump].sum() for jump in jumps]) / weights.sum()
    return PredictedJumps(probabilities, errors=np.zeros(len(jumps)))
