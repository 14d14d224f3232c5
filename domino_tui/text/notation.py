"""Numbers as a physicist writes them."""

import math

from engine.text import ABSENT, decimal_places, figure, with_error

__all__ = ["ABSENT", "duration", "figure", "short", "with_brackets", "with_error"]


def with_brackets(value: float, error: float) -> str:
    """`0.30756(12)`: the same in less room, the brackets holding the error of the last digits."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return figure(value, 4)
    places = max(decimal_places(error), 0)
    if places > 9 or abs(value) > 1e9:
        return f"{value:.4g}±{error:.1g}"
    return f"{value:.{places}f}({max(1, round(error * 10**places))})"


def short(value: float) -> str:
    """`1.5M`: three digits and an SI prefix."""
    for prefix in ("", "k", "M", "G", "T"):
        if abs(value) < 999.5:
            return f"{value:.3g}{prefix}"
        value /= 1000
    return f"{value:.3g}P"


def duration(seconds: float) -> str:
    """`40 s`, `12 min`, `3.5 h`, `2.1 days` or `8 years`."""
    minutes, hours, days = seconds / 60, seconds / 3600, seconds / 86400
    if seconds < 99.5:
        return f"{max(seconds, 0):.0f} s"
    if minutes < 99.5:
        return f"{minutes:.0f} min"
    if hours < 48:
        return f"{hours:.1f} h"
    if days < 730:
        return f"{days:.3g} days"
    return f"{short(days / 365.25)} years"
