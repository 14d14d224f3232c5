"""The help screen: the focused pane first, then the idea, the keys and every pane."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from domino_tui.shell.dialog import Dialog

# A heading, then either a paragraph or a list of terms with their meanings.
Section = tuple[str, str | list[tuple[str, str]]]


def keys_of(bindings: Iterable[BindingType]) -> list[tuple[str, str]]:
    described = [binding for binding in bindings if isinstance(binding, Binding) and binding.description]
    return [(binding.key_display or binding.key, binding.description) for binding in described]


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,question_mark,q,enter", "dismiss"),
        Binding("space", "page"),
    ]

    heading = "Help"
    sections: Sequence[Section] = ()

    def compose(self) -> ComposeResult:
        with self.box(self.heading, "↑ ↓ space scroll · Esc closes", narrow=False):
            yield Static()

    def on_screen_resume(self) -> None:
        self.query_one(Static).update(Group(*(part for section in self.sections for part in self._section(*section))))
        self.query_one(VerticalScroll).border_title = self.heading
        self.query_one(VerticalScroll).scroll_home(animate=False)

    def action_page(self) -> None:
        self.query_one(VerticalScroll).scroll_page_down(animate=False)

    def _section(self, heading: str, body: str | list[tuple[str, str]]) -> list[RenderableType]:
        colours = self.app.current_theme
        strong, term = (f"bold {colour.removeprefix('ansi_')}" for colour in (colours.primary, colours.warning or ""))
        if isinstance(body, str):
            return [Text(self.spell(heading), strong), Text(self.spell(body)), Text()]
        grid = Table.grid(padding=(0, 2))
        grid.add_column(max_width=20)
        for name, meaning in body:
            grid.add_row(Text(self.spell(name), term), Text(self.spell(meaning)))
        return [Text(self.spell(heading), strong), grid, Text()]
