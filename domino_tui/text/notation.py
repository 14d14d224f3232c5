"""Writing numbers as a physicist does."""

import math

from engine.text import ABSENT, decimal_places, figure, with_error

__all__ = ["ABSENT", "duration", "figure", "short", "with_brackets", "with_error"]

# Past either of these limits, a value and its error are written as value±error, and not with brackets.
_MAX_BRACKETED_PLACES = 9
_MAX_BRACKETED_VALUE = 1e9

# From here on, a number would be rounded up to one more digit.
_ROUNDS_TO_100 = 99.5
_ROUNDS_TO_1000 = 999.5

_MAX_HOURS = 48  # Longer times are given in days.
_MAX_DAYS = 730  # Longer times are given in years.
_DAYS_PER_YEAR = 365.25


def with_brackets(value: float, error: float) -> str:
    """Return a value with the error of its last digits in brackets, such as `0.30756(12)`.

    This takes less room than `with_error`. If the error is unknown or zero, only the value is written.
    """
    has_an_error = math.isfinite(value) and math.isfinite(error) and error > 0
    if not has_an_error:
        return figure(value, 4)
    places = max(decimal_places(error), 0)
    if places > _MAX_BRACKETED_PLACES or abs(value) > _MAX_BRACKETED_VALUE:
        return f"{value:.4g}±{error:.1g}"
    # The error is rounded first, so that a tie goes the same way as in `with_error`.
    error_in_last_digits = max(1, round(round(error, places) * 10**places))
    return f"{value:.{places}f}({error_in_last_digits})"


def short(value: float) -> str:
    """Return a value with up to three significant digits and an SI prefix, such as `1.5M`."""
    for prefix in ("", "k", "M", "G", "T"):
        if abs(value) < _ROUNDS_TO_1000:
            return f"{value:.3g}{prefix}"
        value /= 1000
    return f"{value:.3g}P"


def duration(seconds: float) -> str:
    """Return a time in a unit that suits it: `40 s`, `12 min`, `3.5 h`, `2.1 days` or `8 years`."""
    if seconds < _ROUNDS_TO_100:
        return f"{max(seconds, 0):.0f} s"
    minutes = seconds / 60
    if minutes < _ROUNDS_TO_100:
        return f"{minutes:.0f} min"
    hours = seconds / 3600
    if hours < _MAX_HOURS:
        return f"{hours:.1f} h"
    days = seconds / 86400
    if days < _MAX_DAYS:
        return f"{days:.3g} days"
    return f"{short(days / _DAYS_PER_YEAR)} years"
