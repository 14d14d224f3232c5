"""The runs that a reset or a clearing has replaced, kept so that `u` can bring them back."""

from typing import NamedTuple

from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import is_slight, work_in
from engine.run import Run


class KeptRun(NamedTuple):
    simulation: Run
    saver: Saver

    @property
    def work(self) -> int:
        return work_in(self.simulation.header())


class ReplacedRuns:
    """Holds the longest run, and one more if that was cleared since. The others stay in their files."""

    def __init__(self) -> None:
        self.runs: list[KeptRun] = []  # The first is the next to come back.

    def put_after_reset(self, run: KeptRun) -> None:
        self._keep([max([run, *self.runs], key=lambda kept: kept.work)], run)

    def put_after_clearing(self, run: KeptRun) -> None:
        """It is the next to come back, unless it is what a slip of the finger left of a longer run."""
        longest = max([run, *self.runs], key=lambda kept: kept.work)
        if longest is run:
            self._keep([run], run)
        elif is_slight(run.simulation.header()) and longest.simulation.seed == run.simulation.seed:
            self._keep([longest, run], run)
        else:
            self._keep([run, longest], run)

    def exchange(self, run: KeptRun) -> KeptRun:
        """Take the next run to come back, and put this one last."""
        self.runs.append(run)
        return self.runs.pop(0)

    def _keep(self, kept: list[KeptRun], newcomer: KeptRun) -> None:
        for run in [newcomer, *self.runs]:
            if run not in kept:
                run.saver.close()
        self.runs = kept
