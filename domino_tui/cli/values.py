"""Reading the values of flags."""

import argparse
import math
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import TypeVar

from engine import InputError

Value = TypeVar("Value")


def count(text: str) -> int:
    """A whole number from zero up, written as 1000000, 1e6 or 1_000_000."""
    try:
        value = Decimal(text)
        if value.is_finite() and value >= 10**30:
            raise argparse.ArgumentTypeError(f"{text[:40]!r} is too large")
        if value.is_finite() and value >= 0 and value == value.to_integral_value():
            return int(value)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text[:40]!r} is not a whole number from 0 up, such as 500 or 1e6")


def number(text: str) -> float:
    """A finite real number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text[:40]!r} is not a number")


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not above 0")
    return value


def listed(kind: Callable[[str], Value]) -> Callable[[str], list[Value]]:
    """The type of a comma list of `kind`."""
    return lambda text: [kind(item) for item in text.split(",")]


def speed(text: str) -> float:
    """Steps a second, or infinity for `max`."""
    if text.lower() == "max":
        return math.inf
    try:
        if (value := number(text)) >= 0.01:
            return value if value < 1e12 else math.inf
    except argparse.ArgumentTypeError:
        pass
    raise argparse.ArgumentTypeError(f"{text[:40]!r} is neither max nor a number of steps a second, from 0.01 up")


def frame_rate(text: str) -> float:
    if not 0.1 <= (value := number(text)) <= 60:
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not from 0.1 to 60")
    return value


def check_burn_in(arguments: argparse.Namespace) -> None:
    if arguments.burn_in is not None and arguments.burn_in >= arguments.steps:
        raise InputError("--burn-in must be less than --steps, which includes it")
