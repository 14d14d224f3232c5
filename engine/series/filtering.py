"""How well a trial equation predicts each value of a series from those before.

The mean and the variance after one step come from the backward Kolmogorov equation, so the step need not be
small. A Kalman filter, of second order in its uncertainty, carries them through the measurement noise.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from engine.arrays import Floats
from engine.jit import inlined, kernel

# A trial is the coefficients of a, those of b, and the noise's variance.
A, B, NOISE, TERMS = slice(0, 6), slice(6, 11), 11, 12

_POINTS, _RUNGS, _SUBSTEPS = 400, 64, 16
_SHIFT, _SLOPE, _BEND, _SPREAD, _SPREAD_BEND = range(5)


@dataclass(frozen=True, eq=False)
class Record:
    """A series in units of its standard deviation and of its mean step.

    `steps` has the time up to each value, or just one entry if they are even. No pair ends where `restarts` is set.
    """

    values: Floats
    steps: Floats
    restarts: Any

    def head(self, count: int) -> "Record":
        return Record(self.values[:count], self.steps[:count], self.restarts[:count])

    @cached_property
    def span(self) -> tuple[float, float]:
        return float(np.nanmin(self.values)), float(np.nanmax(self.values))

    @cached_property
    def mean(self) -> float:
        return float(np.nanmean(self.values))

    @cached_property
    def roughness(self) -> float:
        """The mean square of a step."""
        return float(np.nanmean(np.diff(self.values) ** 2))

    @cached_property
    def grid(self) -> Floats:
        """Its walls stand where no step from the data reaches."""
        low, high = self.span
        margin = 0.1 * (high - low) + 3 * self.roughness**0.5
        return np.linspace(low - margin, high + margin, _POINTS)

    @cached_property
    def ladder(self) -> tuple[Floats, Any]:
        """The steps for which the moments are worked out, and the nearest of them to each step."""
        if len(self.steps) == 1:
            return self.steps, np.zeros(1, np.int64)
        rungs = np.geomspace(max(self.steps.min(), 0.01), self.steps.max(), _RUNGS)
        return rungs, np.searchsorted(np.sqrt(rungs[1:] * rungs[:-1]), self.steps)


class Outcome(NamedTuple):
    """`cost` is minus the Gaussian log-likelihood. The sums are for the changes from the first trial to the others."""

    cost: float
    score: Floats
    information: Floats
    scatter: Floats  # Σ score·scoreᵀ.
    surprises: Floats  # Each value less its prediction, over the standard deviation of that; NaN if it has none.
    origins: Floats  # The filter's value of x before each step.


def run(record: Record, trials: Floats) -> Outcome:
    grid, (rungs, nearest), count = record.grid, record.ladder, len(trials)
    spacing, changes = grid[1] - grid[0], count - 1
    a = polyval(grid, trials[:, A].T)
    b = np.maximum(polyval(grid, trials[:, B].T), 1e-9 * record.roughness)
    b = np.maximum(b, np.abs(a) * spacing)  # On the grid, a rate of jumping must not be negative.
    moments = np.empty((count, len(rungs), 2, _POINTS))
    _solve_backwards(grid, np.ascontiguousarray(a), np.ascontiguousarray(b), rungs, np.empty((6, _POINTS)), moments)
    shift = (moments[:, :, 0] - grid) / rungs[:, None]
    spread = (moments[:, :, 1] - moments[:, :, 0] ** 2) / rungs[:, None]

    def slope(table: Floats) -> Floats:
        return np.asarray(np.gradient(table, spacing, axis=-1))

    tables = np.stack([shift, slope(shift), slope(slope(shift)), spread, slope(slope(spread))], axis=-1)
    sums, found = np.zeros((2 * changes + 1, changes)), np.full((2, len(record.values)), np.nan)
    cost = _filter(
        record.values, record.steps, nearest, record.restarts, np.ascontiguousarray(tables.transpose(1, 2, 0, 3)),
        float(grid[0]), float(spacing), record.mean, trials[:, NOISE].copy(), np.zeros((7, count)), sums, found,
    )  # fmt: skip
    information, scatter = (half + np.tril(half, -1).T for half in (sums[1 : changes + 1], sums[changes + 1 :]))
    return Outcome(cost, sums[0], information, scatter, *found)


@kernel
def _solve_backwards(grid: Floats, a: Floats, b: Floats, rungs: Floats, work: Floats, moments: Floats) -> None:
    """<x> and <x²> after each time of `rungs`, from each point of the grid, by Crank–Nicolson steps."""
    up, down, ratios, last, spacing = work[0], work[1], work[2], len(grid) - 1, grid[1] - grid[0]
    now, swept = work[3], work[4]
    for trial in range(len(a)):
        for i in range(last + 1):
            up[i] = (b[trial, i] / spacing + a[trial, i]) / (2 * spacing) if i < last else 0.0
            down[i] = (b[trial, i] / spacing - a[trial, i]) / (2 * spacing) if i > 0 else 0.0
        for power in range(2):
            for i in range(last + 1):
                now[i] = grid[i] * grid[i] if power else grid[i]
            for rung in range(len(rungs)):
                substeps = 1 if rung else _SUBSTEPS
                half = (rungs[rung] - (rungs[rung - 1] if rung else 0.0)) / (2 * substeps)
                for _ in range(substeps):
                    # The implicit half step is a tridiagonal system, and the explicit one follows from its solution.
                    ratio = previous = 0.0
                    for i in range(last + 1):
                        pivot = 1 / (1 + half * (up[i] + down[i] - down[i] * ratio))
                        ratio, previous = half * up[i] * pivot, (now[i] + half * down[i] * previous) * pivot
                        ratios[i], swept[i] = ratio, previous
                    middle = 0.0
                    for i in range(last, -1, -1):
                        middle = swept[i] + ratios[i] * middle
                        now[i] = 2 * middle - now[i]
                for i in range(last + 1):
                    moments[trial, rung, power, i] = now[i]


@inlined
def _between(here: Floats, there: Floats, part: float, column: int) -> Any:
    return here[column] + part * (there[column] - here[column])


@kernel
def _filter(
    values: Floats, steps: Floats, nearest: Any, restarts: Any, tables: Floats, low: float, spacing: float,
    mean: float, noises: Floats, work: Floats, sums: Floats, found: Floats,
) -> float:  # fmt: skip
    x, doubt, misses, variances = work[0], work[1], work[2], work[3]
    by_mean, by_variance, scores = work[4], work[5], work[6]
    changes, cost, is_running = len(noises) - 1, 0.0, False
    for t in range(len(values)):
        if math.isnan(values[t]) or restarts[t] or not is_running:
            is_running = not math.isnan(values[t])
            for trial in range(changes + 1):
                gain = max(1 - noises[trial], 0.05)
                x[trial], doubt[trial] = mean + gain * (values[t] - mean), gain * noises[trial]
            continue
        which = t if len(steps) > 1 else 0
        step, rung, origin = steps[which], nearest[which], x[0]
        for trial in range(changes + 1):
            place = min(max((x[trial] - low) / spacing, 0.0), _POINTS - 1.001) if x[trial] == x[trial] else 0.0
            i = int(place)
            here, there, part = tables[rung, i, trial], tables[rung, i + 1, trial], place - i
            shift = _between(here, there, part, _SHIFT) + _between(here, there, part, _BEND) * doubt[trial] / 2
            stretch, spread = 1 + step * _between(here, there, part, _SLOPE), _between(here, there, part, _SPREAD)
            spread = max(spread + _between(here, there, part, _SPREAD_BEND) * doubt[trial] / 2, spread / 2, 1e-300)
            predicted, variance = x[trial] + step * shift, stretch * stretch * doubt[trial] + step * spread
            misses[trial], variances[trial] = values[t] - predicted, variance + noises[trial]
            gain = variance / variances[trial]
            x[trial], doubt[trial] = predicted + gain * misses[trial], gain * noises[trial]
        weight = 1 / math.sqrt(variances[0])
        surprise = misses[0] * weight
        found[0, t], found[1, t] = surprise, origin
        cost += surprise * surprise / 2 - math.log(weight)
        for i in range(changes):
            by_mean[i] = (misses[0] - misses[i + 1]) * weight
            by_variance[i] = (variances[i + 1] - variances[0]) * weight * weight
            scores[i] = by_mean[i] * surprise + by_variance[i] * (surprise * surprise - 1) / 2
            sums[0, i] += scores[i]
            for j in range(i + 1):
                sums[1 + i, j] += by_mean[i] * by_mean[j] + by_variance[i] * by_variance[j] / 2
                sums[1 + changes + i, j] += scores[i] * scores[j]
    return cost
