"""Reading the numbers that people type, in flags and in dialogs."""

import math
import re
from decimal import Decimal, InvalidOperation

from engine import InputError

# This is far past every limit. Without a bound, 1e999999999 would take minutes to become an int.
_TOO_LARGE = 10**30
_WITH_THOUSANDS_COMMAS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_MAX_QUOTED_CHARACTERS = 40


def count(text: str) -> int:
    """Read a whole number from zero up, written as 1000000, 1e6, 1_000_000 or 1,000,000.

    Raises InputError if the text is anything else.
    """
    value = _decimal_or_nan(text)
    if value.is_finite() and value >= _TOO_LARGE:
        raise InputError(f"{quoted(text)} is too large")
    is_count = value.is_finite() and value >= 0 and value == value.to_integral_value()
    if not is_count:
        raise InputError(f"{quoted(text)} is not a whole number from 0 up, such as 500 or 1e6")
    return int(value)


def _decimal_or_nan(text: str) -> Decimal:
    """Read a number exactly. A float would lose the last digits of a large seed or step."""
    if _WITH_THOUSANDS_COMMAS.fullmatch(text.strip()):
        text = text.replace(",", "")
    try:
        return Decimal(text)
    except InvalidOperation:
        return Decimal("nan")


def number(text: str) -> float:
    """Read a finite real number. Raises InputError if the text is anything else."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is not a number")
    return value


def mu_table(text: str) -> tuple[float, ...]:
    """Read the numbers μ_1, μ_2, …, which are separated by commas. `Rule` checks that they are probabilities.

    Raises InputError, which names the entry, if one is not a number.
    """
    if not text.strip():
        raise InputError("a table of μ_i needs at least one value, as in 0.1,0.5,1")
    table = []
    for size, entry in enumerate(text.split(","), start=1):
        try:
            table.append(number(entry))
        except InputError as error:
            raise InputError(f"for μ_{size}, {error}") from error
    return tuple(table)


def quoted(text: str) -> str:
    """Return the beginning of what was typed, in quotes and with control characters escaped, for a message."""
    return repr(text[:_MAX_QUOTED_CHARACTERS])
