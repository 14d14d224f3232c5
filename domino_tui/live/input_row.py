"""One line of a dialog's form."""

from textual.containers import Horizontal
from textual.widgets import Input, Label

_MAX_NUMBER_LENGTH = 40  # This is ample for any number.
_ANY_LENGTH = 0  # As Textual writes it.


def input_row(input_id: str, label: str, hint: str, takes_list: bool = False) -> Horizontal:
    """Return a row with a label, an empty Input that has this id, and a dim hint."""
    max_length = _ANY_LENGTH if takes_list else _MAX_NUMBER_LENGTH
    text_input = Input(id=input_id, compact=True, max_length=max_length)
    text_input.cursor_blink = False  # An idle app should send nothing to the terminal.
    return Horizontal(Label(label), text_input, Label(hint, classes="quiet"), classes="field")
