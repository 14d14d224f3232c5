"""How well an equation predicts each value of a series from those before.

The mean and the variance after one step come from the backward Kolmogorov equation, so the step need not be
small. A Kalman filter, of second order in its uncertainty, carries them through the measurement noise. Values
that are means over each step act as measurement noise of variance −b·dt/6 (Working, 1960).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.jit import inlined, kernel
from engine.series.forms import AVERAGING, NOISE, Form

_GRID_POINTS, _TABULATED_STEPS, _SUBSTEPS = 400, 64, 16
# A long record is thinned by whole blocks of so many values, as the filter needs their neighbours.
_BLOCK = 2000
# Columns of the table of one step: the mean change per unit of time and its two derivatives in x, and the
# variance per unit of time and its second derivative.
_SHIFT, _SLOPE, _BEND, _SPREAD, _SPREAD_BEND = range(5)


@dataclass(frozen=True, eq=False)
class Record:
    """A series in standard deviations about its mean, with time in mean steps.

    `steps` has the time up to each value, or just one entry if they are even. No pair ends where `restarts` is set.
    """

    values: Floats
    steps: Floats
    restarts: NDArray[np.bool_]

    def part(self, chosen: Any) -> "Record":
        steps = self.steps if len(self.steps) == 1 else self.steps[chosen]
        return Record(self.values[chosen], steps, self.restarts[chosen].copy())

    def thinned(self, most: int) -> "Record":
        """About so many of the values, in blocks spread over the whole record, with those of its extremes."""
        if len(self.values) <= most:
            return self
        block = np.arange(len(self.values)) // _BLOCK
        extremes = block[[np.nanargmin(self.values), np.nanargmax(self.values)]]
        (chosen,) = np.nonzero((block % math.ceil(len(block) / most) == 0) | np.isin(block, extremes))
        thinned = self.part(chosen)
        thinned.restarts[1:] |= np.diff(chosen) > 1
        return thinned

    @cached_property
    def pairs(self) -> int:
        return int(np.count_nonzero(~self.restarts[1:]))

    @cached_property
    def span(self) -> tuple[float, float]:
        return float(np.nanmin(self.values)), float(np.nanmax(self.values))

    @cached_property
    def quantiles(self) -> Floats:
        known = self.values[np.isfinite(self.values)]
        return np.quantile(known[:: len(known) // 20_000 + 1], np.linspace(0, 1, 201))

    @cached_property
    def mean_square_step(self) -> float:
        return float(np.mean(np.diff(self.values)[~self.restarts[1:]] ** 2))

    @cached_property
    def grid(self) -> Floats:
        """Its walls stand where no step from the data reaches."""
        low, high = self.span
        margin = 0.1 * (high - low) + 3 * self.mean_square_step**0.5
        return np.linspace(low - margin, high + margin, _GRID_POINTS)

    @cached_property
    def tabulated_steps(self) -> tuple[Floats, Ints]:
        """The time steps for which the moments are worked out, and the nearest of them to each step."""
        if len(self.steps) == 1:
            return self.steps, np.zeros(1, np.int64)
        steps = np.geomspace(min(max(self.steps.min(), 0.01), self.steps.max()), self.steps.max(), _TABULATED_STEPS)
        return steps, np.searchsorted(np.sqrt(steps[1:] * steps[:-1]), self.steps)


class Filtered(NamedTuple):
    """For each value; NaN where no pair ends."""

    innovations: Floats  # The value less its prediction, over
    deviations: Floats  # the standard deviation of that.
    states: Floats  # The filter's estimate of x before the step.


class Likelihood(NamedTuple):
    """`cost` is minus the Gaussian log-likelihood. The rest is by finite differences, one for each further row."""

    cost: float
    score: Floats
    information: Floats
    scatter: Floats  # Σ score·scoreᵀ.


class _Input(NamedTuple):
    values: Floats
    steps: Floats
    nearest_step: Ints
    restarts: NDArray[np.bool_]
    table: Floats  # [time step, point of the grid, row of parameters, column]
    grid: Floats
    noise: Floats  # For each row of parameters, as are the next two.
    averaging: Floats
    first_noise: Floats  # What both come to at a restart.


class _Work(NamedTuple):
    """An entry for each row of parameters."""

    state: Floats
    state_variance: Floats
    error: Floats
    error_variance: Floats
    by_mean: Floats
    by_variance: Floats
    score: Floats


def likelihood(record: Record, form: Form, parameters: Floats) -> Likelihood:
    """That of the first row of parameters. Each other row differs from it a little."""
    return _run(record, form, parameters, Filtered(*np.empty((3, 0))))


def filtered(record: Record, form: Form, parameters: Floats) -> Filtered:
    found = Filtered(*(np.full(len(record.values), np.nan) for _ in Filtered._fields))
    _run(record, form, parameters[None], found)
    return found


def _run(record: Record, form: Form, parameters: Floats, found: Filtered) -> Likelihood:
    (steps, nearest), count = record.tabulated_steps, len(parameters) - 1
    table = _one_step(record, *form.curves(record.grid, parameters), steps)
    noise, averaging = parameters[:, NOISE].copy(), parameters[:, AVERAGING].copy()
    first_noise = noise - averaging * record.mean_square_step / 4
    given = _Input(
        record.values, record.steps, nearest, record.restarts, table, record.grid, noise, averaging, first_noise
    )
    score, information, scatter = np.zeros(count), np.zeros((count, count)), np.zeros((count, count))
    cost = _filter(given, _Work(*np.zeros((len(_Work._fields), count + 1))), score, information, scatter, found)
    return Likelihood(cost, score, *(half + np.tril(half, -1).T for half in (information, scatter)))


def _one_step(record: Record, a: Floats, b: Floats, steps: Floats) -> Floats:
    grid, spacing = record.grid, record.grid[1] - record.grid[0]
    # On the grid, a rate of jumping must not be negative.
    b = np.maximum(b, np.abs(a) * spacing + 1e-9 * record.mean_square_step)
    moments = np.empty((len(a), len(steps), 2, _GRID_POINTS))
    _solve_backwards(
        grid, np.ascontiguousarray(a), np.ascontiguousarray(b), steps, np.empty((5, _GRID_POINTS)), moments
    )
    shift = (moments[:, :, 0] - grid) / steps[:, None]
    spread = (moments[:, :, 1] - moments[:, :, 0] ** 2) / steps[:, None]

    def slope(table: Floats) -> Floats:
        return np.asarray(np.gradient(table, spacing, axis=-1))

    columns = np.stack([shift, slope(shift), slope(slope(shift)), spread, slope(slope(spread))], axis=-1)
    return np.ascontiguousarray(columns.transpose(1, 2, 0, 3))


@kernel
def _solve_backwards(grid: Floats, a: Floats, b: Floats, steps: Floats, work: Floats, moments: Floats) -> None:
    """<x> and <x²> after each of these times, from each point of the grid, by Crank–Nicolson steps."""
    up, down, ratios, now, swept = work[0], work[1], work[2], work[3], work[4]
    last, spacing = len(grid) - 1, grid[1] - grid[0]
    for row in range(len(a)):
        for i in range(last + 1):
            up[i] = (b[row, i] / spacing + a[row, i]) / (2 * spacing) if i < last else 0.0
            down[i] = (b[row, i] / spacing - a[row, i]) / (2 * spacing) if i > 0 else 0.0
        for power in range(2):
            for i in range(last + 1):
                now[i] = grid[i] * grid[i] if power else grid[i]
            for step in range(len(steps)):
                substeps = 1 if step else _SUBSTEPS
                half = (steps[step] - (steps[step - 1] if step else 0.0)) / (2 * substeps)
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
                    moments[row, step, power, i] = now[i]


@inlined
def _between(here: Floats, there: Floats, part: float, column: int) -> Any:
    return here[column] + part * (there[column] - here[column])


@kernel
def _filter(given: _Input, work: _Work, score: Floats, information: Floats, scatter: Floats, found: Filtered) -> float:
    x, uncertainty, errors, variances = work.state, work.state_variance, work.error, work.error_variance
    cost, low, per_spacing = 0.0, given.grid[0], 1 / (given.grid[1] - given.grid[0])
    for t in range(len(given.values)):
        value = given.values[t]
        if t == 0 or given.restarts[t]:
            for row in range(len(x)):  # The series has variance 1, of which so much is signal.
                gain = max(1 - given.first_noise[row], 0.05)
                x[row], uncertainty[row] = gain * value, gain * given.first_noise[row]
            continue
        which = t if len(given.steps) > 1 else 0
        step, table, before = given.steps[which], given.table[given.nearest_step[which]], x[0]
        for row in range(len(x)):
            place = min(max((x[row] - low) * per_spacing, 0.0), _GRID_POINTS - 1.001) if x[row] == x[row] else 0.0
            here, there, part = table[int(place), row], table[int(place) + 1, row], place - int(place)
            shift = _between(here, there, part, _SHIFT) + _between(here, there, part, _BEND) * uncertainty[row] / 2
            stretch, spread = 1 + step * _between(here, there, part, _SLOPE), _between(here, there, part, _SPREAD)
            curved = spread + _between(here, there, part, _SPREAD_BEND) * uncertainty[row] / 2
            spread = step * max(curved, spread / 2, 1e-300)
            noise = given.noise[row] - given.averaging[row] * spread / 6
            errors[row] = value - x[row] - step * shift
            variances[row] = max(stretch * stretch * uncertainty[row] + spread + noise, spread / 4)
            gain = 1 - noise / variances[row]
            x[row], uncertainty[row] = value - (1 - gain) * errors[row], gain * noise
        weight = 1 / math.sqrt(variances[0])
        innovation = errors[0] * weight
        cost += innovation * innovation / 2 - math.log(weight)
        if len(found.states):
            found.innovations[t], found.deviations[t], found.states[t] = innovation, 1 / weight, before
        for i in range(len(score)):
            work.by_mean[i] = (errors[0] - errors[i + 1]) * weight
            work.by_variance[i] = (variances[i + 1] - variances[0]) * weight * weight
            work.score[i] = work.by_mean[i] * innovation + work.by_variance[i] * (innovation * innovation - 1) / 2
            score[i] += work.score[i]
            for j in range(i + 1):
                information[i, j] += work.by_mean[i] * work.by_mean[j] + work.by_variance[i] * work.by_variance[j] / 2
                scatter[i, j] += work.score[i] * work.score[j]
    return cost
