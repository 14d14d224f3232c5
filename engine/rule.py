"""The rule of the automaton: the probabilities with which cells fill and clusters topple."""

import math
import reprlib
import secrets
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.checks import MAX_STEPS, checked_float
from engine.errors import InputError

MAX_GAMMA = 10.0  # The largest exponent γ.
MAX_TABLE = 10**6  # The largest number of entries in a table of μ_i.
MIN_PROBABILITY = 1e-12  # The smallest ν and μ. An entry of a table may be smaller, down to 0.

# The default burn-in is this many of the rule's slowest times.
_BURN_IN_TIMES = 10
# This many powers of two, from 2⁰ to 2³⁰, reach past the size of the largest ring.
_POWERS_OF_TWO = 31
# The scale of large avalanches is capped at 10¹⁰ cells, which is more than any ring has.
_MAX_LOG_SCALE = 10
# A random seed has at most nine digits, so that it is easy to read out and to type.
_RANDOM_SEED_LIMIT = 10**9
# A rule's name lists a table in about this many characters at most, so that it fits a header of 80 columns.
_MAX_TABLE_CHARACTERS = 21


def new_seed() -> int:
    """Return a random seed."""
    return secrets.randbelow(_RANDOM_SEED_LIMIT)


@dataclass(frozen=True)
class Rule:
    """A rule of the Random Domino Automaton. The defaults give the paper's rule.

    An empty cell that is hit fills with probability ν. A cluster of size i that is hit empties with
    probability μ_i = μ / i^γ. Otherwise the particle rebounds, and the step still counts.

    Parameters
    ----------
    nu : float
        The probability ν that an empty cell fills, from 10⁻¹² to 1.
    mu : float
        The probability μ that a cluster of one cell topples, from 10⁻¹² to 1.
    gamma : float
        The exponent γ, from 0 to 10. The larger it is, the more rarely large clusters topple.
    table : tuple of float
        The probabilities μ_1, μ_2, …, which may be given in place of `mu` and `gamma`. See `from_table`.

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
            "nu": checked_float("nu", self.nu, MIN_PROBABILITY, 1),
            "mu": checked_float("mu", self.mu, MIN_PROBABILITY, 1),
            "gamma": checked_float("gamma", self.gamma, 0, MAX_GAMMA),
            "table": _checked_table(self.table),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # A frozen dataclass refuses a plain assignment.
        has_mu_or_gamma = self.mu != 1 or self.gamma != 0
        if self.table and has_mu_or_gamma:
            raise InputError("give either a table of μ_i, or mu and gamma")

    @classmethod
    def from_table(cls, table: Sequence[float], nu: float = 1.0) -> Self:
        """Return a rule with a toppling probability of your choice for each size of cluster.

        Parameters
        ----------
        table : sequence of float
            The probabilities μ_1, μ_2, …, each from 0 to 1. The last one also holds for all larger clusters.
        nu : float
            The probability that an empty cell fills.

        Returns
        -------
        Rule
            The rule, whose `mu` and `gamma` keep their defaults and are not used.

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
        """Whether this is the paper's rule, in which ν and every μ_i are 1."""
        always_fills = self.nu == 1
        always_topples = self.mu == 1 and self.gamma == 0 and all(mu == 1 for mu in self.table)
        return always_fills and always_topples

    def toppling(self, sizes: Ints) -> Floats:
        """Return the toppling probability μ_i for each of these sizes of cluster."""
        if self.table:
            indices = np.minimum(sizes, len(self.table)) - 1
            return np.array(self.table)[indices]
        return self.mu / sizes.astype(float) ** self.gamma

    def slowest_time(self, size: int) -> float:
        """Return roughly the number of steps in a cell's slowest cycle of filling and emptying, on a ring of N cells.

        A cluster grows to i cells in about N·ln(i)/ν steps. It then lasts N/r_i steps, where r_i is the least value
        of j·μ_j among the sizes j ≥ i, because growing further may make it safer. Clusters topple at whichever size
        makes the sum least, so

            slowest time = N · min over i of (ln(i)/ν + 1/r_i).

        The result is never below N/ν, the time that a cell takes to fill. For the paper's rule it is N.
        """
        # The minimum is taken over the sizes in the table, the next size, and the powers of two, up to N.
        table_sizes = np.arange(1, len(self.table) + 2)
        powers_of_two = 1 << np.arange(_POWERS_OF_TWO)
        sizes = np.unique(np.minimum(np.append(table_sizes, powers_of_two), size))

        rates = sizes * self.toppling(sizes)
        least_rates = np.minimum.accumulate(rates[::-1])[::-1]
        can_topple = least_rates > 0
        if can_topple.any():
            cycles = np.log(sizes[can_topple]) / self.nu + 1 / least_rates[can_topple]
            cycle = float(cycles.min())
        else:
            # A ring that never topples once it is full has settled when it has filled.
            cycle = math.log(size) / self.nu
        return size * max(1 / self.nu, cycle)

    def burn_in(self, size: int) -> int:
        """Return the number of steps after which the empty start is forgotten. For the paper's rule it is 10 N."""
        steps = _BURN_IN_TIMES * self.slowest_time(size)
        whole_steps = math.ceil(round(steps, 6))  # Rounding first keeps 5000.000000001 from becoming 5001.
        return min(whole_steps, MAX_STEPS)

    def large_avalanche(self, size: int) -> int:
        """Return a size that about one avalanche in a thousand reaches, or half the ring if that is less.

        The size is 2 + 7·s^0.65 + s, rounded to two digits, with the scale s = (ν/μ)^(1 + γ) · 10^(γ²). This
        empirical formula follows simulations for μ/ν from 10⁻⁴ to 100 and γ from 0 to 1, within a factor of two.
        It only chooses which avalanches the app calls large, and enters no result.
        """
        mu = self.table[-1] if self.table else self.mu
        nu_over_mu = self.nu / max(mu, MIN_PROBABILITY)
        log_scale = (1 + self.gamma) * math.log10(nu_over_mu) + self.gamma**2
        scale = 10 ** min(log_scale, _MAX_LOG_SCALE)
        estimate = 2 + 7 * scale**0.65 + scale
        rounded_estimate = int(float(f"{estimate:.2g}"))
        half_the_ring = (size + 1) // 2
        return min(rounded_estimate, half_the_ring)

    def summary(self) -> dict[str, Any]:
        """Return the rule's parameters under the keys that they have in JSON output."""
        if self.table:
            return {"nu": self.nu, "mu_table": self.table}
        return {"nu": self.nu, "mu": self.mu, "gamma": self.gamma}

    def __str__(self) -> str:
        if self.table:
            return f"ν={self.nu:g} μ_i={table_in_brief(self.table)}"
        return f"ν={self.nu:g} μ={self.mu:g} γ={self.gamma:g}"


def warning_of_a_dead_end(rule: Rule, size: int) -> str:
    """Return a sentence that says so if a ring of this size fills up and never empties, and otherwise ""."""
    mu_of_full_ring = rule.toppling(np.array([size]))[0]
    if mu_of_full_ring > 0:
        return ""
    return f"With this table a full ring never empties, because μ_{size} is 0. The ring will fill up and stay full."


def table_in_brief(table: tuple[float, ...]) -> str:
    """Return a table of μ_i as "0.1,0.2,1", or if that would be long, as "1,0.5,… (100 values)"."""
    first_values = [f"{mu:g}" for mu in table[:_MAX_TABLE_CHARACTERS]]
    in_full = ",".join(first_values)
    ending = f",… ({len(table):,} values)"
    shortest = first_values[0] + ending
    if len(in_full) <= max(_MAX_TABLE_CHARACTERS, len(shortest)):
        return in_full
    while len(first_values) > 1 and len(",".join(first_values) + ending) > _MAX_TABLE_CHARACTERS:
        first_values.pop()
    return ",".join(first_values) + ending


def _checked_table(table: Any) -> tuple[float, ...]:
    """Return a table of μ_i as a tuple of floats, or raise InputError if it is not a list of probabilities."""
    is_list = isinstance(table, Collection) and not isinstance(table, str | bytes | Mapping | Set)
    is_one_dimensional = getattr(table, "ndim", 1) == 1  # Only an array has this attribute.
    if not is_list or not is_one_dimensional:
        raise InputError(f"a table of μ_i is a list of μ_1, μ_2, … in order, not {reprlib.repr(table)}")
    if len(table) > MAX_TABLE:
        raise InputError(f"a table of μ_i has at most {MAX_TABLE:,} entries")
    return tuple(checked_float(f"μ_{i}", value, 0, 1) for i, value in enumerate(table, start=1))


def checked_rule(rule: Any) -> Rule:
    """Return the argument if it is a Rule, and raise InputError otherwise."""
    if not isinstance(rule, Rule):
        raise InputError(
            f"rule must be a Rule, such as Rule(mu=0.5) or Rule.from_table([0.5, 1]), not {reprlib.repr(rule)}"
        )
    return rule


PAPER = Rule()
