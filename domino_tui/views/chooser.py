"""The dialog that asks which column is the series."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Label, OptionList

from domino_tui import glyphs
from engine.io.series.table import Column


class Chooser(ModalScreen[int]):
    """Answers with the column's number."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "dismiss")]

    def __init__(self, choices: list[Column], plain: bool) -> None:
        super().__init__()
        self._choices, self._spell = choices, glyphs.spell if plain else str

    def compose(self) -> ComposeResult:
        width = min(28, max(len(self._spell(column.label)) for column in self._choices))
        with VerticalScroll(classes="dialog narrow", can_focus=False) as box:
            box.border_title, box.border_subtitle = (
                "Which column is the series?",
                self._spell("↑ ↓ · Enter chooses · Esc leaves"),
            )
            yield Label(f"  #  {'name':<{width}}  first values", classes="quiet")
            yield OptionList(*(self._row(column, width) for column in self._choices), compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.dismiss(self._choices[event.option_index].number)

    def _row(self, column: Column, width: int) -> Text:
        first = ", ".join(f"{value:g}" for value in column.head[column.head == column.head][:3])
        return Text(f"{column.number:>3}  {self._spell(column.label)[:width]:<{width}}  {first}", no_wrap=True)
