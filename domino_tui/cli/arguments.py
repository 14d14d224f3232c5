"""Flags and value types that the commands share."""

import argparse
import math
import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any, NoReturn, TypeVar

from engine import InputError

Value = TypeVar("Value")


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are one line. No abbreviations: a later flag would break them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # Before Python 3.13, argparse takes -1e6 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ')} (see {self.prog} --help)")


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


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
