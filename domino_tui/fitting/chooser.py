"""The dialog that asks which column is the series."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Label, OptionList
from textual.widgets.option_list import Option

from domino_tui.shell.dialog import Dialog
from engine.reading.columns import wrapped
from engine.reading.table import Column


class Chooser(Dialog[str]):
    """Answers with the column's number, or a range of them."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "dismiss")]

    choices: Sequence[Column] = ()

    def compose(self) -> ComposeResult:
        width = min(28, max(len(self.spell(column.label)) for column in self.choices))
        with self.box("Which column is the series?", "↑ ↓ · Enter chooses · Esc leaves"):
            yield Label(f"  #  {'name':<{width}}  first values", classes="quiet")
            rows = [Option(self._row(column, width), str(column.number)) for column in self.choices]
            if span := wrapped(list(self.choices)):
                rows.insert(0, Option(f"{span:>3}  all, as one series written across them", span))
            yield OptionList(*rows, compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.dismiss(event.option_id)

    def _row(self, column: Column, width: int) -> Text:
        first = ", ".join(f"{value:g}" for value in column.head[~np.isnan(column.head)][:3])
        return Text(f"{column.number:>3}  {self.spell(column.label)[:width]:<{width}}  {first}", no_wrap=True)
