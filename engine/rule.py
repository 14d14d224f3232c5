"""The rule of the automaton."""

import math
import reprlib
import secrets
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.checks import MAX_STEPS, within
from engine.errors import InputError

MAX_GAMMA = 10.0
MAX_TABLE = 10**6
MIN_PROBABILITY = 1e-12

_BURN_IN_TIMES = 10


def new_seed() -> int:
    """A random seed that is short enough to read out."""
    return secrets.randbelow(10**9)


@dataclass(frozen=True)
class Rule:
    """The Random Domino Automaton. The defaults are the paper's rule.

    An empty cell that is hit fills with probability ν. A cluster of size i that is hit empties with
    probability μ_i = μ / i^γ. Otherwise the particle rebounds, and the step still counts.

    Parameters
    ----------
    nu, mu : float
        ν and μ, from 10⁻¹² to 1.
    gamma : float
        γ, from 0 to 10.
    table : tuple of float
        μ_1, μ_2, … in place of `mu` and `gamma`; see `from_table`.

    Examples
    --------
    >>> print(Rule(mu=0.25, gamma=1))
    ν=1 μ=0.25 γ=1
    """

    nu: float = 1.0
    mu: float = 1.0
    gamma: float = 0.0
    table: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        checked = {
            "nu": within("nu", self.nu, MIN_PROBABILITY, 1),
            "mu": within("mu", self.mu, MIN_PROBABILITY, 1),
            "gamma": within("gamma", self.gamma, 0, MAX_GAMMA),
            "table": _checked_table(self.table),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.table and (self.mu, self.gamma) != (1, 0):
            raise InputError("give either a table of μ_i, or mu and gamma")

    @classmethod
    def from_table(cls, table: Sequence[float], nu: float = 1.0) -> Self:
        """Make a rule with any toppling probabilities.

        Parameters
        ----------
        table : sequence of float
            μ_1, μ_2, …, each from 0 to 1. The last holds for all larger clusters.
        nu : float
            The probability that an empty cell fills.

        Returns
        -------
        Rule

        Examples
        --------
        >>> Rule.from_table([0, 0, 1]).table  # Only clusters of three cells or more topple.
        (0.0, 0.0, 1.0)
        """
        if not _checked_table(table):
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
        # The sizes in the table, and powers of two beyond it.
        sizes = np.unique(np.minimum(np.append(np.arange(1, len(self.table) + 2), 1 << np.arange(31)), size))
        rates = np.minimum.accumulate((sizes * self.toppling(sizes))[::-1])[::-1]
        cycles = np.log(sizes[rates > 0]) / self.nu + 1 / rates[rates > 0]
        # A ring that never topples once it is full has settled when it has filled.
        return size * max(1 / self.nu, float(cycles.min()) if len(cycles) else math.log(size) / self.nu)

    def burn_in(self, size: int) -> int:
        """Steps after which the empty start is forgotten: 10 N for the paper's rule."""
        # Rounding first keeps 5000.000000001 from becoming 5001.
        return min(math.ceil(round(_BURN_IN_TIMES * self.slowest_time(size), 6)), MAX_STEPS)

    def large_avalanche(self, size: int) -> int:
        """A size that about one avalanche in a thousand reaches, or half the ring if that is less.

        The formula follows simulations for μ/ν from 10⁻⁴ to 100 and γ from 0 to 1, within a factor of two.
        It only chooses what the app calls large, and enters no result.
        """
        mu = self.table[-1] if self.table else self.mu
        log_scale = (1 + self.gamma) * math.log10(self.nu / max(mu, MIN_PROBABILITY)) + self.gamma**2
        scale = 10 ** min(log_scale, 10)
        return min(int(float(f"{2 + 7 * scale**0.65 + scale:.2g}")), (size + 1) // 2)

    def summary(self) -> dict[str, Any]:
        """The rule under its JSON keys."""
        toppling = {"mu_table": self.table} if self.table else {"mu": self.mu, "gamma": self.gamma}
        return {"nu": self.nu, **toppling}

    def __str__(self) -> str:
        toppling = f"a table of {len(self.table)} μ_i" if self.table else f"μ={self.mu:g} γ={self.gamma:g}"
        return f"ν={self.nu:g} {toppling}"


def _checked_table(table: Any) -> tuple[float, ...]:
    is_list = isinstance(table, Collection) and not isinstance(table, str | bytes | Mapping | Set)
    if not is_list or getattr(table, "ndim", 1) != 1:
        raise InputError(f"a table of μ_i is a list of μ_1, μ_2, … in order, not {reprlib.repr(table)}")
    if len(table) > MAX_TABLE:
        raise InputError(f"a table of μ_i has at most {MAX_TABLE:,} entries")
    return tuple(within(f"μ_{i}", value, 0, 1) for i, value in enumerate(table, 1))


def checked_rule(rule: Any) -> Rule:
    if not isinstance(rule, Rule):
        raise InputError(
            f"rule must be a Rule, such as Rule(mu=0.5) or Rule.from_table([0.5, 1]), not {reprlib.repr(rule)}"
        )
    return rule


PAPER = Rule()
