"""Replays, which show any step of a run on the strip while the run itself stands still and keeps its statistics."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from domino_tui.charts.strip import Event
from domino_tui.live.worker.frame import Activity, Frame
from domino_tui.live.worker.player import AT_THE_START_MESSAGE, Player
from domino_tui.live.worker.run_source import COMPILER_POLL_SECONDS, Redraw, RunSource, StepResult
from domino_tui.live.worker.settings import Settings
from domino_tui.strip.recorder import Pane, Recorder
from engine import InputError, Snapshot
from engine.micro.history import DEPTH
from engine.run import Run, Seek

# A method of `Player` that a key calls, such as `Player.step`. It may return a message for the user.
PlayerCommand = Callable[[Player], str | None]

# The replay of an avalanche begins this many steps before it, and plays at this speed until it pauses there.
_STEPS_BEFORE_AVALANCHE = 6
_AVALANCHE_STEPS_PER_SECOND = 3


class _Destination(NamedTuple):
    """The step at which a replay is to begin, while its lattice is being found."""

    step: int
    is_avalanche: bool
    seek: Seek  # It finds the lattice DEPTH steps earlier, so that the strip has rows above the step.


class Replays:
    """Stands between the run thread and its source, and shows a replay in the source's place when asked to.

    A replay has two phases. First it has a destination, whose lattice is found a little at a time. Then it has
    a player of its own, with a separate run. If the user goes on to another step, that player stays on the screen
    until the new destination is reached.

    The run thread owns this object and makes all calls to it.
    """

    def __init__(self, source: RunSource, fps: float) -> None:
        self.source = source
        self._fps = fps
        # The source's frame, which supplies the statistics during a replay. It is None outside a replay.
        self._source_frame: Frame | None = None
        self._destination: _Destination | None = None
        self._progress = 0.0  # The share of the way to the destination that is done.
        self._replay_player: Player | None = None

    @property
    def recorder(self) -> Recorder:
        """The recorder of the strip that is on the screen."""
        if self._replay_player:
            return self._replay_player.recorder
        return self.source.recorder

    @property
    def is_replaying(self) -> bool:
        """Whether there is a replay, in either of its phases."""
        return self._source_frame is not None

    def frame(self) -> Frame:
        """Return what the screen should show now. In a replay, that is the replay's strip and the run's statistics."""
        if self._source_frame is None:
            return self.source.frame()
        frame = self._source_frame
        if self._replay_player:
            players_frame = self._replay_player.frame_with(frame.snapshot, frame.provisional)
            frame = replace(players_frame, job=frame.job, replay_step=self._replay_player.run.step)
        if self._destination:
            step = self._destination.step
            frame = replace(frame, activity=Activity.GOING_TO_STEP, progress=self._progress, replay_step=step)
        return frame

    def work(self) -> StepResult:
        """Do the work that is due, briefly, for the source and for any replay."""
        if self._source_frame is None:
            return self.source.work()

        source_result = self.source.work_during_replay()
        if source_result.redraw is not Redraw.NONE:
            snapshot_before = self._source_frame.snapshot
            self._source_frame = self.source.frame()
            if not _is_same_trajectory(snapshot_before, self._source_frame.snapshot):
                self.leave()
                return StepResult(Redraw.ALL, 0, "The file now holds another run, so the replay has ended.")

        if self._destination:
            replay_result = self._approach(self._destination)
        else:
            assert self._replay_player
            replay_result = self._replay_player.play()
        return StepResult(
            redraw=max(source_result.redraw, replay_result.redraw),
            sleep_seconds=min(source_result.sleep_seconds, replay_result.sleep_seconds),
            message=replay_result.message,
        )

    def prepare_for_commands(self) -> None:
        """Have the player on the screen keep its last steps, which a command may show or undo."""
        player = self._player_on_screen()
        if player:
            player.refill_history()

    # Commands

    def go_to(self, step: int, is_avalanche: bool = False) -> None:
        """Begin a replay that is paused at this step. With `is_avalanche`, it first plays slowly up to it."""
        seek = self.source.run.seek(max(0, step - DEPTH), history=True)
        if self._source_frame is None:
            self.source.on_replay_start_or_end()
            self._source_frame = self.source.frame()
        self._destination = _Destination(step, is_avalanche, seek)
        self._progress = 0.0

    def go_to_largest_avalanche(self) -> str | None:
        """Begin a replay of the run's largest avalanche, or return the reason why there can be none."""
        frame = self._source_frame or self.source.frame()
        snapshot = frame.snapshot
        size, step = snapshot.largest_avalanche
        recent = snapshot.recent
        if not snapshot.avalanches and len(recent.size):
            # The statistics have no avalanche yet, as during the burn-in. The largest recent one stands in.
            step = int(recent.step[recent.size.argmax()])

        if step is not None:
            self.go_to(step, is_avalanche=True)
            return None
        if size:
            return "This run's file does not record the step of its largest avalanche."
        return "There has been no avalanche yet."

    def leave(self) -> None:
        """End the replay, if there is one, and show the source again."""
        if self._source_frame is None:
            return
        pane = self.recorder.pane
        self._source_frame = None
        self._destination = None
        self._replay_player = None
        self.source.recorder.resize(pane)
        self.source.on_replay_start_or_end()

    def resize(self, pane: Pane) -> None:
        """Fit the strip that is on the screen to this pane."""
        self.recorder.resize(pane)
        if self.is_replaying and self._replay_player is None:
            # The strip on the screen is still the one in the source's frame.
            self._source_frame = self.source.frame()

    def dispatch(self, command: PlayerCommand) -> str | None:
        """Give a command to the player that is on the screen, and return its message.

        The command is ignored on the way to a destination, and by a watched run outside a replay.
        """
        player = self._player_on_screen()
        if self._destination or player is None:
            return None
        return command(player)

    def toggle_pause(self) -> None:
        """Pause or go on. On the way to a destination, give that up instead."""
        if self._destination:
            self._give_up_destination()
        else:
            self.dispatch(Player.toggle_pause)

    def step_back(self) -> str | None:
        """Undo one step. If the history does not reach that far, begin a replay at the step before instead."""
        if self._destination:
            self.go_to(max(0, self._destination.step - 1))
            return None

        player = self._player_on_screen()
        if player and player.run.steps_kept:
            return player.step_back()

        step = player.run.step if player else self.source.frame().snapshot.step
        if step == 0:
            return AT_THE_START_MESSAGE
        if player:
            player.pause()
        self.go_to(step - 1)
        return None

    def _player_on_screen(self) -> Player | None:
        """Return the replay's player, or else the source if it is a player. A watched run is not one."""
        if self._replay_player:
            return self._replay_player
        if isinstance(self.source, Player):
            return self.source
        return None

    # On the way to a destination

    def _approach(self, destination: _Destination) -> StepResult:
        """Work for a few milliseconds on finding the destination's lattice, and start the replay once it is found."""
        if self.source.run.fast_kernel_is_interpreted:
            return StepResult(Redraw.NONE, COMPILER_POLL_SECONDS)
        try:
            run = destination.seek.advance()
        except InputError as error:
            self._give_up_destination()
            return StepResult(Redraw.ALL, 0, _as_sentence(str(error)))
        if run is None:
            self._progress = destination.seek.progress
            return StepResult(Redraw.NEXT_FRAME, 0)
        self._replay_player = self._start_player(run, destination)
        self._destination = None
        return StepResult(Redraw.ALL, 0)

    def _give_up_destination(self) -> None:
        """Go back to what was shown before: the earlier replay if there was one, or else the source."""
        self._destination = None
        if self._replay_player is None:
            self.leave()

    def _start_player(self, run: Run, destination: _Destination) -> Player:
        """Return a player at the destination, given the run that its seek found some way before it."""
        player = Player(run, self.recorder.pane, self._settings_at(destination), self._fps)
        log = player.recorder.run_unseen(destination.step - run.step)
        if destination.is_avalanche:
            run.step_back(min(_STEPS_BEFORE_AVALANCHE, len(log)))
        player.recorder.show_stretch(stride=1)
        player.recorder.remove_break()
        if destination.is_avalanche:
            player.pause_at(Event(destination.step, *log[-1].tolist()))
        player.begin()
        return player

    def _settings_at(self, destination: _Destination) -> Settings:
        """Return the settings of a new replay. It keeps the window on the screen, and an earlier replay's speed."""
        settings = Settings(first_cell=self.recorder.first, zoom=self.recorder.wanted_zoom)
        if destination.is_avalanche:
            return replace(settings, speed=_AVALANCHE_STEPS_PER_SECOND, paused=False)
        speed = self._replay_player.pace.speed if self._replay_player else None
        return replace(settings, speed=speed, paused=True)


def _is_same_trajectory(one: Snapshot, other: Snapshot) -> bool:
    """Return whether two snapshots are of runs that have the same lattice at every step."""
    return one.size == other.size and one.seed == other.seed and one.rule == other.rule


def _as_sentence(message: str) -> str:
    """Return an error's message with a capital letter and a full stop."""
    return f"{message[0].upper()}{message[1:]}."
