"""The rule that the flags choose. This is apart from `model` so that `theory` need not load the simulation."""

from argparse import Namespace

from engine import Rule


def rule_of(arguments: Namespace) -> Rule:
    """Return the rule that --nu, --mu and --gamma give. Any that is absent has its value in the paper's rule."""
    parameters = {"nu": arguments.nu, "mu": arguments.mu, "gamma": arguments.gamma}
    given = {name: value for name, value in parameters.items() if value is not None}
    return Rule(**given)
