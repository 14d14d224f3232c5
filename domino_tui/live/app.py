"""The live app, which adds to the views of a run the keys that change it and save it."""

from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType

from domino_tui.drawing import bars
from domino_tui.drawing.look import Look
from domino_tui.drawing.picture import Line, Room
from domino_tui.live import header
from domino_tui.live.parameters import Parameters, ParametersDialog
from domino_tui.live.run_app import RunApp
from domino_tui.live.run_thread import Action
from domino_tui.live.worker.experiment import Experiment
from domino_tui.shell.help import Section

_REFUSED_IN_A_REPLAY = "That key does not work in a replay. Press esc to return to the run."


class DominoApp(RunApp):
    """The app of the user's own run. `greeting` is a notice to show at the start."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "clear_statistics", "clear the statistics, and keep the lattice"),
        Binding("r", "reset(True)", "reset the run, with the same seed or with a new one", key_display="r R"),
        Binding("R", "reset(False)"),
        Binding("u", "undo", "undo c, or bring back the longest run that was reset"),
        Binding("p", "parameters", "choose a preset, or the size, seed and rule"),
        Binding("w", "save", "write a checkpoint now (the app also saves by itself)"),
    ]
    FIRST_STEPS: ClassVar[Section] = (
        "Getting results",
        "The statistics begin after a burn-in, in which the ring forgets that it started empty. They need millions "
        "of steps. Press f to jump ahead by ten million steps, or m for full speed, and watch the points settle on "
        "the curves.",
    )

    def __init__(self, experiment: Experiment, look: Look, greeting: str = "", at: int | None = None) -> None:
        super().__init__(experiment, look, experiment.settings, at)
        self._experiment = experiment
        if greeting:
            # What an action returns is shown as a notice, so this appears once the run thread has started.
            self.run_thread.send(lambda: greeting, changes_plots=False)

    def header_lines(self, room: Room) -> list[Line]:
        return header.live_run_lines(room, self.frame, self.selection)

    def footer_keys_outside_replay(self) -> list[bars.Part]:
        # The numbers are ranks. On a narrow screen, the keys with the highest are dropped first.
        return [
            bars.key(0, "space", self.space_key_label),
            bars.key(0, "s", "step"),
            bars.key(6, "a", "avalanche"),
            bars.key(5, "A", "large one"),
            bars.key(7, "b", "back"),
            bars.key(4, "+-", "speed"),
            bars.key(4, "m", "max"),
            bars.key(2, "f", "jump"),
            bars.key(6, "g G", "replay"),
            bars.key(7, "z", "zoom"),
            bars.key(0, "r", "reset"),
            bars.key(1, "1-6", "views"),
            *self.large_size_keys(),
            bars.key(5, "t", "theory"),
            bars.key(8, "k", "keep"),
            bars.key(6, "tab x", "enlarge"),
            bars.key(3, "p", "presets"),
            bars.key(8, "e", "export"),
            bars.key(0, "?", "help"),
            bars.key(0, "q", "quit"),
        ]

    # Saving. A checkpoint also holds the view and the theory, so the experiment is told when they change.

    def save_now(self) -> None:
        self.run_thread.send(self._experiment.save, changes_plots=False)

    def action_save(self) -> None:
        self.save_now()

    def action_view(self, name: str) -> None:
        super().action_view(name)
        self._experiment.settings = replace(self._experiment.settings, view=name)

    def choose_theory(self, name: str) -> None:
        super().choose_theory(name)
        self._experiment.settings = replace(self._experiment.settings, theory=name)

    # Changing the run

    def action_clear_statistics(self) -> None:
        self._send_unless_replaying(self._experiment.clear_statistics)

    def action_reset(self, same_seed: bool) -> None:
        self._send_unless_replaying(lambda: self._experiment.reset(same_seed))

    def action_undo(self) -> None:
        self._send_unless_replaying(self._experiment.undo)

    def _send_unless_replaying(self, action: Action) -> None:
        """Have the run thread call an action that changes the run, or refuse it if a replay is on by then."""

        def call_or_refuse() -> str | None:
            if self.replays.is_replaying:
                return _REFUSED_IN_A_REPLAY
            return action()

        self.run_thread.send(call_or_refuse)

    def action_parameters(self) -> None:
        snapshot = self.frame.snapshot
        dialog = self.dialog(ParametersDialog)
        dialog.current = Parameters(snapshot.size, snapshot.seed, snapshot.rule)
        self.push_screen(dialog, self._apply_parameters)

    def _apply_parameters(self, chosen: Parameters | None) -> None:
        """End any replay, and start the run that was chosen. `chosen` is None if the dialog was cancelled."""
        if chosen is None:
            self.run_thread.request_frame()
            return
        if chosen.preset:
            self.choose_theory(chosen.preset.theory)
        self.run_thread.send(self.replays.leave)
        self.run_thread.send(
            lambda: self._experiment.start_new_run(chosen.size, chosen.seed, chosen.rule, chosen.preset)
        )
