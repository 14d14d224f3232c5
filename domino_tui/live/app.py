"""The live app: the views of a run, and the keys that drive it."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType

from domino_tui.drawing import bars
from domino_tui.drawing.look import Look
from domino_tui.drawing.picture import Line, Room
from domino_tui.live import header
from domino_tui.live.parameters import Choice, Parameters
from domino_tui.live.run_app import RunApp
from domino_tui.live.worker.experiment import Experiment
from domino_tui.shell.help import Section

_IN_A_REPLAY = "That key would change the run, and this is a replay: esc returns to the run."


class DominoApp(RunApp):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "do('clear')", "clear the statistics, keep the lattice"),
        Binding("r", "reset(True)", "reset with the same seed, or with a new one", key_display="r R"),
        Binding("R", "reset(False)"),
        Binding("u", "do('bring_back')", "undo: bring back cleared statistics, or the longest run that was reset"),
        Binding("p", "parameters", "presets and parameters: size, seed and rule"),
        Binding("w", "save", "write a checkpoint now (the app also saves by itself)"),
    ]
    FIRST_STEPS: ClassVar[Section] = (
        "Getting results",
        "Statistics begin after a burn-in, once the empty start is forgotten, and need millions of steps. Press f to "
        "jump ten million ahead, or m for full speed, and watch the points settle on the curves.",
    )

    def __init__(self, experiment: Experiment, look: Look, greeting: str = "", at: int | None = None) -> None:
        super().__init__(experiment, look, experiment.settings, at)
        self._experiment = experiment
        if greeting:
            self.run_thread.send(lambda: greeting, changes_plots=False)

    def own_keys(self) -> list[bars.Part]:
        return [
            bars.key(0, "space", self.space_will),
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
            bars.key(1, "1-5", "views"),
            bars.key(5, "t", "theory"),
            bars.key(8, "k", "keep"),
            bars.key(6, "tab x", "enlarge"),
            bars.key(3, "p", "presets"),
            bars.key(8, "e", "export"),
            bars.key(0, "?", "help"),
            bars.key(0, "q", "quit"),
        ]

    def header_lines(self, room: Room) -> list[Line]:
        return header.of_a_live_run(room, self.frame, self.showing)

    def save_now(self) -> None:
        self.run_thread.send(self._experiment.save, changes_plots=False)

    def action_save(self) -> None:
        self.save_now()

    def action_do(self, command: str) -> None:
        self._change_the_run(getattr(self._experiment, command))

    def action_reset(self, same_seed: bool) -> None:
        self._change_the_run(lambda: self._experiment.reset(same_seed))

    def _change_the_run(self, action: Callable[[], str | None]) -> None:
        self.run_thread.send(lambda: _IN_A_REPLAY if self.replays.is_replaying else action())

    def action_view(self, name: str) -> None:
        super().action_view(name)
        self._experiment.settings = replace(self._experiment.settings, view=name)

    def choose_theory(self, model: str) -> None:
        super().choose_theory(model)
        self._experiment.settings = replace(self._experiment.settings, theory=model)

    def action_parameters(self) -> None:
        def chosen(choice: Choice | None) -> None:
            if choice and choice.preset:
                self.choose_theory(choice.preset.theory)
            if choice:
                self.run_thread.send(self.replays.leave)
            self.run_thread.send(lambda: self._experiment.restart(*choice) if choice else None)

        run, dialog = self.frame.run, self.dialog(Parameters)
        dialog.current = Choice(run.size, run.seed, run.rule)
        self.push_screen(dialog, chosen)
