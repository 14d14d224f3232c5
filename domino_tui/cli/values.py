"""Reading the values of flags."""

import argparse
import math
from collections.abc import Callable
from typing import TypeVar

from domino_tui.text import typed
from domino_tui.text.typed import quoted
from engine import InputError

Value = TypeVar("Value")

_SLOWEST, _BEYOND_ANY_MACHINE = 0.01, 1e12


def _for_argparse(read: Callable[[str], Value]) -> Callable[[str], Value]:
    """argparse shows the message of its own kind of error only."""

    def convert(text: str) -> Value:
        try:
            return read(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


count, number = _for_argparse(typed.count), _for_argparse(typed.number)


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not above 0")
    return value


def step(text: str) -> int:
    if (value := count(text)) > 10**18:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is past the last step, 1e18")
    return value


def listed(kind: Callable[[str], Value]) -> Callable[[str], list[Value]]:
    """The type of a comma list of `kind`."""
    return lambda text: [kind(item) for item in text.split(",")]


def speed(text: str) -> float:
    """Steps a second, or infinity for `max`."""
    if text.lower() == "max":
        return math.inf
    try:
        if (value := number(text)) >= _SLOWEST:
            return value if value < _BEYOND_ANY_MACHINE else math.inf
    except argparse.ArgumentTypeError:
        pass
    raise argparse.ArgumentTypeError(f"{quoted(text)} is neither max nor a number of steps a second, from 0.01 up")


def frame_rate(text: str) -> float:
    if not 0.1 <= (value := number(text)) <= 60:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not from 0.1 to 60")
    return value


def check_burn_in(arguments: argparse.Namespace) -> None:
    if arguments.burn_in is not None and arguments.burn_in >= arguments.steps:
        raise InputError("--burn-in must be less than --steps, which includes it")
