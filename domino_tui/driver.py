"""The worker thread, sole owner of the experiment: commands go in, and frames come out."""

import gc
import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

from textual.message import Message

from domino_tui.lab.experiment import Experiment, Frame
from engine import InputError, RunError, Simulation

Command = Callable[[Experiment], str | None]


class Driver:
    class FrameOffered(Message):
        """There is a frame to take."""

    class Noticed(Message):
        def __init__(self, words: str, failure: bool = False) -> None:
            super().__init__()
            self.words, self.failure = words, failure

    class Crashed(Message):
        def __init__(self, error: Exception) -> None:
            super().__init__()
            self.error = error

    def __init__(self, experiment: Experiment, post: Callable[[Message], object], fps: float) -> None:
        self.compiled = threading.Event()
        self._experiment, self._post, self._period = experiment, post, 1 / fps
        self._commands: queue.SimpleQueue[tuple[Command, bool]] = queue.SimpleQueue()
        self._stopping = False
        self._shown, self._next_frame = -1, 0.0
        self.answering = False  # Whether the unread frame follows a command.
        self._lock = threading.Lock()
        self._offer: tuple[Frame, bool] | None = None
        # A daemon, because nothing can interrupt the compiler and quitting must not wait for it.
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send(self, command: Command, redraw: bool = True) -> None:
        """Queue a command. Without `redraw`, it leaves the plots as they are."""
        self._commands.put((command, redraw))

    def take(self) -> tuple[Frame, bool] | None:
        """The newest frame if it is unread, and whether every pane should follow it at once."""
        with self._lock:
            offer, self._offer, self.answering = self._offer, None, False
        return offer

    def stop(self) -> None:
        """Hand the experiment back to the caller. A thread that is still compiling will not touch it."""
        self._stopping = True
        self.send(lambda _: None)
        if self.compiled.is_set():
            self._thread.join()

    def _run(self) -> None:
        try:
            _warm_up()
            self.compiled.set()
            if not self._stopping:
                self._serve()
        except Exception as error:
            self._post(self.Crashed(error))

    def _serve(self) -> None:
        experiment = self._experiment
        experiment.recorder.record()
        self._publish(True, answer=True)
        self._obey(lambda experiment: experiment.saver.check())
        while not self._stopping:
            idle = min(experiment.saver.seconds_left, self._work() if experiment.busy else math.inf)
            if not experiment.saver.seconds_left:
                self._obey(lambda experiment: experiment.saver.save(experiment.simulation))
            with suppress(queue.Empty):
                # All waiting commands come before the next slice, so a key held down builds no backlog.
                commands = [self._commands.get(timeout=idle)]
                commands += [self._commands.get() for _ in range(self._commands.qsize())]
                for command, _ in commands:
                    self._obey(command)
                self._publish(any(redraw for _, redraw in commands), answer=True)

    def _work(self) -> float:
        """Do a slice of work, and offer a frame if one is due. Returns how long the thread may sleep."""
        experiment = self._experiment
        rushing, idle = experiment.rushing, experiment.work()
        if experiment.recorder.last_step == self._shown and not rushing:
            return idle
        now, arrived = time.monotonic(), rushing and not experiment.rushing
        if now >= self._next_frame or arrived:
            self._publish(arrived, answer=arrived)
            self._next_frame = max(self._next_frame + self._period, now + self._period / 2)
        return min(idle, max(0.0, self._next_frame - now))

    def _obey(self, command: Command) -> None:
        try:
            if words := command(self._experiment):
                self._post(self.Noticed(words))
        except (InputError, RunError) as error:
            self._post(self.Noticed(str(error), failure=True))
        except MemoryError:
            self._post(self.Noticed("There is not enough memory for that.", failure=True))

    def _publish(self, redraw: bool, answer: bool = False) -> None:
        """Replace an unread frame, so that nothing queues however slow the screen is."""
        frame, self._shown = self._experiment.frame(), self._experiment.recorder.last_step
        with self._lock:
            unread, self._offer = self._offer, (frame, redraw or bool(self._offer and self._offer[1]))
            self.answering |= answer
        if unread is None or answer:
            self._post(self.FrameOffered())


def _warm_up() -> None:
    # numba loads parts of scipy, and two threads must not enter that package by different doors.
    import_module("engine.theories.exact")
    scratch = Simulation(1, history=True)
    scratch.advance(1)
    scratch.profile(0, 1, 1)
    # numba and scipy leave so many lasting objects that one full collection would hold up a key.
    gc.freeze()
