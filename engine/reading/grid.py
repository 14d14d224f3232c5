"""The step of a time axis, and where each row belongs among evenly spaced times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats

Mask = NDArray[np.bool_]

_SAMPLE = 200_000
# A column that stands still in more than this share of its steps is not the time of one series.
MANY_REPEATS = 0.2
# With fewer odd steps than this, a rounded clock cannot be told from gaps that happen to be evenly spread.
FEWEST_ODD_STEPS = 10


class Spacing(NamedTuple):
    """For events at uneven times, `step` is None. `is_regular` marks the steps that are no gaps."""

    step: float | None
    is_regular: Mask
    warning: str = ""
    is_rounded: bool = False

    @property
    def name(self) -> str:
        """For --spacing."""
        return "events" if self.step is None else "rounded" if self.is_rounded else "regular"


def evenness(steps: Floats) -> float:
    return float(_regular(steps, float(np.median(steps))).mean()) if len(steps) else 0.0


def _regular(steps: Floats, step: float) -> Mask:
    """Months, and decimal years rounded to three places, are even within this margin."""
    return (steps > 0.55 * step) & (steps < 1.45 * step)


def constant_step(times: Floats) -> float | None:
    """The step of rising times with no gap or repeat. It needs no array of the steps, which may be very many."""
    if len(times) < 2:
        return None
    step = (times[-1] - times[0]) / (len(times) - 1)
    pieces = (np.diff(times[start : start + _SAMPLE + 1]) for start in range(0, len(times), _SAMPLE))
    return float(f"{step:.10g}") if all(np.all(np.abs(steps - step) < 0.01 * step) for steps in pieces) else None


def spacing_of(steps: Floats, label: str, asked: str | None) -> Spacing:
    """`asked` is a value of --spacing, or None to tell from the steps. NaN marks where a new track begins."""
    every = np.ones(len(steps), bool)
    forward = steps[:: len(steps) // _SAMPLE + 1]
    forward = forward[forward > 0]
    if asked == "events" or not len(forward):
        return Spacing(None, every)
    step = float(np.quantile(forward, 0.5, method="lower"))
    if asked == "even":
        sizes, counts = np.unique(np.round(forward / step, 2), return_counts=True)
        step *= float(sizes[counts.argmax()]) or 1
    usual = forward[_regular(forward, step)]
    jitter = float(usual.std() / usual.mean())
    # Steps of two sizes alone come from rounding; steps of many sizes are really uneven.
    is_shaky = jitter > 0.1 and len(np.unique(np.round(usual / step, 3))) > 2
    if asked is None and len(usual) < len(forward) * (0.9 if is_shaky else 0.5):
        advice = (
            f"The steps of {label} are uneven, like those between events, so time is counted in rows: "
            "a and b are per event. For a and b per unit of time, use --spacing actual; "
            "for an even series with many gaps, --spacing even."
        )
        return Spacing(None, every, advice)
    is_regular = _regular(steps, step)
    if np.count_nonzero(steps == 0) >= FEWEST_ODD_STEPS:  # Times that are so coarse also skip a digit now and then.
        is_regular = steps < 2.5 * step
    warning = f"The time steps in {label} are uneven by {jitter:.0%}; their mean is used." if is_shaky else ""
    return Spacing(float(f"{steps.mean(where=is_regular):.10g}"), is_regular | (steps == 0), warning)


def rounded_clock(times: Floats, steps: Floats, label: str, may_count: bool = False) -> Spacing | None:
    """The true step of a clock that is printed too coarsely to show it.

    Over any stretch such a clock is true to within its last digit, which gaps at chance places would not be.
    Whole numbers that mostly rise by one have gaps instead, if they `may_count` something or skip one day in seven.
    """
    known = steps[:: len(steps) // _SAMPLE + 1]
    known = known[np.isfinite(known)]
    if not len(known) or np.any(known < 0):
        return None
    digit, typical = _last_digit(times), float(np.median(known))
    is_usual = steps < typical + 1.5 * digit
    is_odd = is_usual & ~_regular(steps, typical) if typical else is_usual & (steps > 0)
    if is_odd.sum() < FEWEST_ODD_STEPS:
        return None
    step, length = float(steps.mean(where=is_usual)), 2 * int(is_usual.sum() / is_odd.sum() + 1)
    if digit == typical == 1 and known.min() > 0 and (may_count or abs(step - 7 / 6) < 0.01):
        return None
    unusual = np.cumsum(np.append(0, ~is_usual), dtype=np.int32)
    is_unbroken = unusual[length:] == unusual[:-length]
    drifts = np.abs(times[length:] - times[:-length] - length * step)[is_unbroken]
    if is_unbroken.sum() < len(steps) / 3 or np.mean(drifts < 0.99 * digit) < 0.95:
        return None
    if is_usual.all():  # The line through all the times is truer than that through the first and the last.
        some = np.arange(0, len(times), len(times) // _SAMPLE + 1)
        step = float(np.polyfit(some, times[some], 1)[0])
    # Of the values that the digits allow, the shortest is the likeliest.
    doubt = digit * (1 + (~is_usual).sum()) ** 0.5 / is_usual.sum()
    step = next(short for n in range(1, 18) if abs((short := float(f"{step:.{n}g}")) - step) <= doubt / 2)
    advice = (
        f"{label} has too few digits for its step, so the rows are taken as evenly spaced. "
        "If its uneven steps are real, use --spacing even."
    )
    return Spacing(step, is_usual, advice, is_rounded=True)


def _last_digit(times: Floats) -> float:
    """The unit to which the largest times are written: a power of ten, or a minute."""
    largest = times[-200:] if abs(times[-1]) >= abs(times[0]) else times[:200]
    for unit in (1000, 100, 60, *(10.0**power for power in range(1, -10, -1))):
        if np.allclose(largest / unit, np.rint(largest / unit), rtol=0, atol=1e-4):
            return unit
    return 0.0
