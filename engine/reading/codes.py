"""Numbers that stand for "missing": those that were declared, and those that look like it."""

import re

import numpy as np

from engine.arrays import Floats
from engine.reading import cells
from engine.reading.options import flag
from engine.text import counted

_SAMPLE = 10**6
# A value is far if the gap to the next one is so many times the middle half of all distinct values.
_FAR = 4
_CODE = re.compile(r"-?(?:9{2,}(?:\.9+)?|9\.9{2,}|8{3,}|7{3,}|3276[78]|[19](?:\.\d+)?e\+[23]\d)|-9|-9\.9")


def blank_out(values: Floats, code: str) -> None:
    """Put NaN for this code, also where it went through single precision or was written to seven digits."""
    number = cells.number(code, "." if cells.number(code, ".") is not None else ",")
    if number is not None:
        is_exact = number.is_integer() and abs(number) <= 1e7
        margin = 0 if is_exact else 5e-7 * abs(number)
        values[(values >= number - margin) & (values <= number + margin)] = np.nan


def suspects(values: Floats) -> dict[str, int]:
    """Each likely code, and how often it occurs."""
    some = values[:: len(values) // _SAMPLE + 1]
    some = some[np.isfinite(some)]
    if len(some) and len(values) > _SAMPLE:  # A long series is judged by a sample, and all that lies beyond that.
        some = np.append(some, values[(values < some.min()) | (values > some.max())])
    levels, counts = np.unique(some, return_counts=True)
    if len(levels) < 4:
        return {}
    found = set()
    low, high = 0, len(levels) - 1
    for _ in range(2):  # A file may have two codes, one beyond the other.
        spread = float(np.diff(np.quantile(levels[low : high + 1], [0.25, 0.75]))[0])
        for end, inner in ((low, low + 1), (high, high - 1)):
            gap = abs(levels[end] - levels[inner]) / spread
            coded = _CODE.fullmatch(f"{levels[end]:.7g}") and gap > (0.2 if counts[end] > 2 else 0.5)
            negative_count = levels[end] == -1 and end == low and levels[inner] >= 0
            if coded or negative_count or (counts[end] > 1 and gap > _FAR):
                found.add(end)
        low, high = low + (low in found), high - (high in found)
        if high - low < 3:
            break
    # A code inside the range of the data shows as a spike.
    for i in np.flatnonzero((counts > 4) & (np.abs(levels) > 9))[:100_000].tolist():
        if _CODE.fullmatch(f"{levels[i]:.7g}"):
            neighbours = np.append(counts[max(0, i - 50) : i], counts[i + 1 : i + 51])
            found |= {i} if counts[i] > 4 + 5 * neighbours.max() else set()
    return {f"{levels[i]:.7g}": int(np.count_nonzero(values == levels[i])) for i in sorted(found)}


def warning(code: str, count: int) -> str:
    advice = " ".join(flag("missing", code))
    return f"{code} occurs {counted(count, 'time')} and looks like a code for missing values. If it is, add {advice}"
