"""Computing theories in the background, so that none of them holds up the screen."""

import math
import threading
import time
from dataclasses import replace
from typing import NamedTuple

from textual.message import Message

from domino_tui.charts.prediction import Prediction
from domino_tui.shell.app import Shell
from engine import Rule, Snapshot
from engine.theories import measured_memory
from engine.theories.measured_memory import PooledMemory

# This is enough for the three theories of two runs.
_MAX_CACHED = 6
# A thread that waits for the compiler checks this often whether its theory is still wanted.
_POLL_SECONDS = 0.05
# The run's series is pooled at most this often. Each time takes a few milliseconds.
_POOLING_SECONDS = 0.2


class TheoryKey(NamedTuple):
    """Everything that a prediction depends on."""

    model: str  # The name of the theory.
    size: int
    rule: Rule
    seed: int  # For the noise in the solution of the Ito equation.


class _DataKey(NamedTuple):
    """Roughly how much data a run has. The key changes when either count of avalanches doubles."""

    theory: TheoryKey
    avalanches_bit_length: int
    recent_avalanches_bit_length: int


class TheoryCache:
    """Holds the last few predictions, and computes the one that was last asked for.

    A prediction is computed in stages, the quickest first, and `Updated` is posted to the app after each.
    The public methods are for the UI thread, and none of them waits. `kernels_compiled` is set once the run's
    own kernels are ready.
    """

    class Updated(Message):
        """Posted when more of a prediction has been computed."""

    def __init__(self, app: Shell, kernels_compiled: threading.Event) -> None:
        self._app = app
        self._kernels_compiled = kernels_compiled
        self._predictions: dict[TheoryKey, Prediction] = {}  # The oldest is first.
        self._is_started = False
        # The latest requests. A thread gives up its work if another request has taken the place of its own.
        self._wanted: TheoryKey | None = None
        self._wanted_data: _DataKey | None = None
        self._computing = threading.Lock()  # Only one thread computes at a time.

        self._pooled_memory: PooledMemory | None = None
        self._pooled_step: int | None = None  # The step of the last snapshot that was sent to be pooled.
        self._next_pooling_time = -math.inf

    def start(self) -> None:
        """Allow background work, and begin on the prediction that was last asked for."""
        self._is_started = True
        if self._wanted:
            self._compute_in_background(self._wanted)

    def stop(self) -> None:
        """Compute no further theories, and release any thread that waits for the compiler."""
        self._is_started = False
        self._wanted = None

    def get(self, key: TheoryKey) -> Prediction:
        """Return as much of this prediction as is known, and have the rest computed."""
        if key != self._wanted:
            self._wanted = key
            if self._is_started:
                self._compute_in_background(key)
        return replace(self._known_so_far(key), pooled_memory=self._pooled_memory)

    def update_measurements(self, snapshot: Snapshot) -> None:
        """Bring what the Ito view measures up to this snapshot: the equation's a and b, and the autocorrelation."""
        self._solve_measured_equation(snapshot)
        self._pool_memory(snapshot)

    def _pool_memory(self, snapshot: Snapshot) -> None:
        """Have the snapshot's series added to those seen before, so that the autocorrelation sharpens with time."""
        is_due = snapshot.step != self._pooled_step and time.monotonic() >= self._next_pooling_time
        if self._wanted is None or not is_due:
            return
        prediction = self._known_so_far(self._wanted)
        if prediction.memory is None and prediction.solution is None:
            return  # The range of lags is not settled yet, and another range would begin the pool afresh.
        self._pooled_step = snapshot.step
        self._next_pooling_time = math.inf  # Only one thread pools at a time.
        max_lag = prediction.longest_lag(snapshot)

        def pool() -> None:
            self._pooled_memory = measured_memory.pool(self._pooled_memory, snapshot, max_lag)
            self._next_pooling_time = time.monotonic() + _POOLING_SECONDS

        self._app.in_background("The autocorrelation", pool)

    def _solve_measured_equation(self, snapshot: Snapshot) -> None:
        """If the wanted theory has no Ito equation, have one solved with the a and b that the run has measured.

        It is solved again each time that the number of avalanches has doubled.
        """
        key = self._wanted
        if key is None or not self._kernels_compiled.is_set():
            return
        prediction = self._known_so_far(key)
        if not prediction.needs_measurements:
            return
        data_key = _DataKey(key, snapshot.avalanches.bit_length(), len(snapshot.recent.step).bit_length())
        if data_key == self._wanted_data:
            return
        self._wanted_data = data_key

        def solve() -> None:
            with self._computing:
                if data_key == self._wanted_data:
                    self._store(key, self._known_so_far(key).with_measurements(snapshot))

        self._app.in_background("The measured equation", solve)

    def _known_so_far(self, key: TheoryKey) -> Prediction:
        """Return the cached prediction, or else an empty one that is pending."""
        return self._predictions.get(key) or Prediction(key.model)

    def _compute_in_background(self, key: TheoryKey) -> None:
        def store_failure(message: str) -> None:
            self._store(key, replace(self._known_so_far(key), reason=message, pending=False))

        self._app.in_background("The theory", lambda: self._compute(key), failed=store_failure)

    def _compute(self, key: TheoryKey) -> None:
        """Compute and store the stages that a prediction lacks. This runs in a background thread."""
        with self._computing:
            if key != self._wanted:
                return

            prediction = self._predictions.get(key)
            if prediction is None:
                prediction = Prediction.of(key.model, key.size, key.rule).with_filling(key.size, key.rule)
                self._store(key, prediction)
                prediction = prediction.with_both_theories(key.size, key.rule)
                self._store(key, prediction)
                prediction = prediction.with_memory(key.size, key.rule)
                self._store(key, prediction)

            # The Ito equation needs a kernel of its own, which must not be compiled ahead of the run's.
            while key == self._wanted and not self._kernels_compiled.is_set():
                self._kernels_compiled.wait(_POLL_SECONDS)
            if key == self._wanted and prediction.pending:
                self._store(key, prediction.with_solution(key.size, key.seed))

    def _store(self, key: TheoryKey, prediction: Prediction) -> None:
        entries = [*self._predictions.items(), (key, prediction)]
        # The dictionary is replaced and not changed, because another thread may be reading it.
        self._predictions = dict(entries[-_MAX_CACHED:])
        self._app.post_message(self.Updated())
