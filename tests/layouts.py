"""Tables as people write them, drawn at random, each with the series that it holds."""

import random
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.series import ornstein_uhlenbeck

ROWS = 150
# The pattern, the step, the step as it should be read, and likely names. A | parts columns.
_DATES = [
    ("%Y-%m-%d", "D", 1, ["date", "Datum"]),
    ("%Y-%m-%dT%H:%M:%S", "10min", 600, ["time", "timestamp"]),
    ("%d.%m.%Y", "D", 1, ["date"]),
    ("%Y%m%d", "D", 1, ["date", "fecha", "day"]),
    ("%Y%m", "MS", 30.44, ["month", "ym"]),
    ("%H%M", "10min", 600, ["time", "hhmm", "t", "UT"]),
    ("%H:%M:%S", "20min", 1200, ["time"]),
    ("%Y|%m|%d", "D", 1, ["year|month|day", "YY|MM|DD"]),
    ("%Y|%j", "D", 1, ["year|doy"]),
    ("%Y-%m-%d|%H:%M", "h", 3600, ["date|time"]),
    ("%Y%m%d|%H:%M", "h", 3600, ["date|time"]),
]
_COUNT = np.arange(ROWS)
_NUMBERS = [
    (_COUNT, 1, ["t", "step", "time", "n", "frame"]),
    (_COUNT / 4, 0.25, ["t", "time"]),
    (1850 + _COUNT, 1, ["year"]),
    (_COUNT + _COUNT // 6 + 1, 1, ["day", "t"]),
    (_COUNT + 2 * (_COUNT // 5), 1, ["day"]),
    (_COUNT + 40 * (_COUNT // 60), 1, ["step", "n"]),
    (200_001 + 100 * _COUNT, 100, ["step"]),
    (np.round(0.12 * _COUNT, 1), 0.12, ["time"]),
    (_COUNT - (_COUNT % 50 == 20), 1, ["time"]),
]


class Written(NamedTuple):
    content: bytes
    options: dict  # For `read_series`.
    values: np.ndarray  # Those that are not missing.
    dt: float
    kind: str


def written(seed):
    chance = random.Random(seed)
    pick, delimiter = chance.choice, chance.choice([",", ",", ";", "\t", " ", " ", "|"])
    times, dt, name = _times(chance)
    values = np.round(pick([0, 5, 1000]) + 3 * ornstein_uhlenbeck(ROWS, 0.2, seed), 2)
    others = pick([[], [], ["y"], ["y", "note"], ["note"]])
    other = np.round(pick([0, 5, 300]) + ornstein_uhlenbeck(ROWS, 0.2, seed + 1), 2)
    rows = [
        [*time, f"{x:.2f}", *(f"{y:.2f}" if each == "y" else "ok" for each in others)]
        for time, x, y in zip(times, values, other, strict=True)
    ]
    names, place = [*name, "x", *others], len(name)
    flaw = pick(["none", "none", "missing", "short", "short", "late", "seldom", "remark", "twice", "backwards"])
    some = chance.sample(range(ROWS), pick([1, 4, 20]))
    header = [names] if flaw == "seldom" or chance.random() < 0.75 else []
    if flaw == "missing":
        word = pick(["NA", "nan", "" if delimiter != " " and len(names) > 1 else "NaN"])
        for row in some:
            rows[row][place] = word
        values = np.delete(values, some)
    elif flaw in ("short", "late", "seldom") and others:
        for row in {"short": some, "late": range(30), "seldom": set(range(ROWS)) - set(some)}[flaw]:
            rows[row].pop()
    elif flaw == "remark":
        rows.insert(70, [pick(["# moved the gauge", "power failed"])])
    elif flaw == "twice" and name:
        rows.insert(70, rows[70])
    elif flaw == "backwards" and name:
        rows.reverse()

    comma, padding = delimiter == ";" and pick([False, True]), 9 * (delimiter == " " and pick([False, True]))
    if comma:
        rows = [[cell.replace(".", ",") if cell.count(".") == 1 else cell for cell in row] for row in rows]
    lines = [delimiter.join(cell.rjust(padding) for cell in row) for row in header + rows]
    above, below = pick([[], [], ["# Gauge 17"], ["Lower river network", ""]]), pick([[], [], ["", "Source: the port"]])
    text = pick(["\n", "\r\n"]).join([*above, *lines, *below, *pick([[], [""]])])
    options = {"column": "x" if header else place + 1} if "y" in others or pick([False, True]) else {}
    kind = f"{flaw}; time {'|'.join(name)} as {'|'.join(times[1])}; {delimiter!r}; header {bool(header)}; {others}"
    return Written(text.encode(pick(["utf-8", "utf-8", "utf-16"])), options, values, dt, kind)


def _times(chance):
    """The cells of each row's time, the step, and the names of the columns."""
    form = chance.choice([None, None, *_DATES, *_NUMBERS])
    if form is None:
        return [[]] * ROWS, 1, []
    if len(form) == 3:
        return [[f"{time:g}"] for time in form[0]], form[1], [chance.choice(form[2])]
    stamps = pd.date_range("2019-12-01", periods=ROWS, freq=form[1]).strftime(form[0])
    return [stamp.split("|") for stamp in stamps], form[2], chance.choice(form[3]).split("|")
