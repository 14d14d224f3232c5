"""The public class for one run of the automaton. The work is done by `engine.run.Run`."""

import os
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.checks import file_name
from engine.rule import PAPER, Rule
from engine.run import Run
from engine.snapshot import Snapshot


class Simulation:
    """One run of the domino automaton, and its statistics.

    The lattice is a ring of N cells, empty at the start. A step drops a particle on a random cell. An empty
    cell fills. If the cell is occupied, its whole cluster empties: an avalanche. Step with `advance`, and
    read the statistics from `snapshot`. Use a simulation from one thread at a time.

    Parameters
    ----------
    size : int
        N, in cells, from 1 to 10⁹. Here and elsewhere a whole number may be written as 1e6.
    seed : int, optional
        From 0 to 2⁶⁴ − 1. It fixes the trajectory and the statistics, however the steps are split into
        calls. The default is a random one.
    rule : Rule
        The default is the paper's, in which no particle rebounds.
    burn_in : int, optional
        The steps to leave out of the statistics. The default is 10 N for the paper's rule, and more for a
        slower one.
    history : bool
        Keep at least the last 10,000 steps, for `step_back`.

    Attributes
    ----------
    size, seed, rule, burn_in
        As given, or as chosen.
    step : int
        The steps taken so far, burn-in included.
    occupied : int
        The occupied cells now.
    steps_kept : int
        How far `step_back` can go.

    See Also
    --------
    Snapshot : The statistics.
    theory : What they should be.

    Examples
    --------
    >>> simulation = Simulation(size=500, seed=1)
    >>> simulation.advance(10**7)
    >>> run = simulation.snapshot()
    >>> print(f"{run.rho.value:.3f}, mean avalanche {run.mean_avalanche.value:.2f}")
    0.308, mean avalanche 2.25
    """

    def __init__(
        self,
        size: int = 500,
        seed: int | None = None,
        *,
        rule: Rule = PAPER,
        burn_in: int | None = None,
        history: bool = False,
    ) -> None:
        self._run = Run(size, seed, rule=rule, burn_in=burn_in, history=history)

    @classmethod
    def _from_run(cls, run: Run) -> Self:
        """Return a simulation that takes over an existing run."""
        simulation = cls.__new__(cls)
        simulation._run = run
        return simulation

    @property
    def size(self) -> int:
        """The number of cells, N."""
        return self._run.size

    @property
    def seed(self) -> int:
        """The seed that fixes the trajectory."""
        return self._run.seed

    @property
    def rule(self) -> Rule:
        """The rule by which cells fill and clusters topple."""
        return self._run.rule

    @property
    def burn_in(self) -> int:
        """The step after which statistics are gathered."""
        return self._run.burn_in

    @property
    def step(self) -> int:
        """The number of steps taken so far, burn-in included."""
        return self._run.step

    @property
    def occupied(self) -> int:
        """The number of occupied cells."""
        return self._run.occupied

    @property
    def steps_kept(self) -> int:
        """The number of steps that `step_back` can undo."""
        return self._run.steps_kept

    def advance(self, steps: int = 1, *, workers: int = 1) -> None:
        """Drop particles. The GIL is released meanwhile, and after Ctrl-C the run can go on.

        Parameters
        ----------
        steps : int
            How many. The first call in a new installation compiles the kernel, for a few seconds.
        workers : int
            At most so many cores share the steps. The lattice and every count are those of one core, and every
            other number is within 10⁻⁹ of its. A few million steps are not worth sharing.

        Examples
        --------
        >>> simulation = Simulation(seed=1)
        >>> simulation.advance(1e6)
        >>> simulation.step
        1000000
        """
        self._run.advance(steps, workers=workers)

    def at(self, step: int) -> Self:
        """Go to any step of this run, earlier or later, without taking the steps in between.

        Unlike lattices are started some tens of N steps earlier, and must have met long before the step. That is
        strong evidence that the lattice is the true one, and no proof. The cost grows with N, not with the step.

        Parameters
        ----------
        step : int
            From 0 to 10¹⁸.

        Returns
        -------
        Simulation
            A new one of the same size, seed and rule, whose statistics begin at that step. This one is unchanged.

        Raises
        ------
        InputError
            If under this rule the lattices do not meet, and the step is too far to run to.

        Examples
        --------
        >>> Simulation(size=500, seed=1).at(10**15).state_hash()
        '5438841244959b30'
        """
        seek = self._run.seek(step, history=self._run.has_history)
        return self._from_run(seek.finish())

    def step_back(self, steps: int = 1) -> None:
        """Return to an earlier lattice, and to its statistics. This needs `history`.

        Parameters
        ----------
        steps : int
            How far, up to `steps_kept`.

        Examples
        --------
        >>> simulation = Simulation(seed=1, history=True)
        >>> simulation.advance(100)
        >>> simulation.step_back(100)
        >>> simulation.occupied
        0
        """
        self._run.step_back(steps)

    def clear_statistics(self) -> None:
        """Start the statistics again from here, or from the end of the burn-in if that is later.

        Examples
        --------
        >>> simulation = Simulation(seed=1)
        >>> simulation.advance(20_000)
        >>> simulation.clear_statistics()
        >>> simulation.burn_in, simulation.snapshot().avalanches
        (20000, 0)
        """
        self._run.clear_statistics()

    def snapshot(self) -> Snapshot:
        """Take the statistics so far.

        Returns
        -------
        Snapshot
            A value that later steps do not change.

        Examples
        --------
        >>> Simulation(seed=1).snapshot().rho  # There are none during the burn-in.
        Estimate(value=nan, error=nan)
        """
        return self._run.snapshot()

    def cells(self) -> NDArray[np.bool_]:
        """Copy the lattice, at a byte a cell.

        Returns
        -------
        numpy.ndarray of bool
            True where a cell is occupied.

        Examples
        --------
        >>> simulation = Simulation(size=1)
        >>> simulation.advance()
        >>> simulation.cells()
        array([ True])
        """
        return self._run.cells()

    def state_hash(self) -> str:
        """Take a fingerprint of the lattice, the same on every machine and in every release.

        Returns
        -------
        str
            Sixteen hexadecimal digits.

        Examples
        --------
        >>> simulation = Simulation(size=500, seed=1)
        >>> simulation.advance(10**7)
        >>> simulation.state_hash()
        '3e3c8854e075a10e'
        """
        return self._run.state_hash()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, which `load`, `domino-tui run` and the app can all resume.

        Parameters
        ----------
        path : str or path
            A file there is replaced, atomically.

        Raises
        ------
        InputError
            If a running job holds the file.
        RunError
            If it cannot be written. The old file is then as it was.

        Examples
        --------
        >>> Simulation(seed=7).save("run.npz")
        """
        self._run.save(file_name("path", path))

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, history: bool = False) -> Self:
        """Go on from a checkpoint, exactly as if the run had not been broken.

        Parameters
        ----------
        path : str or path
            A checkpoint of this or any earlier release.
        history : bool
            Keep the steps from here on, for `step_back`.

        Returns
        -------
        Simulation

        Examples
        --------
        >>> Simulation(seed=7).save("run.npz")
        >>> Simulation.load("run.npz").seed
        7
        """
        run, _header = Run.read(file_name("path", path), history)
        return cls._from_run(run)

    def __repr__(self) -> str:
        return f"<Simulation N={self.size} seed={self.seed} {self.rule} at step {self.step}>"
