"""A run under the user's hand. Each key's command is a method, called on the worker thread.

A command may return a sentence for the user.
"""

import math
import time
from dataclasses import dataclass

from domino_tui.lab.pace import Pace, natural_speed
from domino_tui.lab.recorder import Recorder, StripView
from domino_tui.saves import Saver, brief
from engine import Rule, RunError, Simulation, Snapshot
from engine.micro.history import DEPTH
from engine.micro.rule import MAX_STEPS

JUMP = 10**7

# The longest that a key waits for the kernel.
_SLICE_SECONDS = 0.02


@dataclass(frozen=True)
class Frame:
    """All that the screen shows at one moment. Nothing in it changes afterwards."""

    run: Snapshot
    strip: StripView
    state: str
    speed: float
    measured_speed: float

    @property
    def moving(self) -> bool:
        return self.state != "paused"


class Experiment:
    def __init__(
        self, simulation: Simulation, saver: Saver, speed: float | None, paused: bool, fps: float = 10
    ) -> None:
        self.simulation, self.saver = simulation, saver
        self.recorder = Recorder(simulation)
        self.pace = Pace(speed or natural_speed(simulation.size), simulation.size, fps)
        self.paused = paused
        self._jump: range | None = None
        self._seeking_from: int | None = None
        self._spare: tuple[Simulation, Saver] | None = None
        self._slice = DEPTH
        self._row_time = time.monotonic()

    @property
    def rushing(self) -> bool:
        """Whether it is on its way to a goal, which it pursues even when paused."""
        return self._jump is not None or self._seeking_from is not None

    @property
    def busy(self) -> bool:
        return self.rushing or not self.paused

    def frame(self, state: str = "") -> Frame:
        if not state:
            state = "paused" if self.paused else "running"
            if self._jump:
                state = f"jumping {(self.simulation.step - self._jump.start) / len(self._jump):.0%}"
            elif self._seeking_from is not None:
                state = "seeking"
        return Frame(self.simulation.snapshot(), self.recorder.view(), state, self.pace.speed, self.pace.measured)

    def work(self) -> float:
        """Take the steps that are due, for one slice at most. Returns the seconds until more are."""
        simulation, now = self.simulation, time.monotonic()
        if self._seeking_from is not None:
            self._seek(self._seeking_from)
            return 0
        if self._jump:
            goal: float = self._jump.stop
            period = 0.0
        else:
            goal = self.recorder.last_step + self.pace.stride
            period = 0.0 if self.pace.full else self.pace.stride / self.pace.speed
            if now < self._row_time + period:
                return self._row_time + period - now
        self._advance(int(max(0, min(goal - simulation.step, self._slice, MAX_STEPS - simulation.step))))
        if simulation.step >= goal or time.monotonic() >= self._row_time + period + 1 / self.pace.rows_a_second:
            self.recorder.record()
            self.pace.note(simulation.step)
            # A late row does not delay the next, unless the engine cannot keep up at all.
            on_time = period and simulation.step >= goal and now < self._row_time + 3 * period
            self._row_time = (
                self._row_time + period if on_time else time.monotonic() - period * (simulation.step < goal)
            )
        if self._jump and simulation.step >= goal:
            self._jump = None
            self.pace.forget()
        return 0

    def toggle_pause(self) -> None:
        busy = self.busy
        self._halt()
        self.paused = busy

    def step(self) -> None:
        self._halt()
        self.simulation.advance(1)
        self.recorder.record_single_steps(self.simulation.step - 1)

    def seek_avalanche(self) -> None:
        self._halt()
        self._seeking_from = self.simulation.step
        self._seek(self.simulation.step)

    def step_back(self) -> str | None:
        self._halt()
        if not self.simulation.steps_kept:
            return "No earlier step is kept." if self.simulation.step else "This is the start."
        self.simulation.step_back(1)
        self.recorder.record_single_steps(0)
        return None

    def jump(self) -> None:
        jump = self._jump or range(self.simulation.step, self.simulation.step)
        self._jump, self._seeking_from = range(jump.start, min(jump.stop + JUMP, MAX_STEPS)), None

    def change_speed(self, change: str) -> None:
        if change == "full":
            self.pace.full = not self.pace.full
        elif change == "faster":
            self.pace.faster()
        else:
            self.pace.slower()
        self.recorder.record()
        self.pace.forget()
        self._row_time = time.monotonic()

    def clear(self) -> str:
        self.simulation.clear_statistics()
        return f"Statistics cleared: they start after step {self.simulation.burn_in:,}."

    def save(self) -> str:
        self.saver.save(self.simulation)
        return f"Saved step {self.simulation.step:,} to {brief(self.saver.path)}"

    def reset(self, same_seed: bool) -> str | None:
        simulation = self.simulation
        return self.restart(simulation.size, simulation.seed if same_seed else None, simulation.rule)

    def restart(self, size: int, seed: int | None, rule: Rule) -> str | None:
        """Begin a new run, with a file of its own. The old run stays in its file."""
        old = (self.simulation, self.saver)
        self._switch(Simulation(size, seed, rule=rule, history=True), self.saver.for_another_run())
        if not old[0].step:
            return None
        if self._spare is None or old[0].step >= self._spare[0].step:
            self._spare = old
        try:
            old[1].save(old[0])
        except RunError as error:
            raise RunError(f"New run, but the old one is not saved: {error}. u brings back the longest.") from error
        return f"New run. u brings back the one at step {self._spare[0].step:,}."

    def bring_back(self) -> str:
        """Swap with the longest run that a restart replaced."""
        if self._spare is None:
            return "No run has been reset."
        spare, self._spare = self._spare, (self.simulation, self.saver)
        self._switch(*spare)
        if self._spare[0].step:
            self._spare[1].save(self._spare[0])
        return f"Back at step {self.simulation.step:,} of seed {self.simulation.seed}. u swaps again."

    def _switch(self, simulation: Simulation, saver: Saver) -> None:
        if simulation.size != self.simulation.size:
            speed = math.inf if self.pace.full else natural_speed(simulation.size)
            self.pace = Pace(speed, simulation.size, self.pace.rows_a_second)
        paused = self.paused
        self.simulation, self.saver, self._slice = simulation, saver, DEPTH
        self.recorder = Recorder(simulation, self.recorder.columns, self.recorder.height)
        self._halt()
        self.paused = paused

    def _halt(self) -> None:
        self.paused, self._jump, self._seeking_from = True, None, None
        self.recorder.record()
        self.pace.forget()
        self._row_time = time.monotonic()

    def _advance(self, steps: int) -> None:
        start = time.perf_counter()
        self.simulation.advance(steps)
        if steps == self._slice:
            fitting = steps * _SLICE_SECONDS / max(time.perf_counter() - start, 1e-6)
            self._slice = int(min(max(fitting, steps / 2, 256), 2 * steps))

    def _seek(self, start: int) -> None:
        """Run a little way ahead, and step back to the first avalanche if there was one."""
        simulation = self.simulation
        steps = min(DEPTH, 16 + simulation.step - start)
        simulation.advance(steps)
        (found,) = (simulation.last_steps(steps)[:, 2] < 0).nonzero()
        if len(found):
            simulation.step_back(steps - 1 - int(found[0]))
            self.recorder.record_single_steps(start)
            self._seeking_from = None
