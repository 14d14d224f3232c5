"""The rule that the flags choose. This is apart from `model` so that `theory` need not load the simulation."""

from argparse import Namespace

from engine import Rule


def rule_of(arguments: Namespace) -> Rule:
    """Return the rule that --nu, --mu, --gamma and --mu-table give. What they leave open is as in the paper."""
    parameters = {"nu": arguments.nu, "mu": arguments.mu, "gamma": arguments.gamma, "table": arguments.mu_table}
    given = {name: value for name, value in parameters.items() if value is not None}
    return Rule(**given)
