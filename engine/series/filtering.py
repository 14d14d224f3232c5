"""How well an equation predicts each value of a series from those before it: a second-order Kalman filter.

Over a time step Δ, the true x changes by Δ·m(x) on average, with a variance of Δ·v(x). Both m and v come from the
backward Kolmogorov equation, so the step need not be small. The measured value y is x plus noise of variance R.
Values that are means over each step act as noise of variance −b·Δ/6 (Working, 1960).

The filter keeps an estimate x of the true value, and its variance P. For each y it predicts

    e = y − x − Δ·(m + m″·P/2)      the error of the prediction
    F = 1 + Δ·m′                    the factor by which the step stretches an error of x
    Q = Δ·(v + v″·P/2)              the variance that the step adds
    R = noise − averaging·Q/6       the variance of the measurement
    S = F²·P + Q + R                the variance of e

and then it updates

    K = 1 − R/S                     the Kalman gain
    x ← y − (1 − K)·e
    P ← K·R

The innovation is z = e/√S. The cost is the sum of z²/2 + ln √S, which is the negative Gaussian log-likelihood up to a
constant. Its derivatives are finite differences: several rows of parameters, each a little different from the first,
are filtered side by side.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.jit import inlined, kernel
from engine.series.forms import AVERAGING, NOISE, Form
from engine.series.kolmogorov import moments_after
from engine.series.record import Record

# The columns of the table of one step: m, m′, m″, v and v″.
_MEAN, _MEAN_SLOPE, _MEAN_CURVATURE, _VARIANCE, _VARIANCE_CURVATURE = range(5)
# At a restart, at least this share of the series' variance is taken to be signal.
_MIN_RESTART_GAIN = 0.05


class Filtered(NamedTuple):
    """The filter's output for each value of a record. It is NaN for a value that ends no pair."""

    innovations: Floats  # z: the value minus its prediction, in standard deviations.
    deviations: Floats  # √S: that standard deviation.
    states: Floats  # The estimate of x before the step.


class Likelihood(NamedTuple):
    """The negative Gaussian log-likelihood `cost`, and the derivatives of the log-likelihood."""

    cost: float
    score: Floats  # The gradient.
    information: Floats  # The Fisher information.
    scatter: Floats  # The sum, over the values, of the outer product of each value's score with itself.


class _Input(NamedTuple):
    """What the kernel reads."""

    values: Floats
    steps: Floats
    nearest_step: Ints
    restarts: NDArray[np.bool_]
    table: Floats  # Its axes are the tabulated time step, the point of the grid, the row of parameters and the column.
    grid: Floats
    noise: Floats  # This and the next two have an entry for each row of parameters.
    averaging: Floats
    restart_noise: Floats  # R at a restart, where there is no Q.


class _State(NamedTuple):
    """The filter's variables, with an entry for each row of parameters."""

    x: Floats
    x_variance: Floats  # P
    error: Floats  # e
    error_variance: Floats  # S


class _Derivatives(NamedTuple):
    """The finite differences, with an entry (or a row and a column) for each row of parameters after the first."""

    mean_change: Floats  # The change of the latest prediction, over √S.
    variance_change: Floats  # The change of the latest S, over S.
    latest_score: Floats
    score: Floats  # This and the next two are summed over the values. The matrices have only their lower triangles.
    information: Floats
    scatter: Floats


def likelihood(record: Record, form: Form, parameters: Floats) -> Likelihood:
    """Return the likelihood of the first row of parameters.

    The derivatives have an entry for each further row, and are per unit of that row's difference from the first.
    """
    no_output = Filtered(np.empty(0), np.empty(0), np.empty(0))
    return _run_filter(record, form, parameters, no_output)


def filtered(record: Record, form: Form, parameters: Floats) -> Filtered:
    """Return the filter's output for one vector of parameters."""
    output = Filtered(*(np.full(len(record.values), np.nan) for _ in Filtered._fields))
    _run_filter(record, form, parameters[None], output)
    return output


def _run_filter(record: Record, form: Form, parameters: Floats, output: Filtered) -> Likelihood:
    """Filter the record with each row of parameters, and fill `output` for the first unless its arrays are empty."""
    noise = parameters[:, NOISE].copy()
    averaging = parameters[:, AVERAGING].copy()
    inputs = _Input(
        values=record.values,
        steps=record.steps,
        nearest_step=record.tabulated_steps.nearest,
        restarts=record.restarts,
        table=_table_of_one_step(record, form, parameters),
        grid=record.grid,
        noise=noise,
        averaging=averaging,
        # Means over each step have <Δx²> = 2Q/3, so a quarter of that stands in for Q/6.
        restart_noise=noise - averaging * record.mean_square_step / 4,
    )
    state = _State(*np.zeros((len(_State._fields), len(parameters))))
    count = len(parameters) - 1
    derivatives = _Derivatives(
        mean_change=np.zeros(count),
        variance_change=np.zeros(count),
        latest_score=np.zeros(count),
        score=np.zeros(count),
        information=np.zeros((count, count)),
        scatter=np.zeros((count, count)),
    )
    cost = _kalman_filter(inputs, state, derivatives, output)
    return Likelihood(cost, derivatives.score, _symmetric(derivatives.information), _symmetric(derivatives.scatter))


def _symmetric(lower_triangle: Floats) -> Floats:
    return lower_triangle + np.tril(lower_triangle, -1).T


def _table_of_one_step(record: Record, form: Form, parameters: Floats) -> Floats:
    """Return m, v and their derivatives on the record's grid, laid out as `_Input.table`."""
    grid = record.grid
    spacing = grid[1] - grid[0]
    steps = record.tabulated_steps.steps
    a, b = form.curves(grid, parameters)
    # On the grid, a rate of jumping must not be negative.
    b = np.maximum(b, np.abs(a) * spacing + 1e-9 * record.mean_square_step)
    mean_x, mean_square_x = moments_after(steps, grid, a, b)

    def derivative(function: Floats) -> Floats:
        return np.asarray(np.gradient(function, spacing, axis=-1))

    mean = (mean_x - grid) / steps[:, None]
    variance = (mean_square_x - mean_x**2) / steps[:, None]
    mean_slope = derivative(mean)
    columns = [mean, mean_slope, derivative(mean_slope), variance, derivative(derivative(variance))]
    return np.ascontiguousarray(np.stack(columns, axis=-1).transpose(1, 2, 0, 3))


@kernel
def _kalman_filter(inputs: _Input, state: _State, derivatives: _Derivatives, output: Filtered) -> float:
    """Apply the equations at the top of this module to each value in turn, and return the cost of the first row."""
    cost = 0.0
    points_per_unit = 1 / (inputs.grid[1] - inputs.grid[0])
    for t in range(len(inputs.values)):
        value = inputs.values[t]
        if t == 0 or inputs.restarts[t]:
            _restart(inputs, state, value)
            continue

        step_index = t if len(inputs.steps) > 1 else 0
        x_before = state.x[0]
        _predict_and_update(inputs, state, value, step_index, points_per_unit)

        inverse_deviation = 1 / math.sqrt(state.error_variance[0])
        innovation = state.error[0] * inverse_deviation
        cost += innovation * innovation / 2 - math.log(inverse_deviation)
        if len(output.states):
            output.innovations[t] = innovation
            output.deviations[t] = 1 / inverse_deviation
            output.states[t] = x_before
        _add_derivatives(state, derivatives, innovation, inverse_deviation)
    return cost


@inlined
def _restart(inputs: _Input, state: _State, value: float) -> None:
    """Estimate x from this value alone. The series has mean 0 and variance 1, so the gain is its share of signal."""
    for row in range(len(state.x)):
        gain = max(1 - inputs.restart_noise[row], _MIN_RESTART_GAIN)
        state.x[row] = gain * value
        state.x_variance[row] = gain * inputs.restart_noise[row]


@inlined
def _predict_and_update(inputs: _Input, state: _State, value: float, step_index: int, points_per_unit: float) -> None:
    """Take one step of the filter for each row of parameters. Q and S have floors that keep them positive."""
    step = inputs.steps[step_index]
    table = inputs.table[inputs.nearest_step[step_index]]
    grid_start = inputs.grid[0]
    max_position = len(inputs.grid) - 1.001  # There must be a point above it to interpolate to.
    for row in range(len(state.x)):
        x = state.x[row]
        x_variance = state.x_variance[row]

        position = 0.0 if math.isnan(x) else min(max((x - grid_start) * points_per_unit, 0.0), max_position)
        below = table[int(position), row]
        above = table[int(position) + 1, row]
        fraction = position - int(position)
        mean = _interpolate(below, above, fraction, _MEAN)
        mean_slope = _interpolate(below, above, fraction, _MEAN_SLOPE)
        mean_curvature = _interpolate(below, above, fraction, _MEAN_CURVATURE)
        variance = _interpolate(below, above, fraction, _VARIANCE)
        variance_curvature = _interpolate(below, above, fraction, _VARIANCE_CURVATURE)

        error = value - x - step * (mean + mean_curvature * x_variance / 2)
        stretch = 1 + step * mean_slope
        step_variance = step * max(variance + variance_curvature * x_variance / 2, variance / 2, 1e-300)
        noise = inputs.noise[row] - inputs.averaging[row] * step_variance / 6
        error_variance = max(stretch * stretch * x_variance + step_variance + noise, step_variance / 4)

        gain = 1 - noise / error_variance
        state.x[row] = value - (1 - gain) * error
        state.x_variance[row] = gain * noise
        state.error[row] = error
        state.error_variance[row] = error_variance


@inlined
def _interpolate(below: Floats, above: Floats, fraction: float, column: int) -> float:
    return below[column] + fraction * (above[column] - below[column])


@inlined
def _add_derivatives(state: _State, derivatives: _Derivatives, innovation: float, inverse_deviation: float) -> None:
    """Add the latest value's share to the score, the information and the scatter.

    If row i changes the prediction by μᵢ·√S and its variance by σᵢ·S, then the value's score is μᵢ·z + σᵢ·(z² − 1)/2,
    and its information is μᵢ·μⱼ + σᵢ·σⱼ/2.
    """
    mu = derivatives.mean_change
    sigma = derivatives.variance_change
    score = derivatives.latest_score
    for i in range(len(score)):
        mu[i] = (state.error[0] - state.error[i + 1]) * inverse_deviation
        sigma[i] = (state.error_variance[i + 1] - state.error_variance[0]) * inverse_deviation * inverse_deviation
        score[i] = mu[i] * innovation + sigma[i] * (innovation * innovation - 1) / 2
        derivatives.score[i] += score[i]
        for j in range(i + 1):
            derivatives.information[i, j] += mu[i] * mu[j] + sigma[i] * sigma[j] / 2
            derivatives.scatter[i, j] += score[i] * score[j]
