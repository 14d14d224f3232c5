"""The simulations behind `domino-tui verify`, and the measurements that `theories.claims` checks."""

import math

import numpy as np

from engine.arrays import Floats
from engine.macro.estimate import Estimate
from engine.micro.layout import RECENT
from engine.run import Run
from engine.series.fit import fit_series
from engine.theories import chain_curve, claims, measured_memory
from engine.theories.claims import Check

# The series to fit is collected in chunks, each with fewer avalanches than a snapshot remembers.
_SERIES_CHUNKS = 25
_STEPS_PER_CHUNK = 40_000
# An autocorrelation is pooled over one stretch of avalanches for each this many steps of the main run, up to a limit.
_STEPS_PER_STRETCH = 10**7
_MAX_STRETCHES = 400


class Verification:
    """One run for each of `claims.TRIALS`, all with the same seed. The first is of the paper's rule and size.

    `steps` is the length of that first run, and the others take their shares of it. The caller advances each of
    `runs` to the matching step in `goals`, so that it can show progress, and then calls `check` once.
    """

    def __init__(self, seed: int, steps: int) -> None:
        self.runs = [Run(trial.size, seed, rule=trial.rule) for trial in claims.TRIALS]
        self.goals = [trial.steps(steps) for trial in claims.TRIALS]
        self._seed = seed
        self._stretches = min(1 + steps // _STEPS_PER_STRETCH, _MAX_STRETCHES)

    @property
    def main_run(self) -> Run:
        """The run of the paper's rule and size."""
        return self.runs[0]

    @property
    def steps_taken(self) -> int:
        """The steps that all the runs together have taken so far."""
        return sum(run.step for run in self.runs)

    def check(self) -> list[Check]:
        """Return every check. This takes the main run a little further, and makes some short runs of its own."""
        checks = claims.check_claims(*(run.snapshot() for run in self.runs))
        checks.extend(_check_the_fit(self.main_run))
        checks.extend(_check_the_filling(self._seed))
        for trial in claims.MEMORY_TRIALS:
            checks.extend(_check_the_memory(trial, self._seed, self._stretches))
        return checks


def _check_the_fit(run: Run) -> list[Check]:
    """Fit an Ito equation to the run's own densities, and check the fixed point that is nearest to their mean."""
    fit = fit_series(_collect_densities(run))
    if not fit.fixed_points:
        unknown = Estimate(math.nan, math.nan)
        return claims.check_the_fit(run.size, unknown, unknown)

    mean_density = fit.values.mean()
    nearest = min(fit.fixed_points, key=lambda point: abs(point.x - mean_density))
    position = Estimate(nearest.x, nearest.x_error)
    relaxation_time = Estimate(nearest.relaxation_time, nearest.relaxation_time_error)
    return claims.check_the_fit(run.size, position, relaxation_time)


def _collect_densities(run: Run) -> Floats:
    """Advance the run, and return ρ(i): the density at each of the avalanches on the way."""
    chunks = []
    for _ in range(_SERIES_CHUNKS):
        avalanches_before = run.snapshot().avalanches
        run.advance(_STEPS_PER_CHUNK)
        snapshot = run.snapshot()
        new_avalanches = snapshot.avalanches - avalanches_before
        chunks.append(snapshot.recent.rho[-new_avalanches:])
    return np.concatenate(chunks)


def _check_the_memory(trial: claims.MemoryTrial, seed: int, stretches: int) -> list[Check]:
    """Measure the density's autocorrelation over this many stretches of a new run, and check it against the chain's."""
    run = Run(trial.size, seed, rule=trial.rule)
    run.advance(trial.rule.burn_in(trial.size) + _STEPS_PER_CHUNK)
    snapshot = run.snapshot()
    max_lag = 2 * max(trial.lags)
    pooled = None
    for _ in range(stretches):
        # A stretch has as many avalanches as a snapshot remembers.
        run.advance(round(RECENT / measured_memory.avalanches_per_step(snapshot)))
        snapshot = run.snapshot()
        pooled = measured_memory.pool(pooled, snapshot, max_lag)

    found = measured_memory.measure(snapshot, max_lag, pooled)
    assert found is not None
    predicted = chain_curve.solve(trial.size, trial.rule)
    return list(claims.check_the_memory(trial, predicted, found, measured_memory.avalanches_per_step(snapshot)))


def _check_the_filling(seed: int) -> list[Check]:
    """Follow a large ring from its empty start, and check its density against the kinetic equation."""
    run = Run(claims.FILLING.size, seed, rule=claims.FILLING.rule)

    def density_at(step: int) -> float:
        run.advance(step - run.step)
        return run.occupied / run.size

    return list(claims.check_the_filling(density_at))
