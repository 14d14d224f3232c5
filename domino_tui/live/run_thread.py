"""The run thread, which is the sole owner of the run. Commands go in, and frames come out."""

import gc
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from textual.message import Message

from domino_tui.live import compiler
from domino_tui.live.compiler import Compilation, Kernel
from domino_tui.live.worker.frame import Frame
from domino_tui.live.worker.replay import Replays
from domino_tui.live.worker.run_source import Redraw
from engine import InputError, Rule, RunError, jit

# A function for the run thread to call. It may return a message for the user.
Action = Callable[[], str | None]


class _Command(NamedTuple):
    action: Action
    changes_plots: bool


class PendingFrame(NamedTuple):
    """A frame that the UI thread has not taken yet."""

    frame: Frame
    changes_plots: bool  # Whether every plot should be redrawn now, and not only when its turn comes.


class RunThread:
    """The loop of the run thread, with the queue of commands that leads to it and the one frame that leads back.

    The loop alternates between a slice of work and the commands that have arrived. It publishes a frame after
    commands, and otherwise about `fps` times a second while anything changes. It tells the UI thread by passing
    the messages below to `post`.
    """

    class FrameReady(Message):
        """Posted when there is a frame to take."""

    class Notice(Message):
        """Posted with a text to show to the user."""

        def __init__(self, text: str, is_error: bool = False) -> None:
            super().__init__()
            self.text = text
            self.is_error = is_error

    class ErrorCleared(Message):
        """Posted when the error of an earlier notice, which had this text, is over."""

        def __init__(self, text: str) -> None:
            super().__init__()
            self.text = text

    def __init__(self, replays: Replays, post: Callable[[Message], object], fps: float) -> None:
        self._replays = replays
        self._source = replays.source
        self._post = post
        self._frame_seconds = 1 / fps

        self.kernels_compiled = threading.Event()  # It is set once the current rule's kernels are ready.
        self.compilation: Compilation | None = None  # The one of those that is being compiled, if any is.

        self._commands: queue.SimpleQueue[_Command] = queue.SimpleQueue()
        self._is_stopping = False
        self._loop_lock = threading.Lock()  # It is held for as long as the loop runs.

        self._frame_lock = threading.Lock()  # It guards changes to the next two.
        self._pending_frame: PendingFrame | None = None
        self.frame_is_urgent = False  # Whether the pending frame shows the effect of a command, or another big change.

        # Only the run thread uses these.
        self._has_unpublished_changes = False
        self._next_frame_time = 0.0
        self._reported_file_error: str | None = None

    # For other threads

    def send(self, action: Action, changes_plots: bool = True) -> None:
        """Have the run thread call `action`, and then publish a frame."""
        self._commands.put(_Command(action, changes_plots))

    def request_frame(self) -> None:
        """Wake the run thread, and have it publish a frame."""
        self.send(lambda: None)

    def take_frame(self) -> PendingFrame | None:
        """Return the newest frame, or None if it has been taken already."""
        with self._frame_lock:
            pending = self._pending_frame
            self._pending_frame = None
            self.frame_is_urgent = False
        return pending

    def stop(self) -> None:
        """End the loop, and wait until it has ended. After that, the caller may use the run."""
        self._is_stopping = True
        self.request_frame()
        with self._loop_lock:
            pass

    def compile_kernels(self, rule: Rule) -> None:
        """Load or compile all kernels, beginning with those for this rule. Call this in a thread of its own."""

        def show_compilation(compilation: Compilation) -> None:
            self.compilation = compilation
            self.request_frame()

        needed_now = Kernel.PAPER_RULE if rule.is_paper else Kernel.OTHER_RULES
        needed_later = Kernel.OTHER_RULES if rule.is_paper else Kernel.PAPER_RULE

        compiler.prepare([needed_now, Kernel.DISPLAY], on_cache_miss=show_compilation)
        # numba and scipy leave so many lasting objects that one full garbage collection would hold up a key.
        gc.freeze()
        self.compilation = None
        self.kernels_compiled.set()
        self.send(self._source.on_kernels_compiled)
        compiler.prepare([needed_later])

    # In the run thread

    def run(self) -> None:
        """Run the loop until `stop` is called. A kernel that is not compiled yet runs as plain Python."""
        with self._loop_lock, jit.never_waiting():
            if self._is_stopping:
                return
            with self._reporting_errors():
                self._source.begin()
            self._publish_frame(changes_plots=True, is_urgent=True)

            while not self._is_stopping:
                sleep_seconds = 0.0
                with self._reporting_errors():
                    sleep_seconds = self._work()
                commands = self._wait_for_commands(sleep_seconds)
                if commands:
                    self._execute(commands)

    def _work(self) -> float:
        """Do a slice of work, and publish a frame if one is due. Return the seconds that the thread may sleep."""
        result = self._replays.work()
        if result.message:
            self._post(self.Notice(result.message))
        self._report_file_error()

        if result.redraw is not Redraw.NONE:
            self._has_unpublished_changes = True
        if not self._has_unpublished_changes:
            return result.sleep_seconds

        now = time.monotonic()
        redraws_all = result.redraw is Redraw.ALL
        if not redraws_all and now < self._next_frame_time:
            return min(result.sleep_seconds, self._next_frame_time - now)

        self._publish_frame(changes_plots=redraws_all, is_urgent=redraws_all)
        # Frames keep to a steady beat. After a late one, the next still waits for half of the usual time.
        self._next_frame_time = max(self._next_frame_time + self._frame_seconds, now + self._frame_seconds / 2)
        return result.sleep_seconds

    def _report_file_error(self) -> None:
        """Tell the UI thread when a lasting error with the run's file begins, changes or ends."""
        error = self._source.file_error
        previous = self._reported_file_error
        if error == previous:
            return
        self._reported_file_error = error
        if error:
            self._post(self.Notice(error, is_error=True))
        elif previous:
            self._post(self.ErrorCleared(previous))

    def _wait_for_commands(self, timeout_seconds: float) -> list[_Command]:
        """Wait for a command, and return all that are queued, so that a key that is held down builds no backlog."""
        try:
            first = self._commands.get(timeout=timeout_seconds)
        except queue.Empty:
            return []
        others = [self._commands.get() for _ in range(self._commands.qsize())]
        return [first, *others]

    def _execute(self, commands: list[_Command]) -> None:
        """Call each command's action, and then publish one frame for all of them."""
        self._replays.prepare_for_commands()
        for command in commands:
            with self._reporting_errors():
                message = command.action()
                if message:
                    self._post(self.Notice(message))
        changes_plots = any(command.changes_plots for command in commands)
        self._publish_frame(changes_plots, is_urgent=True)

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        """Turn an expected error into a notice. Any other error ends the thread, and the app with it."""
        try:
            yield
        except (InputError, RunError) as error:
            self._post(self.Notice(str(error), is_error=True))
        except MemoryError:
            self._post(self.Notice("There is not enough memory for that.", is_error=True))

    def _publish_frame(self, changes_plots: bool, is_urgent: bool) -> None:
        """Make a new frame the pending one. It replaces any other, so nothing queues however slow the screen is."""
        frame = self._replays.frame()
        self._has_unpublished_changes = False
        with self._frame_lock:
            replaced = self._pending_frame
            if replaced is not None and replaced.changes_plots:
                changes_plots = True
            self._pending_frame = PendingFrame(frame, changes_plots)
            if is_urgent:
                self.frame_is_urgent = True
        # If a frame was pending, the UI thread has been told already. But it may be putting that frame off.
        if replaced is None or is_urgent:
            self._post(self.FrameReady())
