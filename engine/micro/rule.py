"""The rule of the automaton, and the limits of what can be simulated."""

import math
import operator
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.errors import InputError

MAX_SIZE = 10**9
MAX_SEED = 2**64 - 1
MAX_STEPS = 10**18
MAX_GAMMA = 10.0
MAX_TABLE = 10**6
MIN_PROBABILITY = 1e-12

_BURN_IN_TIMES = 10


def new_seed() -> int:
    """A random seed that is short enough to read out."""
    return secrets.randbelow(10**9)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`. 1e6 is one."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = low - 1
    if isinstance(value, bool) or not low <= number <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return number


def within(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value) + 0.0


@dataclass(frozen=True)
class Rule:
    """The Random Domino Automaton. The defaults are the paper's rule.

    An empty cell that is hit fills with probability `nu`. A cluster of size i that is hit empties
    with probability μ_i = `mu` / i^`gamma`. Otherwise the particle rebounds, and the step counts.
    """

    nu: float = 1.0
    mu: float = 1.0
    gamma: float = 0.0
    table: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(self.table) > MAX_TABLE:
            raise InputError(f"a table of μ_i has at most {MAX_TABLE:,} entries")
        checked = {
            "nu": within("nu", self.nu, MIN_PROBABILITY, 1),
            "mu": within("mu", self.mu, MIN_PROBABILITY, 1),
            "gamma": within("gamma", self.gamma, 0, MAX_GAMMA),
            "table": tuple(within(f"μ_{i}", value, 0, 1) for i, value in enumerate(self.table, 1)),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.table and (self.mu, self.gamma) != (1, 0):
            raise InputError("give either a table of μ_i, or mu and gamma")

    @classmethod
    def from_table(cls, table: Sequence[float], nu: float = 1.0) -> Self:
        """The rule with μ_1, μ_2, … from `table`. Its last entry holds for all larger clusters."""
        if not len(table):
            raise InputError("a table of μ_i needs at least one entry")
        return cls(nu, table=tuple(table))

    @property
    def is_paper(self) -> bool:
        return (self.nu, self.mu, self.gamma) == (1, 1, 0) and all(value == 1 for value in self.table)

    def toppling(self, sizes: Ints) -> Floats:
        """μ_i for clusters of these sizes."""
        if self.table:
            return np.array(self.table)[np.minimum(sizes, len(self.table)) - 1]
        return self.mu / sizes.astype(float) ** self.gamma

    def slowest_time(self, size: int) -> float:
        """Roughly the steps of a cell's slowest cycle: N for the paper's rule, and never below N/ν.

        A cluster grows to i cells in about N·ln(i)/ν steps, and then lasts N/(i·μ_i), or longer if
        growing makes it safer. Clusters topple at whichever size makes that sum least.
        """
        sizes = np.unique(np.minimum(np.append(np.arange(1, len(self.table) + 2), 1 << np.arange(31)), size))
        rates = np.minimum.accumulate((sizes * self.toppling(sizes))[::-1])[::-1]
        cycles = np.log(sizes[rates > 0]) / self.nu + 1 / rates[rates > 0]
        # A ring that never topples once it is full has settled when it has filled.
        return size * max(1 / self.nu, float(cycles.min()) if len(cycles) else math.log(size) / self.nu)

    def burn_in(self, size: int) -> int:
        """Steps after which the empty start is forgotten: 10 N for the paper's rule."""
        return min(math.ceil(round(_BURN_IN_TIMES * self.slowest_time(size), 6)), MAX_STEPS)

    def summary(self) -> dict[str, Any]:
        """The rule under its JSON keys."""
        toppling = {"mu_table": self.table} if self.table else {"mu": self.mu, "gamma": self.gamma}
        return {"nu": self.nu, **toppling}

    def __str__(self) -> str:
        toppling = f"a table of {len(self.table)} μ_i" if self.table else f"μ={self.mu:g} γ={self.gamma:g}"
        return f"ν={self.nu:g} {toppling}"


PAPER = Rule()
