"""`run --series`: a row for each avalanche, kept in step with the run and its checkpoint."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from domino_tui.jobs import batch, progress
from domino_tui.shell.signals import Inbox
from domino_tui.text.streams import warn
from engine import InputError, RunError
from engine.micro.layout import RECENT
from engine.run import Run
from engine.storage.checkpoint import Job
from engine.storage.events import EventFile, EventSink, EventStream, csv_rows, step_of
from engine.storage.files import given_descriptor

# A step has at most one avalanche, so none drops out of the recent ones within this many.
LONGEST_SLICE = RECENT

_STANDARD_OUTPUT = 1


def is_on_standard_output(name: str | None) -> bool:
    return bool(name) and _descriptor(str(name)) == _STANDARD_OUTPUT


def _descriptor(name: str) -> int | None:
    return _STANDARD_OUTPUT if name == "-" else given_descriptor(Path(name))


class SeriesWriter:
    """Until `open`, and after a failure, it writes nothing. A failure is reported, and costs only the series."""

    def __init__(self, simulation: Run, inbox: Inbox) -> None:
        self.failed = self.pipe_closed = False
        self._simulation, self._inbox = simulation, inbox
        self._sink: EventSink | None = None
        self._written = max(simulation.step, simulation.burn_in)  # The step up to which it has the rows.
        self._replay: Run | None = None  # The same run, where a file that stops short ends.

    @property
    def is_open(self) -> bool:
        return self._sink is not None

    def open(self, name: str, job: Job, resumed: bool, stack: ExitStack) -> Job:
        """Begin or continue the series, or refuse a destination that cannot take it. Returns `job` with its name."""
        path, descriptor = Path(name), _descriptor(name)
        if descriptor is not None or (path.exists() and not (path.is_file() or path.is_dir())):
            name = "standard output" if name == "-" else name
            self._sink = EventStream(name, descriptor, lambda: bool(self._inbox.ending))
            stack.callback(self._sink.close)
            self._warn_of_a_late_start(name)
            return job
        self._sink = file = EventFile(path)
        stack.callback(file.close)
        is_its_own = job.series == path.name
        if resumed and file.has_header and (is_its_own or file.last_rows()):
            self._go_on(file, (job.series_start or 0) if is_its_own else 0)
            return job if is_its_own else replace(job, series=path.name, series_start=None)
        if is_its_own and _last_row(self._simulation):
            raise InputError(
                f"{path} held this run's series, and is now missing or empty: restore it, or name another file "
                f"to begin at step {self._simulation.step:,}"
            )
        file.begin()
        self._warn_of_a_late_start(name)
        return replace(job, series=path.name, series_start=self._simulation.step)

    def catch_up(self) -> None:
        """Write the rows of the steps that the checkpoint took without its series, as in the app."""
        replay, goal, self._replay = self._replay, self._simulation.step, None
        if replay is None:
            return
        with progress.shown("completing the series", "steps", goal, replay.step) as show:
            for _ in batch.slices(replay, goal, LONGEST_SLICE):
                self.extend(replay)
                show(replay.step)
                if self._inbox.ending or not self.is_open:
                    break

    def extend(self, simulation: Run) -> None:
        if self._sink is None:
            return
        events = simulation.avalanches_after(self._written)
        try:
            self._sink.write(csv_rows(events.step, events.rho, events.size))
        except BrokenPipeError:
            self._sink, self.pipe_closed = None, True
        except RunError as error:
            self._give_up(error)
        self._written = max(self._written, simulation.step)

    def sync(self) -> None:
        """Put the rows on the disk. This comes before each save."""
        try:
            if self._sink:
                self._sink.sync()
        except RunError as error:
            self._give_up(error)

    def finish(self) -> None:
        """Wait for a slow reader, and say how the series differs from the run. This comes after the last save."""
        try:
            if self._sink:
                self._sink.finish()
        except RunError as error:
            warn(str(error))
            self.failed = True
        if isinstance(self._sink, EventFile) and self._sink.rows_ahead and not self._inbox.ending:
            warn(f"{self._sink.path} goes on past step {self._simulation.step:,}; those rows were kept")

    def _go_on(self, file: EventFile, start: int) -> None:
        """Find the run's place in its file. If the file stops short, the seed gives the missing rows again."""
        run, last_row = self._simulation, _last_row(self._simulation)
        if file.go_on_after(last_row if last_row and step_of(last_row) > start else b""):
            return
        foreign = InputError(f"{file.path} does not hold this run up to step {run.step:,}: name a new series file")
        held = file.last_rows()
        reached = step_of(held[-1]) if held else max(start, run.burn_in)
        if reached >= run.step or (held and not run.burn_in < step_of(held[0]) <= reached):
            raise foreign
        try:
            replay = self._replay_from(step_of(held[0]) - 1 if held else reached)
        except InputError as error:
            raise InputError(
                f"{file.path} stops short of the checkpoint, and {error}: name a new series file"
            ) from error
        if replay is None:
            self._sink = None
            return
        replay.advance(reached - replay.step)
        if held and _last_row(replay, len(held)) != b"".join(held):
            raise foreign
        file.go_on_after(b"".join(held))
        self._replay, self._written = replay, reached

    def _replay_from(self, step: int) -> Run | None:
        """The same run at an earlier step, or None if a signal comes first."""
        seek = self._simulation.seek(step, history=False)
        found = None
        while found is None and not self._inbox.ending:
            found = seek.advance()
        return found

    def _give_up(self, error: RunError) -> None:
        warn(f"{error}; the series ends by step {self._written:,}, and the run goes on without it")
        self._sink, self.failed = None, True

    def _warn_of_a_late_start(self, name: str) -> None:
        if _last_row(self._simulation):
            warn(
                f"the series in {name} begins after step {self._simulation.step:,}, where the run was resumed, "
                "and lacks the avalanches before that"
            )


def _last_row(simulation: Run, rows: int = 1) -> bytes:
    """That of the last avalanche since the burn-in, if there was one; or those of the last few."""
    events = simulation.avalanches_after(simulation.burn_in)
    return csv_rows(events.step[-rows:], events.rho[-rows:], events.size[-rows:])
