"""The rule that the flags choose."""

from argparse import Namespace

from domino_tui.cli.flags import RULE_FLAGS
from engine import Rule


def rule_of(arguments: Namespace) -> Rule:
    given = {name: getattr(arguments, name) for name in RULE_FLAGS}
    return Rule(**{name: value for name, value in given.items() if value is not None})
