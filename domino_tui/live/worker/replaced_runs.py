"""The runs that a reset or a clearing of the statistics has replaced, kept so that `u` can bring them back."""

from typing import NamedTuple

from domino_tui.saves.saver import Saver
from domino_tui.saves.state_folder import is_short_run, work_in
from engine.run import Run


class RunWithSaver(NamedTuple):
    """A run, and the saver that owns its file."""

    run: Run
    saver: Saver

    @property
    def steps_at_stake(self) -> int:
        """The number of steps that would be lost with this run. If its statistics were cleared, those since."""
        return work_in(self.run.header())


class ReplacedRuns:
    """A queue of at most two runs: the longest that was replaced, and another if its statistics were just cleared.

    Any other run is dropped from memory, and remains only in its file.
    """

    def __init__(self) -> None:
        self.queue: list[RunWithSaver] = []  # The first is the next to come back.

    def add_after_reset(self, replaced: RunWithSaver) -> None:
        """Keep only the longest of this run and those in the queue."""
        self.queue.insert(0, replaced)
        self._keep_only([self._longest()])

    def add_after_clearing(self, replaced: RunWithSaver) -> None:
        """Keep this run, as it was before its statistics were cleared, and also the longest run.

        This run is the next to come back, unless it is only what a slip of the finger left of the longest.
        """
        self.queue.insert(0, replaced)
        longest = self._longest()
        if longest is replaced:
            self._keep_only([replaced])
        elif is_short_run(replaced.run.header()) and replaced.run.seed == longest.run.seed:
            self._keep_only([longest, replaced])
        else:
            self._keep_only([replaced, longest])

    def exchange(self, current: RunWithSaver) -> RunWithSaver:
        """Put the current run at the end of the queue, and take out the first."""
        self.queue.append(current)
        return self.queue.pop(0)

    def _longest(self) -> RunWithSaver:
        """Return the run with the most steps at stake, or the first of several with as many."""
        return max(self.queue, key=lambda entry: entry.steps_at_stake)

    def _keep_only(self, kept: list[RunWithSaver]) -> None:
        """Make these runs the queue, and release the files of the others."""
        for entry in self.queue:
            if entry not in kept:
                entry.saver.close()
        self.queue = kept
