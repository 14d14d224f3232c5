"""Words for people: other people's text made harmless, and numbers with their nouns and errors."""

import math

ABSENT = "–"


def printable(text: str) -> str:
    r"""The text with control and other invisible characters spelled out, as in `\x1b`."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str, plural: str = "") -> str:
    """`1 run`, `1,200 runs`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def figure(value: float, digits: int = 6) -> str:
    """A value to so many significant digits, trailing zeros kept."""
    return f"{value:#.{digits}g}".rstrip(".") if math.isfinite(value) else ABSENT


def with_error(value: float, error: float) -> str:
    """`0.30756 ± 0.00012`: two digits of the error, and the value to the same place."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return figure(value, 4)
    places = decimal_places(error)
    if not -4 < places < 10:
        return f"{value:.6g} ± {error:.2g}"
    return f"{value:.{max(places, 0)}f} ± {error:.{max(places, 0)}f}"


def decimal_places(error: float) -> int:
    """The decimal places that show two digits of an error, once it is rounded."""
    return 1 - int(f"{error:.1e}".partition("e")[2])
