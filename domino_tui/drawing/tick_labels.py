"""Short labels for the ticks of an axis."""

import math

from domino_tui.text.notation import short

# It keeps a logarithm such as 2.9999999999999996 from being rounded down to 2.
_LOG_TOLERANCE = 1e-9
# The largest power of ten that a float can hold, and the number of digits that tells any two floats apart.
_MAX_FLOAT_EXPONENT = 308
_MAX_FLOAT_DIGITS = 17


def linear(tick: float, step: float, magnitude: float) -> str:
    """Return a label with just enough digits for ticks that are `step` apart, such as `0.25`, `20k` or `5e-6`.

    `magnitude` is the largest absolute value on the axis. It chooses the notation, so that all labels share one.
    """
    if tick == 0:
        return "0"
    three_digits_suffice = step >= magnitude / 100
    if 1e4 <= magnitude < 1e15 and three_digits_suffice:
        return short(tick)

    decimals = -_order_of_magnitude(step)
    if magnitude < 1e-3 or magnitude >= 1e7:
        mantissa_decimals = max(0, _order_of_magnitude(abs(tick)) + decimals)
        mantissa, exponent = f"{tick:.{mantissa_decimals}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{tick:.{max(decimals, 0)}f}"


def power_of_ten(exponent: int) -> str:
    """Return a label for a power of ten. From 0.01 to 1000 it is written out, and otherwise it is like `1e-5`."""
    if -2 <= exponent <= 3:
        return f"{10.0**exponent:g}"
    return f"1e{exponent}"


def ends(low: float, high: float, log: bool) -> list[str]:
    """Return labels for the two ends of an axis, with one digit more than it takes to tell them apart.

    With `log`, the ends are given as base-10 logarithms.
    """
    if log:
        low = 10 ** min(low, _MAX_FLOAT_EXPONENT)
        high = 10 ** min(high, _MAX_FLOAT_EXPONENT)
    digits = 1
    while digits + 1 < _MAX_FLOAT_DIGITS and f"{low:.{digits}g}" == f"{high:.{digits}g}":
        digits += 1
    return [f"{low:.{digits + 1}g}", f"{high:.{digits + 1}g}"]


def _order_of_magnitude(value: float) -> int:
    return math.floor(math.log10(value) + _LOG_TOLERANCE)
