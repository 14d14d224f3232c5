"""A grid of runs, and doing one of them."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from engine.checks import MAX_SEED, MAX_SIZE, MAX_STEPS, whole
from engine.errors import InputError
from engine.rule import Rule
from engine.sweeps import distributions

MAX_RUNS = 100_000
# How long workers are waited for before signals get a turn.
POLL_SECONDS = 0.1
PARAMETERS = ("size", "nu", "mu", "gamma")
ESTIMATES = ("rho", "clusters_per_cell", "mean_cluster", "mean_avalanche")
COLUMNS = (
    *PARAMETERS,
    "repeat",
    "seed",
    "steps",
    "burn_in",
    "avalanches",
    *(name + suffix for name in ESTIMATES for suffix in ("", "_error")),
    "settled",
    "state_hash",
)

Result = dict[str, Any]


@dataclass(frozen=True)
class Run:
    size: int
    nu: float
    mu: float
    gamma: float
    repeat: int
    seed: int
    steps: int
    burn_in: int | None

    @property
    def rule(self) -> Rule:
        return Rule(self.nu, self.mu, self.gamma)

    def __str__(self) -> str:
        return f"N = {self.size:,}, {self.rule}"


@dataclass(frozen=True)
class Failure:
    """A run that gave no result."""

    run: Run
    cause: str

    @classmethod
    def of(cls, run: Run, error: BaseException) -> Self:
        return cls(run, str(error).partition("\n")[0][:300] or type(error).__name__)


Outcome = Result | Failure


@dataclass(frozen=True)
class Grid:
    """Every combination of the four lists, `repeats` times over."""

    size: Sequence[int]
    nu: Sequence[float]
    mu: Sequence[float]
    gamma: Sequence[float]
    repeats: int
    steps: int
    burn_in: int | None
    seed: int

    def __post_init__(self) -> None:
        whole("seed", self.seed, 0, MAX_SEED)
        whole("steps", self.steps, 1, MAX_STEPS)
        total = math.prod(len(getattr(self, name)) for name in PARAMETERS) * whole("repeats", self.repeats, 1, 10**30)
        if total > MAX_RUNS:
            raise InputError(f"this grid has {total:,} runs, and the limit is {MAX_RUNS:,}")
        for name in PARAMETERS:
            values = getattr(self, name)
            if len(set(values)) < len(values):
                raise InputError(f"the list of {name} has a value twice: use repeats for that")
            for value in values:
                whole(name, value, 1, MAX_SIZE) if name == "size" else Rule(**{name: value})

    def runs(self) -> list[Run]:
        """Each run's seed is a hash of the grid's seed and its own parameters, and of nothing else."""
        runs = []
        for point in itertools.product(self.size, self.nu, self.mu, self.gamma, range(1, self.repeats + 1)):
            # 48 bits survive a spreadsheet's 15 digits.
            seed = int.from_bytes(hashlib.sha256(repr((self.seed, *point)).encode()).digest()[:6], "little")
            runs.append(Run(*point, seed, self.steps, self.burn_in))
        return runs


def perform(run: Run) -> Result:
    """One row of results, with the run's distributions."""
    # Imported here, so that the process that only hands out runs never loads numba.
    from engine.simulation import Simulation

    simulation = Simulation(run.size, run.seed, rule=run.rule, burn_in=run.burn_in)
    simulation.advance(run.steps)
    snapshot = simulation.snapshot()
    row = vars(run) | {"burn_in": snapshot.burn_in, "avalanches": snapshot.avalanches}
    for name in ESTIMATES:
        row[name], row[f"{name}_error"] = getattr(snapshot, name)
    return row | {
        "settled": not snapshot.warnings,
        "state_hash": simulation.state_hash(),
        "distributions": distributions.of_a_run(snapshot),
    }
