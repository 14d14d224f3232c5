"""Reading and checking the values of flags. The readers are for the `type` argument of `add_argument`."""

import math
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import TypeVar

from domino_tui.text import typed
from domino_tui.text.typed import quoted
from engine import InputError

Value = TypeVar("Value")

_LAST_STEP = 10**18
_MIN_STEPS_PER_SECOND = 0.01
_UNREACHABLE_STEPS_PER_SECOND = 1e12  # No machine is this fast, so from here up a speed means full speed.
_MIN_FRAMES_PER_SECOND = 0.1
_MAX_FRAMES_PER_SECOND = 60


def _for_argparse(read: Callable[[str], Value]) -> Callable[[str], Value]:
    """Make a reader raise ArgumentTypeError in place of InputError. argparse shows only that error's message."""

    def convert(text: str) -> Value:
        try:
            return read(text)
        except InputError as error:
            raise ArgumentTypeError(str(error)) from error

    return convert


count = _for_argparse(typed.count)
number = _for_argparse(typed.number)
mu_table = _for_argparse(typed.mu_table)


def positive(text: str) -> float:
    """Read a number above zero."""
    value = number(text)
    if value <= 0:
        raise ArgumentTypeError(f"{quoted(text)} is not above 0")
    return value


def step(text: str) -> int:
    """Read the number of a step."""
    value = count(text)
    if value > _LAST_STEP:
        raise ArgumentTypeError(f"{quoted(text)} is past the last step, 1e18")
    return value


def speed(text: str) -> float:
    """Read a speed in steps per second. Full speed, which is written `max`, is returned as infinity."""
    if text.lower() == "max":
        return math.inf
    refusal = ArgumentTypeError(
        f"{quoted(text)} is neither max nor a number of steps per second, from {_MIN_STEPS_PER_SECOND} up"
    )
    try:
        value = number(text)
    except ArgumentTypeError as error:
        raise refusal from error
    if value < _MIN_STEPS_PER_SECOND:
        raise refusal
    if value >= _UNREACHABLE_STEPS_PER_SECOND:
        return math.inf
    return value


def frame_rate(text: str) -> float:
    """Read a number of frames per second."""
    value = number(text)
    if not _MIN_FRAMES_PER_SECOND <= value <= _MAX_FRAMES_PER_SECOND:
        raise ArgumentTypeError(f"{quoted(text)} is not from {_MIN_FRAMES_PER_SECOND} to {_MAX_FRAMES_PER_SECOND}")
    return value


def trend(text: str) -> str | float:
    """Read the value of --detrend: the word `linear`, or the width of a running mean."""
    if text == "linear":
        return text
    return positive(text)


def comma_list(read_item: Callable[[str], Value]) -> Callable[[str], list[Value]]:
    """Return a reader of values that are separated by commas, each of which is read by `read_item`."""
    return lambda text: [read_item(item) for item in text.split(",")]


def check_burn_in(arguments: Namespace) -> None:
    """Raise InputError if --burn-in would leave none of the --steps for the statistics."""
    if arguments.burn_in is not None and arguments.burn_in >= arguments.steps:
        raise InputError("--burn-in must be less than --steps, which includes it")
