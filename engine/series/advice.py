"""The one option of `domino-tui fit` to add next.

No option is advised twice, and none once MAX_ROUNDS of them are in force. So the advice always comes to an end.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.series.remedies import Remedies
from engine.series.verdicts import Verdict
from engine.series.windows import usual_window_count

MAX_ROUNDS = 4

# The logarithm is advised for values whose skewness is over this, and over so many times that of their logarithms.
_MIN_SKEWNESS = 1.0
_MIN_SKEWNESS_RATIO = 1.5
# The skewness is taken of at most this many values.
_MAX_SAMPLES_FOR_SKEWNESS = 10**6

# The option that takes each verdict's remedy, in the order in which they are to be tried.
_OPTION_BY_VERDICT = {"wrap": "wrap", "trend": "detrend", "cycle": "cycle", "markov": "lag", "rounding": "lag"}
_PURPOSE_BY_OPTION = {
    "log": "as the values are positive and skewed",
    "wrap": "to take the steps on a circle",
    "detrend": "to remove the trend",
    "cycle": "to remove the cycle",
    "lag": "to look at longer steps",
    "windows": "to see the change against time",
}


class Advice(NamedTuple):
    """An option to add to a fit."""

    option: str  # The name of the flag without its dashes, which is also the keyword of `fit_series`.
    value: bool | int | float | str  # It is True for a flag that takes no value.
    purpose: str  # A phrase such as "to remove the trend".

    def flags(self) -> list[str]:
        """Return the advice as command-line arguments, such as ["--detrend", "linear"]."""
        flag = f"--{self.option}"
        if self.value is True:
            return [flag]
        if isinstance(self.value, str):
            return [flag, self.value]
        return [flag, f"{self.value:.10g}"]


class OptionsInForce(NamedTuple):
    """The values that a fit has for the options that can be advised."""

    remedies: Remedies
    lag: int = 1
    window_count: int = 0

    @property
    def rounds(self) -> int:
        """The number of these options that are in force, each of which would take a round of advice."""
        remedies = self.remedies
        options = (remedies.log, remedies.detrend, remedies.cycle, remedies.wrap, self.lag > 1, self.window_count)
        return len([option for option in options if option])


def next_advice(
    in_force: OptionsInForce, verdicts: Mapping[str, Verdict], measured: Floats, spikes: Ints
) -> Advice | None:
    """Return the option to add next, or None if there is nothing more to try.

    `measured` has the values before any remedy, and `spikes` the indices of the spikes among them.
    """
    if in_force.rounds >= MAX_ROUNDS:
        return None

    is_an_angle = verdicts["wrap"].failed or in_force.remedies.wrap
    can_take_logarithm = not is_an_angle and not in_force.remedies.log
    if can_take_logarithm and _seems_log_normal(measured, spikes):
        return _advise("log", True)

    by_verdict = advice_by_verdict(in_force, verdicts)
    if by_verdict:
        return next(iter(by_verdict.values()))

    if verdicts["steady"].failed and not in_force.window_count:
        return _advise("windows", usual_window_count(len(measured), in_force.lag))
    return None


def advice_by_verdict(in_force: OptionsInForce, verdicts: Mapping[str, Verdict]) -> dict[str, Advice]:
    """Return the advice for each verdict whose remedy can still be applied, with the first to try first."""
    remedies = in_force.remedies
    # An angle has neither a logarithm, a trend nor a cycle, so --wrap goes with no other remedy.
    is_available = {
        "wrap": not remedies.are_any,
        "detrend": not remedies.detrend and not remedies.wrap,
        "cycle": not remedies.cycle and not remedies.wrap,
        "lag": in_force.lag == 1,
    }
    by_verdict = {}
    for name, option in _OPTION_BY_VERDICT.items():
        remedy = verdicts[name].remedy
        if remedy is not None and is_available[option]:
            by_verdict[name] = _advise(option, remedy)
    return by_verdict


def _advise(option: str, value: bool | int | float | str) -> Advice:
    """Return the advice with a value of no more digits than its flag shows, so that both give the same fit."""
    if isinstance(value, float):
        value = float(f"{value:.10g}")
    return Advice(option, value, _PURPOSE_BY_OPTION[option])


def _seems_log_normal(values: Floats, spikes: Ints) -> bool:
    """Return whether the values are positive and skewed, apart from their spikes, and their logarithms much less so."""
    if np.any(values <= 0):
        return False
    stride = len(values) // _MAX_SAMPLES_FOR_SKEWNESS + 1
    sample = np.delete(values, spikes)[::stride]
    sample = sample[np.isfinite(sample)]
    if len(sample) == 0:
        return False
    return _skewness(sample) > max(_MIN_SKEWNESS, _MIN_SKEWNESS_RATIO * abs(_skewness(np.log(sample))))


def _skewness(sample: Floats) -> float:
    deviation = sample.std() or 1  # Equal values have a skewness of 0.
    return float(np.mean(((sample - sample.mean()) / deviation) ** 3))
