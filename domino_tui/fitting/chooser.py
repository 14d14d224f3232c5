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
from engine.reading.columns import range_of_one_series
from engine.reading.table import Column

_MAX_NAME_WIDTH = 28
# Each column is shown with this many of its first values.
_VALUES_SHOWN = 3


class Chooser(Dialog[str]):
    """Lists `columns`, and answers with the number of the chosen one, or with a range such as "2-13"."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "dismiss")]

    columns: Sequence[Column] = ()

    def compose(self) -> ComposeResult:
        longest_name = max(len(self.spell(column.label)) for column in self.columns)
        name_width = min(_MAX_NAME_WIDTH, longest_name)
        options = [Option(self._row(column, name_width), str(column.number)) for column in self.columns]
        # One series may be written across several columns, as with a year in each row and a column for each month.
        column_range = range_of_one_series(list(self.columns))
        if column_range:
            options.insert(0, Option(f"{column_range:>3}  all, as one series written across them", column_range))

        with self.box("Which column is the series?", "↑ ↓ · Enter chooses · Esc leaves"):
            yield Label(f"  #  {'name':<{name_width}}  first values", classes="quiet")
            yield OptionList(*options, compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:  # A second Enter may arrive after the dialog has closed.
            self.dismiss(event.option_id)

    def _row(self, column: Column, name_width: int) -> Text:
        name = self.spell(column.label)[:name_width]
        first_values = column.head[~np.isnan(column.head)][:_VALUES_SHOWN]
        values_text = ", ".join(f"{value:g}" for value in first_values)
        return Text(f"{column.number:>3}  {name:<{name_width}}  {values_text}", no_wrap=True)
