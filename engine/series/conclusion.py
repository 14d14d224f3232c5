"""What a fit allows one to say, in a sentence; and the one thing to try next."""

import math
from collections.abc import Mapping

import numpy as np

from engine.arrays import Floats
from engine.series.fixed_points import FixedPoint
from engine.series.remedies import Remedies
from engine.series.verdicts import Verdict
from engine.text import with_error

# The first of these verdicts to fail says how far the claims hold. Causes come before their effects.
_LIMITS = {
    "trend": "only on average, as the level has a trend",
    "cycle": "only on average, as the series has a cycle",
    "steady": "only on average, as {text}",
    "markov": "the past matters too, so times and errors are rough",
    "length": "{text}",
    "jumps": "some steps are jumps, which no diffusion describes",
    "simulated": "the equation describes single steps only",
}
_FLAGS = {"wrap": "--wrap", "trend": "--detrend", "cycle": "--cycle", "markov": "--lag", "rounding": "--lag"}
# Values are skewed from this skewness up.
_SKEWED = 1.0


def conclusion(points: list[FixedPoint], withheld: str, verdicts: Mapping[str, Verdict]) -> str:
    """`withheld` says why no fixed point is claimed."""
    if not points:
        return f"Nothing can be said of where x settles: {withheld}."
    wells, tops = ([point for point in points if point.stable is kind] for kind in (True, False))
    if len(wells) == 1:
        claim = f"x returns to {with_error(wells[0].x, wells[0].x_error)}"
        if math.isfinite(wells[0].relaxation_time):
            claim += f" in a time of {with_error(wells[0].relaxation_time, wells[0].relaxation_time_error)}"
    else:
        claim = f"x has {len(wells)} stable states, at {_places(wells)}" if wells else "x has no stable state"
    if tops:
        claim += f", with {'a tipping point' if len(tops) == 1 else 'tipping points'} at {_places(tops)}"
    for name, limit in _LIMITS.items():
        if verdicts[name].passed is False:
            return f"{claim}; but {limit.format(text=verdicts[name].text)}."
    for name in ("rounding", "noise"):
        if verdicts[name].passed is False:
            return f"{claim}; no test speaks against that, once the instrument is allowed for."
    return f"{claim}; no test speaks against that."


def _places(points: list[FixedPoint]) -> str:
    *first, last = (with_error(point.x, 10 * point.x_error).partition(" ")[0] for point in points)
    return f"{', '.join(first)} and {last}" if first else last


def remedies_left(verdicts: Mapping[str, Verdict], remedies: Remedies, lag: int) -> dict[str, list[str]]:
    """The flag and its value for each verdict that one would mend, the first to try first. None is in force."""
    in_force = {
        "--wrap": remedies != Remedies(),
        "--detrend": remedies.detrend or remedies.wrap,  # An angle has neither a trend nor a cycle to remove.
        "--cycle": remedies.cycle or remedies.wrap,
        "--lag": lag > 1,
    }
    return {
        name: [flag, value if isinstance(value, str) else f"{value:.10g}"]
        for name, flag in _FLAGS.items()
        if (value := verdicts[name].remedy) is not None and not in_force[flag]
    }


def is_log_normal(values: Floats, spikes: np.ndarray) -> bool:
    """Whether they are positive and skewed, and their logarithms much less so."""

    def skewness(sample: Floats) -> float:
        return float(np.mean(((sample - sample.mean()) / (sample.std() or 1)) ** 3))

    if np.any(values <= 0):
        return False
    known = np.delete(values, spikes)[:: len(values) // 10**6 + 1]
    known = known[np.isfinite(known)]
    return bool(len(known) and skewness(known) > max(_SKEWED, 1.5 * abs(skewness(np.log(known)))))
