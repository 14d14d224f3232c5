"""`run --series`: a CSV row for each avalanche, kept in step with the run and its checkpoint."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from domino_tui.jobs import progress
from domino_tui.jobs.batch import advance_in_slices
from domino_tui.shell.signals import Inbox
from domino_tui.text.streams import warn
from engine import InputError, RunError
from engine.micro.layout import RECENT
from engine.run import Run
from engine.storage.checkpoint import Job
from engine.storage.events import EventFile, EventSink, EventStream, csv_rows, step_of
from engine.storage.files import given_descriptor

# A run remembers only its last RECENT avalanches. A step has at most one, so a slice of this many steps loses none.
MAX_SLICE_STEPS = RECENT

_STDOUT_DESCRIPTOR = 1


def is_on_standard_output(name: str | None) -> bool:
    """Return whether this value of --series means standard output, as `-` and `/dev/stdout` do."""
    if not name:
        return False
    return _open_descriptor(name) == _STDOUT_DESCRIPTOR


def _open_descriptor(name: str) -> int | None:
    """Return the descriptor through which this process was given the named file, or None if it was not."""
    if name == "-":
        return _STDOUT_DESCRIPTOR
    return given_descriptor(Path(name))


class SeriesWriter:
    """Writes a run's avalanches to a file or a stream.

    It writes nothing until `open` is called. If a write fails, it reports that and writes nothing more, but it
    raises no error, so the run goes on.
    """

    def __init__(self, run: Run, inbox: Inbox) -> None:
        self.failed = False  # Whether rows were lost through an error.
        self.pipe_closed = False  # Whether the reader of a pipe has closed it, as `head` does.
        self._run = run
        self._inbox = inbox
        self._sink: EventSink | None = None
        self._written_to_step = max(run.step, run.burn_in)
        # If the file stops short of the checkpoint, this is the same run at the step where the file ends.
        self._replay: Run | None = None

    @property
    def is_open(self) -> bool:
        """Whether rows are being written."""
        return self._sink is not None

    # Opening

    def open(self, name: str, job: Job, resumed: bool, stack: ExitStack) -> Job:
        """Begin or continue the series in the named file or stream, which `stack` will close.

        `job` is what the checkpoint records of the run's series, and the result is what it should record from now
        on. Raises InputError if the destination cannot take the series.
        """
        path = Path(name)
        descriptor = _open_descriptor(name)
        is_pipe_or_device = path.exists() and not path.is_file() and not path.is_dir()
        if descriptor is not None or is_pipe_or_device:
            self._open_stream(name, descriptor, stack)
            return job
        return self._open_file(name, job, resumed, stack)

    def _open_stream(self, name: str, descriptor: int | None, stack: ExitStack) -> None:
        label = "standard output" if name == "-" else name
        self._sink = EventStream(label, descriptor, lambda: self._inbox.ending is not None)
        stack.callback(self._sink.close)
        self._warn_of_a_late_start(label)

    def _open_file(self, name: str, job: Job, resumed: bool, stack: ExitStack) -> Job:
        path = Path(name)
        file = EventFile(path)
        stack.callback(file.close)
        self._sink = file

        is_named_in_checkpoint = job.series == path.name
        if resumed and file.has_header:
            if is_named_in_checkpoint:
                self._continue_file(file, series_start=job.series_start or 0)
                return job
            if file.last_rows():
                self._continue_file(file, series_start=0)
                return replace(job, series=path.name, series_start=None)

        if is_named_in_checkpoint and _has_had_an_avalanche(self._run):
            raise InputError(
                f"{path} held this run's series, and is now missing or empty: restore it, or name another file "
                f"to begin at step {self._run.step:,}"
            )
        file.begin()
        self._warn_of_a_late_start(name)
        return replace(job, series=path.name, series_start=self._run.step)

    def _continue_file(self, file: EventFile, series_start: int) -> None:
        """Find the resumed run's place in a file whose series began after the step `series_start`."""
        last_row = _last_rows(self._run, 1)
        is_in_the_series = bool(last_row) and step_of(last_row) > series_start
        # With no row to look for, the file is continued right after its header.
        found_the_place = file.go_on_after(last_row if is_in_the_series else b"")
        if not found_the_place:
            self._prepare_replay(file, series_start)

    def _prepare_replay(self, file: EventFile, series_start: int) -> None:
        """Prepare `catch_up` to complete a file that stops short of the checkpoint. The seed gives the missing rows.

        Raises InputError unless the file's last rows are exactly those of this run.
        """
        run = self._run
        wrong_run = InputError(f"{file.path} does not hold this run up to step {run.step:,}: name a new series file")

        rows = file.last_rows()
        if rows:
            first_row_step = step_of(rows[0])
            file_end = step_of(rows[-1])
            if not run.burn_in < first_row_step <= file_end:
                raise wrong_run
            replay_start = first_row_step - 1  # The replay makes these rows again, to compare them.
        else:
            file_end = max(series_start, run.burn_in)
            replay_start = file_end
        if file_end >= run.step:
            raise wrong_run

        try:
            replay = self._run_at(replay_start)
        except InputError as error:
            raise InputError(
                f"{file.path} stops short of the checkpoint, and {error}: name a new series file"
            ) from error
        if replay is None:  # A signal is ending the job, so the file is left as it is.
            self._sink = None
            return

        replay.advance(file_end - replay.step)
        if rows and _last_rows(replay, len(rows)) != b"".join(rows):
            raise wrong_run
        file.go_on_after(b"".join(rows))
        self._replay = replay
        self._written_to_step = file_end

    def _run_at(self, step: int) -> Run | None:
        """Return the same run at an earlier step, or None if a signal ends the job before that is found."""
        seek = self._run.seek(step, history=False)
        earlier_run = None
        while earlier_run is None and not self._inbox.ending:
            earlier_run = seek.advance()
        return earlier_run

    def _warn_of_a_late_start(self, name: str) -> None:
        if _has_had_an_avalanche(self._run):
            warn(
                f"the series in {name} begins after step {self._run.step:,}, where the run was resumed, "
                "and lacks the avalanches before that"
            )

    # Writing

    def catch_up(self) -> None:
        """Write any rows that are missing between the end of the file and the checkpoint.

        Rows are missing if, for example, the run was continued in the app, which writes no series.
        """
        replay = self._replay
        if replay is None:
            return
        self._replay = None
        goal = self._run.step
        with progress.shown("completing the series", "steps", goal, replay.step) as show_progress:
            for _ in advance_in_slices(replay, goal, MAX_SLICE_STEPS):
                self.extend(replay)
                show_progress(replay.step)
                if self._inbox.ending or not self.is_open:
                    break

    def extend(self, run: Run) -> None:
        """Write the avalanches that `run` has had since the last call, which was at most MAX_SLICE_STEPS ago."""
        if self._sink is None:
            return
        events = run.avalanches_after(self._written_to_step)
        try:
            self._sink.write(csv_rows(events.step, events.rho, events.size))
        except BrokenPipeError:
            self._sink = None
            self.pipe_closed = True
        except RunError as error:
            self._give_up(error)
        self._written_to_step = max(self._written_to_step, run.step)

    def sync(self) -> None:
        """Flush the rows to the disk. Call this before each save, so that no checkpoint gets ahead of its series."""
        if self._sink is None:
            return
        try:
            self._sink.sync()
        except RunError as error:
            self._give_up(error)

    def finish(self) -> None:
        """After the last save, wait for a slow reader, and warn if the series lacks rows or has extra ones."""
        if self._sink is None:
            return
        try:
            self._sink.finish()
        except RunError as error:
            warn(str(error))
            self.failed = True
        if isinstance(self._sink, EventFile) and self._sink.rows_ahead and not self._inbox.ending:
            warn(f"{self._sink.path} goes on past step {self._run.step:,}; those rows were kept")

    def _give_up(self, error: RunError) -> None:
        warn(f"{error}; the series ends by step {self._written_to_step:,}, and the run goes on without it")
        self._sink = None
        self.failed = True


def _last_rows(run: Run, count: int) -> bytes:
    """Return the CSV rows of the run's last `count` avalanches since the burn-in, or of fewer if it has had fewer."""
    events = run.avalanches_after(run.burn_in)
    return csv_rows(events.step[-count:], events.rho[-count:], events.size[-count:])


def _has_had_an_avalanche(run: Run) -> bool:
    """Return whether the run has had an avalanche since its burn-in."""
    return len(run.avalanches_after(run.burn_in).step) > 0
