"""The public class for one run of the automaton. The work is done by `engine.run.Run`."""

import os
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.checks import checked_path
from engine.rule import PAPER, Rule
from engine.run import Run
from engine.snapshot import Snapshot


class Simulation:
    """One run of the domino automaton, and its statistics.

    The lattice is a ring of N cells, empty at the start. A step drops a particle on a random cell. An empty
    cell fills. If the cell is occupied, its whole cluster empties, which is an avalanche. Take steps with
    `advance`, and read the statistics from `snapshot`. Use a simulation from one thread at a time.

    Parameters
    ----------
    size : int
        The number of cells N, from 1 to 10⁹. Here and elsewhere, a whole number may be given as a float such as 1e6.
    seed : int, optional
        A number from 0 to 2⁶⁴ − 1. It fixes the trajectory and the statistics, however the steps are split into
        calls. By default it is chosen at random.
    rule : Rule
        The probabilities with which cells fill and clusters topple. The default is the paper's rule, in which
        both are 1, so that no particle rebounds.
    burn_in : int, optional
        The number of initial steps to leave out of the statistics. The default is 10 N for the paper's rule, and
        more for a slower rule.
    history : bool
        Whether to keep at least the last 10,000 steps, so that `step_back` can undo them.

    Attributes
    ----------
    size, seed, rule, burn_in
        The values that were given, or the defaults that were chosen for them.
    step : int
        The number of steps taken so far, burn-in included.
    occupied : int
        The number of occupied cells.
    steps_kept : int
        The number of steps that `step_back` can undo.

    Methods
    -------
    advance, step_back, at
        Take steps, undo them, or go straight to any step.
    snapshot, clear_statistics
        Read the statistics, or start them again.
    cells, state_hash
        Read the lattice, or a fingerprint of it.
    save, load
        Write a checkpoint, or resume from one.

    See Also
    --------
    Snapshot : The statistics of a run.
    theory : The theoretical values of those statistics.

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
        """Take steps, each of which drops one particle.

        The GIL is released meanwhile. Ctrl-C stops the run between two steps, and it can be continued from there.

        Parameters
        ----------
        steps : int
            The number of steps. The first call in a new installation compiles the kernel, which takes a few seconds.
        workers : int
            The largest number of cores to use. The lattice and every count are exactly the same as on one core, and
            every other number agrees to within 10⁻⁹. A run of only a few million steps uses one core anyway.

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

        Three very different lattices are started some tens of N steps earlier and get the same hits. They must
        become identical well before the wanted step. That is strong evidence that the result is the true lattice,
        but it is not a proof. The cost grows with N, and not with the step.

        Parameters
        ----------
        step : int
            The step to go to, from 0 to 10¹⁸.

        Returns
        -------
        Simulation
            A new simulation with the same size, seed and rule, whose statistics begin at that step. The original
            is not changed.

        Raises
        ------
        InputError
            If the lattices do not become identical under this rule, and the step is too far away to run to.

        Examples
        --------
        >>> Simulation(size=500, seed=1).at(10**15).state_hash()
        '5438841244959b30'
        """
        seek = self._run.seek(step, history=self._run.has_history)
        return self._from_run(seek.finish())

    def step_back(self, steps: int = 1) -> None:
        """Undo steps, in the lattice and in the statistics. This needs `history=True`.

        Parameters
        ----------
        steps : int
            The number of steps to undo, which is at most `steps_kept`.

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
        """Return the statistics so far.

        Returns
        -------
        Snapshot
            A copy of the statistics, which later steps do not change.

        Examples
        --------
        >>> Simulation(seed=1).snapshot().rho  # There are no statistics during the burn-in.
        Estimate(value=nan, error=nan)
        """
        return self._run.snapshot()

    def cells(self) -> NDArray[np.bool_]:
        """Return a copy of the lattice, which takes one byte for each cell.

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
        """Return a fingerprint of the lattice, which is the same on every machine and in every release.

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
            The file to write. If it exists, it is replaced atomically.

        Raises
        ------
        InputError
            If a running job holds the file.
        RunError
            If the file cannot be written. An existing file is then left unchanged.

        Examples
        --------
        >>> Simulation(seed=7).save("run.npz")
        """
        self._run.save(checked_path("path", path))

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, history: bool = False) -> Self:
        """Resume from a checkpoint, exactly as if the run had never been interrupted.

        Parameters
        ----------
        path : str or path
            A checkpoint that this or any earlier release wrote.
        history : bool
            Whether to keep the steps from here on, so that `step_back` can undo them.

        Returns
        -------
        Simulation
            The saved run, with its statistics.

        Examples
        --------
        >>> Simulation(seed=7).save("run.npz")
        >>> Simulation.load("run.npz").seed
        7
        """
        run, _header = Run.read(checked_path("path", path), history)
        return cls._from_run(run)

    def __repr__(self) -> str:
        return f"<Simulation N={self.size} seed={self.seed} {self.rule} at step {self.step}>"
