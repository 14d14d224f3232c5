"""Reading the numbers that people type, in flags and in dialogs."""

import math
import re
from decimal import Decimal, InvalidOperation

from engine import InputError

# Far past every limit. Without a bound, 1e999999999 would take minutes to become an int.
_TOO_LARGE = 10**30
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def count(text: str) -> int:
    """A whole number from zero up, written as 1000000, 1e6, 1_000_000 or 1,000,000."""
    try:
        value = Decimal(text.replace(",", "") if _IN_THOUSANDS.fullmatch(text.strip()) else text)
    except InvalidOperation:
        value = Decimal("nan")
    if value.is_finite() and value >= _TOO_LARGE:
        raise InputError(f"{quoted(text)} is too large")
    if not value.is_finite() or value < 0 or value != value.to_integral_value():
        raise InputError(f"{quoted(text)} is not a whole number from 0 up, such as 500 or 1e6")
    return int(value)


def number(text: str) -> float:
    """A finite real number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is not a number")
    return value


def quoted(text: str) -> str:
    return repr(text[:40])
