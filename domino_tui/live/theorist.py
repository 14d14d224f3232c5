"""The thread that works out theories, so that none of them holds up the screen."""

import queue
import threading
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from textual.message import Message

from domino_tui.charts.scene import Prediction
from engine import Rule

_KEPT = 6


class Question(NamedTuple):
    model: str
    size: int
    rule: Rule
    seed: int


class Theorist:
    class Answered(Message):
        """There is more to say on a question."""

    def __init__(self, post: Callable[[Message], object], compiled: threading.Event) -> None:
        self._post, self._compiled = post, compiled
        self._answers: dict[Question, Prediction] = {}
        self._questions: queue.SimpleQueue[Question | None] = queue.SimpleQueue()
        self._asked: Question | None = None
        self._thread = threading.Thread(target=self._run, name="theory", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._questions.put(None)

    def ask(self, question: Question) -> Prediction:
        """What is known so far, at once. `Answered` follows when more is."""
        if question != self._asked:
            self._asked = question
            self._questions.put(question)
        return self._answers.get(question) or Prediction(question.model)

    def _run(self) -> None:
        import_module("engine.theories.exact")  # The same door into scipy as the driver's.
        while question := self._questions.get():
            if question != self._asked:
                continue
            known = self._answers.get(question) or Prediction.of(*question[:3])
            self._answer(question, known)
            # The engine's own kernels have the compiler first.
            while not self._compiled.wait(0.05) and self._questions.empty():
                pass
            if self._questions.empty() and known.diffusion is None:
                self._answer(question, known.with_diffusion(question.size, question.seed))

    def _answer(self, question: Question, prediction: Prediction) -> None:
        self._answers = dict([*self._answers.items(), (question, prediction)][-_KEPT:])
        self._post(self.Answered())
