"""Working out theories in the background, so that none of them holds up the screen."""

import threading
from dataclasses import replace
from typing import NamedTuple

from textual.message import Message

from domino_tui.charts.prediction import Prediction
from domino_tui.shell.app import Shell
from engine import Rule, Snapshot

_KEPT = 6
_POLL_SECONDS = 0.05


class Question(NamedTuple):
    model: str
    size: int
    rule: Rule
    seed: int


class Theorist:
    class Answered(Message):
        """There is more to say on a question."""

    def __init__(self, app: Shell, engine_ready: threading.Event) -> None:
        self._app, self._engine_ready = app, engine_ready
        self._answers: dict[Question, Prediction] = {}
        self._asked: Question | None = None
        self._started = False
        self._measured: object = None
        self._busy = threading.Lock()

    def start(self) -> None:
        self._started = True
        if self._asked:
            self._think_about(self._asked)

    def stop(self) -> None:
        self._started, self._asked = False, None

    def ask(self, question: Question) -> Prediction:
        """What is known so far, at once. `Answered` follows when more is."""
        if question != self._asked:
            self._asked = question
            if self._started:
                self._think_about(question)
        return self._answers.get(question) or Prediction(question.model)

    def measure(self, run: Snapshot) -> None:
        """Where no theory has an equation, solve the run's own, again each time that its avalanches have doubled."""
        question, known = self._asked, self._answers.get(self._asked) if self._asked else None
        amount = (question, run.avalanches.bit_length(), len(run.recent.step).bit_length())
        if question and known and known.needs_measurements and amount != self._measured and self._engine_ready.is_set():
            self._measured = amount

            def work() -> None:
                with self._busy:
                    if amount == self._measured:
                        self._answer(question, known.with_measurements(run))

            self._app.in_background("The measured equation", work)

    def _think_about(self, question: Question) -> None:
        def failed(words: str) -> None:
            known = self._answers.get(question) or Prediction(question.model)
            self._answer(question, replace(known, reason=words, pending=False))

        self._app.in_background("The theory", lambda: self._work_out(question), failed=failed)

    def _work_out(self, question: Question) -> None:
        with self._busy:
            if question != self._asked:  # A later key has overtaken this one.
                return
            model, size, rule, _ = question
            if (known := self._answers.get(question)) is None:
                self._answer(question, known := Prediction.of(model, size, rule).with_filling(size, rule))
                self._answer(question, known := known.with_both_theories(size, rule))
            # The Ito equation needs a kernel compiled, and the engine's own have the compiler first.
            while question == self._asked and not self._engine_ready.wait(_POLL_SECONDS):
                pass
            if question == self._asked and known.pending:
                self._answer(question, known.with_diffusion(question.size, question.seed))

    def _answer(self, question: Question, prediction: Prediction) -> None:
        # A new dictionary, as the screen's thread may be reading the old one.
        self._answers = dict([*self._answers.items(), (question, prediction)][-_KEPT:])
        self._app.post_message(self.Answered())
