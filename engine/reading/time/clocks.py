"""Times of day as seconds, from texts such as 23:50 and from numbers such as 2350. What cannot be read is NaN."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.arrays import Floats

# In seconds.
MINUTE = 60
HOUR = 3600
DAY = 86400.0

UNDER_SIXTY = 59.9999  # The largest number of minutes or seconds, where they may have a fraction.

# The hours that pandas may not read as a time of day: those of 24:00, and of a duration such as 120:00:00.
_HOURS_OF_A_DURATION = r"^ *(24(?=:)|\d+(?=:\d\d:[\d.,]+$))"


def parse_clocks(texts: NDArray[Any]) -> Floats:
    """Return the seconds in times of day and durations, such as 9:30 pm and 120:00:00."""
    text_indices, distinct_texts = pd.factorize(texts)
    clocks = pd.Series(distinct_texts, dtype=str)

    # The hours of a duration are taken out here, and pandas reads the rest.
    hours = clocks.str.extract(_HOURS_OF_A_DURATION)[0].astype(float).fillna(0)
    without_those_hours = clocks.str.replace(r"^ *\d+", "00", regex=True).where(hours > 0, clocks)
    stamps = pd.to_datetime(without_those_hours, format="mixed", errors="coerce")
    since_midnight = (stamps - stamps.dt.normalize()).dt.total_seconds()
    seconds = (since_midnight + HOUR * hours).to_numpy()
    return np.append(seconds, np.nan)[text_indices]  # A missing text has the index -1, and so gets the NaN.


def parse_hhmmss(numbers: Floats) -> Floats:
    """Return the seconds since midnight of numbers such as 235059, which stands for 23:50:59."""
    hours = nan_outside(numbers // 10_000, 0, 24)
    minutes = nan_outside(numbers // 100 % 100, 0, 59)
    seconds = nan_outside(numbers % 100, 0, UNDER_SIXTY)
    return HOUR * hours + MINUTE * minutes + seconds


def continued_past_midnight(seconds: Floats) -> Floats:
    """Return times of day as a time that runs on. A step back by more than half a day is a passage of midnight.

    In rows that mostly run backwards, so is a step forward by more than half a day.
    """
    is_known = np.isfinite(seconds)
    steps = np.diff(seconds[is_known], prepend=seconds[is_known][:1])
    days = np.cumsum(steps < -DAY / 2, dtype=np.int64)
    runs_backwards = np.sum(np.sign(steps)) < 0
    if runs_backwards:
        days -= np.cumsum(steps > DAY / 2, dtype=np.int64)
    times = seconds.copy()
    times[is_known] += DAY * days
    return times


def nan_outside(numbers: Floats, low: float, high: float) -> Floats:
    """Return the numbers, with NaN in place of those below `low` or above `high`."""
    return np.where((numbers >= low) & (numbers <= high), numbers, np.nan)
