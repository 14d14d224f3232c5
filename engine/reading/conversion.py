"""Many cells at a time, as numbers, dates or text."""

import io
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.errors import InputError
from engine.reading import cells
from engine.reading.splitting import Numbers

Texts = NDArray[np.bytes_]

# So many numbers go to pandas, which is four times as fast, and may miss the last bit of those with over 15 digits.
_MANY = 20_000


def decoded(texts: Texts) -> list[str]:
    return b"\0".join(texts.tolist()).decode(errors="replace").split("\0")[: len(texts)]


def iso_seconds(texts: Texts, head: NDArray[Any]) -> Floats:
    """From the first date of `head`, so that a float keeps the fractions of a second."""
    origin = _stamps(head[:20]).dropna().to_numpy("M8[us]")[:1].tolist() or ["2000"]
    written, stamps = texts.tobytes(), None
    if b"+" not in written and written.count(b"-") == 2 * len(texts):  # No date has a time zone.
        with suppress(ValueError):  # From a list, as numpy's cast from an array of bytes crashes on a bad date.
            stamps = np.array(np.char.rstrip(texts, b"Z").tolist(), "M8[us]")
    if stamps is None:
        stamps = _stamps(np.array(decoded(texts), object)).to_numpy("M8[us]")
    return np.asarray((stamps - np.datetime64(origin[0], "us")) / np.timedelta64(1, "s"))


def _stamps(texts: NDArray[Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).tz_localize(None)


def numbers(texts: Texts, mark: str, missing: list[str], label: str, lines: Numbers, words: dict[str, None]) -> Floats:
    """Words are missing values, and are added to `words`. Anything else that is no number is refused."""
    with_points = texts.tobytes().translate(bytes.maketrans(b'_".,', b"!!!." if mark == "," else b"!!.!"))
    plain, values = np.frombuffer(with_points, texts.dtype), np.full(len(texts), np.nan)
    with suppress(ValueError):
        return _floats(plain)
    is_plain = (np.char.strip(plain, b"0123456789.+-eE") == b"") & (np.char.strip(plain, b".+-eE") != b"")
    try:
        values[is_plain] = _floats(plain[is_plain])
    except ValueError:
        is_plain[:] = False
    (odd,) = np.nonzero(~is_plain)
    which, kinds = pd.factorize(np.array(decoded(texts[odd]), object))
    readings = np.full(len(kinds), np.nan)
    for i, text in enumerate(map(str.strip, kinds)):
        if text in missing or cells.is_missing(text):
            continue
        if (reading := cells.number(text, mark)) is not None:
            readings[i] = reading
        elif re.search(r"\d", text):
            line = lines[odd[np.argmax(which == i)]] + 1
            raise InputError(
                f"line {line}: {text!r} in {label} is not a number; mend it, or skip it with --missing {text!r}"
            )
        else:
            words[text[:20]] = None
    values[odd] = readings[which]
    return values


def _floats(texts: Texts) -> Floats:
    if len(texts) < _MANY:
        return texts.astype(float)
    ends = np.full((len(texts), 1), ord("\n"), np.uint8)
    column = np.hstack([texts.view(np.uint8).reshape(len(texts), -1), ends]).tobytes().translate(None, b"\0")
    found = pd.read_csv(io.BytesIO(column), header=None, dtype=float, na_filter=False, skip_blank_lines=False)
    if len(found) != len(texts):
        raise ValueError("a cell spans lines")
    return found.to_numpy()[:, 0]
