"""The grid of a sweep, and how one of its runs is performed."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from engine.checks import MAX_SEED, MAX_SIZE, MAX_STEPS, checked_int
from engine.errors import InputError
from engine.rule import Rule
from engine.sweeps.distributions import Point, RunTables

MAX_RUNS = 100_000
# A sweep waits this long for its workers before it checks for signals.
POLL_SECONDS = 0.1
# The quantities that a sweep can vary, in the order that they have in a `Point`.
PARAMETERS = ("size", "nu", "mu", "gamma")

# Effectively no limit, so that too many repeats get the message about the number of runs.
_MAX_REPEATS = 10**30
# A run's seed has 48 bits, so that it fits in the 15 digits that a spreadsheet keeps.
_SEED_BYTES = 6
_MAX_CAUSE_LENGTH = 300

# A finished run: its values under the names of the columns of results.csv.
# As it comes from `perform`, it also holds the run's `RunTables` under "distributions".
Result = dict[str, Any]


@dataclass(frozen=True)
class RunSpec:
    """Everything that a worker needs to perform one run. The names of the fields are columns of results.csv."""

    size: int
    nu: float
    mu: float
    gamma: float
    repeat: int  # Counted from 1.
    seed: int
    steps: int
    burn_in: int | None  # None stands for the rule's default.

    @property
    def point(self) -> Point:
        """The point of the grid that this run is a repeat of."""
        return (self.size, self.nu, self.mu, self.gamma)

    @property
    def rule(self) -> Rule:
        return Rule(self.nu, self.mu, self.gamma)

    def __str__(self) -> str:
        return f"N = {self.size:,}, {self.rule}"


@dataclass(frozen=True)
class Failure:
    """A run that gave no result, with the cause in one line."""

    run: RunSpec
    cause: str

    @classmethod
    def from_error(cls, run: RunSpec, error: BaseException) -> Self:
        """Return a failure whose cause is the first line of the error's message, or else the name of its class."""
        first_line, _, _ = str(error).partition("\n")
        return cls(run, first_line[:_MAX_CAUSE_LENGTH] or type(error).__name__)


Outcome = Result | Failure


@dataclass(frozen=True)
class Grid:
    """Every combination of the values in the four lists, each run `repeats` times.

    The names of the fields are keys in sweep.json. An invalid grid raises an InputError.
    """

    size: Sequence[int]
    nu: Sequence[float]
    mu: Sequence[float]
    gamma: Sequence[float]
    repeats: int
    steps: int
    burn_in: int | None  # None stands for the default of each run's rule.
    seed: int

    def __post_init__(self) -> None:
        checked_int("seed", self.seed, 0, MAX_SEED)
        checked_int("steps", self.steps, 1, MAX_STEPS)
        repeats = checked_int("repeats", self.repeats, 1, _MAX_REPEATS)

        lists = (self.size, self.nu, self.mu, self.gamma)
        run_count = repeats * math.prod(len(values) for values in lists)
        if run_count > MAX_RUNS:
            raise InputError(f"this grid has {run_count:,} runs, and the limit is {MAX_RUNS:,}")
        for name, values in zip(PARAMETERS, lists, strict=True):
            _check_values(name, values)

    def runs(self) -> list[RunSpec]:
        """Return all runs in the grid's order, in which the size varies slowest and the repeat fastest."""
        repeats = range(1, self.repeats + 1)
        runs = []
        for size, nu, mu, gamma, repeat in itertools.product(self.size, self.nu, self.mu, self.gamma, repeats):
            seed = self._seed_for((size, nu, mu, gamma), repeat)
            runs.append(RunSpec(size, nu, mu, gamma, repeat, seed, self.steps, self.burn_in))
        return runs

    def _seed_for(self, point: Point, repeat: int) -> int:
        """Return a run's seed. It is a hash of the grid's seed, the point and the repeat, and of nothing else."""
        text = repr((self.seed, *point, repeat))
        digest = hashlib.sha256(text.encode()).digest()
        return int.from_bytes(digest[:_SEED_BYTES], "little")


def _check_values(name: str, values: Sequence[Any]) -> None:
    """Raise an InputError if a parameter's list has a value twice, or a value that is out of range."""
    if len(set(values)) < len(values):
        raise InputError(f"the list of {name} has a value twice: use repeats for that")
    for value in values:
        if name == "size":
            checked_int(name, value, 1, MAX_SIZE)
        else:
            Rule(**{name: value})  # A rule checks its own parameters.


def perform(run: RunSpec) -> Result:
    """Simulate one run, and return its row of results together with its distributions."""
    # Imported here, so that the process that only hands out runs never loads numba.
    from engine.simulation import Simulation

    simulation = Simulation(run.size, run.seed, rule=run.rule, burn_in=run.burn_in)
    simulation.advance(run.steps)
    snapshot = simulation.snapshot()

    result = asdict(run)
    result["burn_in"] = snapshot.burn_in
    result["avalanches"] = snapshot.avalanches
    estimates = {
        "rho": snapshot.rho,
        "clusters_per_cell": snapshot.clusters_per_cell,
        "mean_cluster": snapshot.mean_cluster,
        "mean_avalanche": snapshot.mean_avalanche,
    }
    for name, estimate in estimates.items():
        result[name] = estimate.value
        result[f"{name}_error"] = estimate.error
    result["settled"] = not snapshot.warnings
    result["state_hash"] = simulation.state_hash()
    result["distributions"] = RunTables.from_snapshot(snapshot)
    return result
