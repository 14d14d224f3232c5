"""A forecast in words: the one sentence that says what it comes to, and the figures that go into it."""

import math
from typing import TYPE_CHECKING

from engine.text import counted

if TYPE_CHECKING:
    from engine.macro.forecast import Alarm, Forecast

# An alarm whose loss is above this is of little use, even if there are events enough to show that it has skill.
_MAX_USEFUL_LOSS = 0.97
# A threshold of density is written with at least this many decimal places.
_MIN_PLACES = 2
# Rounding lowers it by at most this share of its resolution, so that it stays clear of the next lower density.
_MAX_ROUNDING = 0.99


def wordings(forecast: "Forecast") -> tuple[str, ...]:
    """Return what the forecast comes to, as one sentence in several wordings from the longest to the shortest."""
    large = f"avalanches of {counted(forecast.size, 'cell')} or more"
    if forecast.by_time is None:
        return _too_few_events(forecast, large)
    alarm = forecast.best
    if alarm is None:
        return _no_skill(forecast, large)
    if alarm.loss > _MAX_USEFUL_LOSS:
        return _slight_skill(alarm, large)
    return _advice(alarm, large)


def _too_few_events(forecast: "Forecast", large: str) -> tuple[str, ...]:
    """Return the wordings for a forecast that has no alarm yet."""
    from engine.macro.forecast import MIN_EVENTS  # It is loaded by now, and would slow the start if it came first.

    return (
        f"A forecast needs {MIN_EVENTS} {large}: {forecast.events} so far.",
        f"Too few to forecast: {forecast.events} of {MIN_EVENTS} events.",
    )


def _no_skill(forecast: "Forecast", large: str) -> tuple[str, ...]:
    """Return the wordings for a forecast whose alarms do no better than luck could. More events may change that."""
    if forecast.by_density is None:
        return (
            f"For {large}, no alarm by time is clearly better than chance so far, and one by ρ needs more data.",
            "No alarm by time is clearly better than chance; one by ρ needs more data.",
            "No clear skill by time; ρ needs more data.",
        )
    return (
        f"For {large}, no alarm by time or by ρ is clearly better than chance so far.",
        "No alarm by time or by ρ is clearly better than chance so far.",
        "No alarm is clearly better than chance so far.",
    )


def _slight_skill(alarm: "Alarm", large: str) -> tuple[str, ...]:
    """Return the wordings for an alarm that is surely better than chance, but by too little to be worth keeping."""
    signal = "time" if alarm.kind == "time" else "ρ"
    gain = percent(1 - alarm.loss)
    return (
        f"An alarm by {signal} foresees {large} only a little: its loss is {gain} below that of chance.",
        f"An alarm by {signal} helps only a little: its loss is {gain} below that of chance.",
        f"An alarm by {signal} beats chance by only {gain}.",
    )


def _advice(alarm: "Alarm", large: str) -> tuple[str, ...]:
    """Return the wordings for an alarm that has skill. Its threshold is above 0, since that has a loss of 1."""
    time = time_on_alarm(alarm)
    caught = percent(1 - alarm.missed)
    if alarm.kind == "time":
        steps = counted(int(alarm.threshold), "step")
        when = f"from {steps} after the last one"
        briefly = f"After {steps}"
    elif alarm.threshold == 1:
        when = "while the ring is full"
        briefly = "When full"
    else:
        when = f"while {threshold_text(alarm)}"
        briefly = threshold_text(alarm)
    return (
        f"For {large}, keep watch {when}: that is {time} of the time, and catches {caught} of them.",
        f"Keep watch {when}: that is {time} of the time, and catches {caught} of them.",
        f"Keep watch {when}: {time} of the time, {caught} caught.",
        f"{briefly}: on {time}, catches {caught}.",
    )


def time_on_alarm(alarm: "Alarm") -> str:
    """Return an alarm's share of the time, as `27%`, or as `under 0.002%` if it is too small to have been measured."""
    if alarm.on_alarm_limit is None:
        return percent(alarm.on_alarm)
    return f"under {percent(alarm.on_alarm_limit)}"


def threshold_text(alarm: "Alarm") -> str:
    """Return an alarm's threshold, as `2,303 steps` or `ρ ≥ 0.982`, or `always` if the alarm is never off.

    A density is rounded down, to as few places as keep it within the alarm's resolution. So where each occupancy has
    a threshold of its own, the text describes exactly the same alarm.
    """
    if alarm.threshold == 0:
        return "always"
    if alarm.kind == "time":
        return counted(int(alarm.threshold), "step")
    places = _MIN_PLACES
    while alarm.threshold - _rounded_down(alarm.threshold, places) > _MAX_ROUNDING * alarm.resolution:
        places += 1
    return f"ρ ≥ {_rounded_down(alarm.threshold, places):.{places}f}"


def _rounded_down(value: float, places: int) -> float:
    """Return the largest number with this many decimal places that is not above the value."""
    nearest = round(value, places)
    if nearest <= value:
        return nearest
    return round(nearest - 10**-places, places)


def percent(share: float) -> str:
    """Return a share as a whole percentage, with decimal places only where it would wrongly read as 0% or 100%."""
    percentage = 100 * share
    distance_from_an_end = min(percentage, 100 - percentage)
    places = 0
    if 0 < distance_from_an_end < 1:
        places = -math.floor(math.log10(distance_from_an_end))
    return f"{percentage:.{places}f}%"
