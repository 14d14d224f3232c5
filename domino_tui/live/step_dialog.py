"""The dialog that asks which step to replay."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Input, Label, Static

from domino_tui.shell.dialog import Dialog
from domino_tui.text.typed import count
from engine import InputError
from engine.checks import MAX_STEPS, whole


class StepDialog(Dialog[int]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def compose(self) -> ComposeResult:
        with self.box("Go to a step", "Enter replays from there · Esc cancels"):
            with Horizontal(classes="field"):
                yield Label("step")
                field = Input(compact=True, max_length=40)
                field.cursor_blink = False
                yield field
                yield Label("earlier or later, from 0 to 1e18", classes="quiet")
            yield Static(id="problem", markup=False)

    def on_screen_resume(self) -> None:
        self.query_one("#problem", Static).update("")
        self.query_one(Input).clear()
        self.set_focus(self.query_one(Input))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            step = whole("a step", count(event.value.strip()), 0, MAX_STEPS)
        except InputError as error:
            self.query_one("#problem", Static).update(self.spell(str(error)))
            return
        if self.is_active:
            self.dismiss(step)
