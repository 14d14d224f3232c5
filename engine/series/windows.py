"""The level, the rate of return and the noise, against time."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.macro.estimate import Estimate
from engine.series import estimation
from engine.series.filtering import Record
from engine.series.forms import NOISE, Polynomials
from engine.series.model import FEWEST_PAIRS, Model

_UNKNOWN = Estimate(math.nan, math.nan)


class Window(NamedTuple):
    """dx = −rate·(x − level) dt + √b dW from `start` to `end`, in time since the first value. NaN if not known."""

    start: float
    end: float
    level: Estimate
    rate: Estimate
    b: Estimate

    def summary(self) -> dict[str, Any]:
        return {
            name: value._asdict() if isinstance(value, Estimate) else value for name, value in self._asdict().items()
        }


def windows_of(model: Model, elapsed: Floats | None, count: int, samples: int) -> list[Window]:
    """Equal parts of the whole record, fitted on about so many samples in all. `elapsed` is for uneven times."""
    length, found = len(model.whole.values), []
    for first, last in pairwise(np.linspace(0, length - 1, count + 1).round().astype(int).tolist()):
        start, end = (i * model.step if elapsed is None else float(elapsed[i * model.stride]) for i in (first, last))
        record = model.whole.part(slice(first, last + 1))
        is_usable = record.pairs >= FEWEST_PAIRS and record.mean_square_step > 0
        found.append(
            Window(start, end, *(_linear(model, record.thinned(samples // count)) if is_usable else [_UNKNOWN] * 3))
        )
    return found


def _linear(model: Model, record: Record) -> tuple[Estimate, Estimate, Estimate]:
    """With the measurement noise of the whole record, as a window is too short to tell it."""
    (mean, scale, step), form = model.equation.units, Polynomials(1, 0, record.span)
    start = estimation.first_guess(record, form)
    start[NOISE:] = model.equation.solution.parameters[NOISE:]
    found = estimation.maximise(record, form, start, ())
    (constant, slope, b), errors = found.parameters[:3].tolist(), np.sqrt(np.diag(found.covariance))
    # A short record seems to return sooner than it does, by 4 over its duration (Tang and Chen, 2009).
    rate, level = -slope - 4 / record.pairs, _UNKNOWN
    if rate > 0:
        gradient = np.array([1, -constant / slope]) / rate
        level = Estimate(
            mean - scale * constant / slope, scale * math.sqrt(gradient @ found.covariance[:2, :2] @ gradient)
        )
    return (
        level,
        Estimate(rate / step, float(errors[1]) / step),
        Estimate(b * scale**2 / step, float(errors[2]) * scale**2 / step),
    )


def heterogeneity(estimates: list[Estimate]) -> float:
    """Cochran's Q: the χ² of these about their weighted mean."""
    values, errors = np.array(estimates).T
    known = np.isfinite(values + errors) & (errors > 0)
    weights = errors[known] ** -2.0
    return float(weights @ (values[known] - np.average(values[known], weights=weights)) ** 2) if known.any() else 0.0
