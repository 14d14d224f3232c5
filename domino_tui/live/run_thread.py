"""The worker thread, sole owner of the run: commands go in, and frames come out."""

import gc
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from textual.message import Message

from domino_tui.live import compiler
from domino_tui.live.worker.frame import Frame
from domino_tui.live.worker.replay import Replays
from domino_tui.live.worker.run_source import News
from engine import InputError, Rule, RunError, jit


class Command(NamedTuple):
    action: Callable[[], str | None]  # It may return a sentence for the user.
    changes_plots: bool


class Offer(NamedTuple):
    frame: Frame
    changes_plots: bool  # Whether every pane should follow it at once.


class RunThread:
    class FrameOffered(Message):
        """There is a frame to take."""

    class Noticed(Message):
        def __init__(self, words: str, failure: bool = False) -> None:
            super().__init__()
            self.words, self.failure = words, failure

    class Mended(Message):
        """The failure that was told in these words is over."""

        def __init__(self, words: str) -> None:
            super().__init__()
            self.words = words

    def __init__(self, replays: Replays, post: Callable[[Message], object], fps: float) -> None:
        self.compiled = threading.Event()
        self.compiling = False  # Whether this start had no kernels in its cache, and has none yet.
        self.answering = False  # Whether the unread frame follows a command.
        self._replays, self._source = replays, replays.source
        self._post, self._period = post, 1 / fps
        self._commands: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._stopping = False
        self._problem = ""
        self._has_news, self._next_frame = False, 0.0
        self._lock = threading.Lock()
        self._offer: Offer | None = None
        self._working = threading.Lock()

    def send(self, action: Callable[[], str | None], changes_plots: bool = True) -> None:
        """Have the worker thread call `action`, and answer with a frame."""
        self._commands.put(Command(action, changes_plots))

    def ask_for_a_frame(self) -> None:
        self.send(lambda: None)

    def take(self) -> Offer | None:
        """The newest frame, if it is unread."""
        with self._lock:
            offer, self._offer, self.answering = self._offer, None, False
        return offer

    def stop(self) -> None:
        """Hand the source back to the caller."""
        self._stopping = True
        self.ask_for_a_frame()
        with self._working:
            pass

    def run(self) -> None:
        """The body of the thread. Until `compile` has done its work, the kernels run as plain Python."""
        with self._working, jit.never_waiting():
            if not self._stopping:
                self._serve()

    def compile(self, rule: Rule) -> None:
        """For another thread to call. The present rule's kernel comes before that of other rules."""

        def tell_of_compiling() -> None:
            self.compiling = True
            self.ask_for_a_frame()

        own, other = ("paper", "other rules") if rule.is_paper else ("other rules", "paper")
        compiler.prepare([own, "display"], tell_of_compiling)
        # numba and scipy leave so many lasting objects that one full collection would hold up a key.
        gc.freeze()
        self.compiling = False
        self.compiled.set()
        self.send(self._source.speed_up)
        compiler.prepare([other])

    def _serve(self) -> None:
        with self._reporting_failures():
            self._source.begin()
        self._publish(changes_plots=True, answer=True)
        while not self._stopping:
            rest = 0.0
            with self._reporting_failures():
                rest = self._take_turn()
            self._obey(self._waiting_commands(rest))

    def _take_turn(self) -> float:
        """Let the source work, and offer a frame if one is due. Returns how long the thread may sleep."""
        news, rest, words = self._replays.take_turn()
        if words:
            self._post(self.Noticed(words))
        self._follow_problem()
        self._has_news |= news is not News.NONE
        now = time.monotonic()
        if news is News.GREAT or (self._has_news and now >= self._next_frame):
            self._publish(changes_plots=news is News.GREAT, answer=news is News.GREAT)
            self._next_frame = max(self._next_frame + self._period, now + self._period / 2)
        return min(rest, self._next_frame - now if self._has_news else math.inf)

    def _follow_problem(self) -> None:
        """Tell of a lasting failure once, and take that back when it ends."""
        before, self._problem = self._problem, self._source.problem
        if self._problem != before:
            self._post(self.Noticed(self._problem, failure=True) if self._problem else self.Mended(before))

    def _waiting_commands(self, patience: float) -> list[Command]:
        """All of them, so that a key held down builds no backlog."""
        try:
            first = self._commands.get(timeout=patience)
        except queue.Empty:
            return []
        return [first, *(self._commands.get() for _ in range(self._commands.qsize()))]

    def _obey(self, commands: list[Command]) -> None:
        for command in commands:
            with self._reporting_failures():
                if words := command.action():
                    self._post(self.Noticed(words))
        if commands:
            self._publish(any(command.changes_plots for command in commands), answer=True)

    @contextmanager
    def _reporting_failures(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError) as error:
            self._post(self.Noticed(str(error), failure=True))
        except MemoryError:
            self._post(self.Noticed("There is not enough memory for that.", failure=True))

    def _publish(self, changes_plots: bool, answer: bool) -> None:
        """Replace an unread frame, so that nothing queues however slow the screen is."""
        frame, self._has_news = self._replays.frame(), False
        with self._lock:
            unread = self._offer
            self._offer = Offer(frame, changes_plots or (unread is not None and unread.changes_plots))
            self.answering |= answer
        if unread is None or answer:
            self._post(self.FrameOffered())
