"""The dialog that asks which step to replay."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from domino_tui.live.input_row import input_row
from domino_tui.shell.dialog import Dialog
from domino_tui.text.typed import count
from engine import InputError
from engine.checks import MAX_STEPS, checked_int


class StepDialog(Dialog[int]):
    """Its answer is the step that was typed. It stays open until that is a valid step, or the user cancels."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def compose(self) -> ComposeResult:
        with self.box("Go to a step", "Enter replays from there · Esc cancels"):
            yield input_row("step", label="step", hint="earlier or later, from 0 to 1e18")
            yield Static(id="problem", markup=False)

    def on_screen_resume(self) -> None:
        """Start afresh each time that the dialog is shown."""
        self._show_error("")
        step_input = self.query_one(Input)
        step_input.clear()
        self.set_focus(step_input)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            step = checked_int("a step", count(event.value.strip()), 0, MAX_STEPS)
        except InputError as error:
            self._show_error(str(error))
            return
        if self.is_active:  # A second Enter may arrive after the first has closed the dialog.
            self.dismiss(step)

    def _show_error(self, message: str) -> None:
        self.query_one("#problem", Static).update(self.spell(message))
