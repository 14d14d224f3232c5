"""Replays: any step of a run on the strip, while the run itself stands still and keeps its statistics."""

from dataclasses import replace
from typing import NamedTuple

from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.player import Player
from domino_tui.live.worker.run_source import News, RunSource, Turn
from domino_tui.live.worker.settings import Settings
from domino_tui.strip.recorder import Pane, Recorder
from engine import InputError
from engine.micro.history import DEPTH
from engine.run import Run, Seek

# An avalanche is played at so many steps a second, from so many steps before it.
_SLOW_SPEED, _RUN_UP = 3, 6
_COMPILER_POLL_SECONDS = 0.1


class _Goal(NamedTuple):
    step: int
    is_an_avalanche: bool
    work: Seek  # It ends DEPTH steps before, so that there are rows above the step.


class Replays:
    """Stands between the worker thread and its source, and shows a replay in the source's place when asked to."""

    def __init__(self, source: RunSource, fps: float) -> None:
        self.source, self._fps = source, fps
        self._replay: Player | None = None
        self._goal: _Goal | None = None
        self._done = 0.0
        self._held: Frame | None = None  # The source's frame, while it stands by.

    @property
    def recorder(self) -> Recorder:
        return (self._replay or self.source).recorder

    @property
    def is_replaying(self) -> bool:
        return self._held is not None

    def frame(self) -> Frame:
        if self._held is None:
            return self.source.frame()
        frame = self._held
        if self._replay:
            frame = replace(self._replay.frame_of(frame.run, frame.provisional), job=frame.job)
        if self._goal:
            return replace(frame, activity=Activity.REACHING, done=self._done, replay_step=self._goal.step)
        assert self._replay
        return replace(frame, replay_step=self._replay.simulation.step)

    def take_turn(self) -> Turn:
        if self._held is None:
            return self.source.take_turn()
        own = self.source.stand_by()
        if own.news is not News.NONE:
            before, self._held = self._held.run, self.source.frame()
            if (before.size, before.seed, before.rule) != (
                self._held.run.size,
                self._held.run.seed,
                self._held.run.rule,
            ):
                self.leave()
                return Turn(News.GREAT, 0, "The file now holds another run, so the replay has ended.")
        if self._goal:
            turn = self._go_on_reaching(self._goal)
        else:
            assert self._replay
            turn = self._replay.play()
        news = max(own.news, turn.news, key=lambda each: each.value)
        return Turn(news, min(own.rest_seconds, turn.rest_seconds), turn.words)

    def go_to(self, step: int, is_an_avalanche: bool = False) -> None:
        work = self.source.simulation.seek(max(0, step - DEPTH), history=True)
        if self._held is None:
            self.source.hold()
            self._held = self.source.frame()
        self._goal, self._done = _Goal(step, is_an_avalanche, work), 0.0

    def go_to_the_largest(self) -> str | None:
        run = (self._held or self.source.frame()).run
        size, step = run.largest_avalanche
        if not run.avalanches and len(run.recent.size):  # During the burn-in, the largest of the recent ones.
            size, step = int(run.recent.size.max()), int(run.recent.step[run.recent.size.argmax()])
        if step is None:
            return (
                "This run's file does not say when its largest avalanche came."
                if size
                else "No avalanche has come yet."
            )
        self.go_to(step, is_an_avalanche=True)
        return None

    def leave(self) -> None:
        if self._held is not None:
            pane, self._replay, self._goal, self._held = self.recorder.pane, None, None, None
            self.source.recorder.resize(pane)
            self.source.hold()

    def resize(self, pane: Pane) -> None:
        self.recorder.resize(pane)
        if self._held and not self._replay:
            self._held = self.source.frame()

    def obey(self, command: str) -> str | None:
        """Give one of a player's commands to the replay, or else to the run."""
        player = self._replay or (self.source if isinstance(self.source, Player) else None)
        if self._goal:
            if command == "step_back":
                self.go_to(max(0, self._goal.step - 1))
            elif command == "toggle_pause":
                self._give_up()
        elif command == "step_back" and not (player and player.simulation.steps_kept):
            step = player.simulation.step if player else self.source.frame().run.step
            if not step:
                return "This is the start."
            if player:
                player.halt()
            self.go_to(step - 1)
        elif player:
            words: str | None = getattr(player, command)()
            return words
        return None

    def _give_up(self) -> None:
        self._goal = None
        if self._replay is None:
            self.leave()

    def _go_on_reaching(self, goal: _Goal) -> Turn:
        if self.source.simulation.fast_kernel_is_interpreted:
            return Turn(News.NONE, _COMPILER_POLL_SECONDS)
        try:
            found = goal.work.advance()
        except InputError as error:
            self._give_up()
            return Turn(News.GREAT, 0, f"{str(error)[0].upper()}{str(error)[1:]}.")
        if found is None:
            self._done = goal.work.progress
            return Turn(News.SOME, 0)
        self._replay, self._goal = self._player_of(found, goal), None
        return Turn(News.GREAT, 0)

    def _player_of(self, simulation: Run, goal: _Goal) -> Player:
        shown = self.recorder
        speed = _SLOW_SPEED if goal.is_an_avalanche else self._replay.pace.speed if self._replay else None
        settings = Settings(
            speed=speed, paused=not goal.is_an_avalanche, first_cell=shown.first, zoom=shown.wanted_zoom
        )
        player = Player(simulation, shown.pane, settings, self._fps)
        log = player.recorder.run_unseen(goal.step - simulation.step)
        if goal.is_an_avalanche:
            simulation.step_back(min(_RUN_UP, len(log)))
        player.recorder.show_stretch(stride=1)
        player.recorder.forget_break()
        if goal.is_an_avalanche:
            _, first, change = log[-1].tolist()
            player.recorder.look_at(first, -change)
        player.begin()
        return player
