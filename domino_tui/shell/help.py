"""The help screen: the focused pane first, then the idea, the keys and every pane."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from domino_tui.drawing.picture import Line
from domino_tui.shell.canvas import Canvas
from domino_tui.shell.dialog import Dialog

# The dialog's greatest width, and what its frame, padding and scroll bar take of that.
_WIDEST, _MARGINS = 104, 5
_WIDEST_TERM = 20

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
            yield Canvas()

    def on_screen_resume(self) -> None:
        self._lay_out()
        self.query_one(VerticalScroll).border_title = self.heading
        self.query_one(VerticalScroll).scroll_home(animate=False)

    def on_resize(self) -> None:
        self._lay_out()

    def action_page(self) -> None:
        self.query_one(VerticalScroll).scroll_page_down(animate=False)

    def _lay_out(self) -> None:
        width, canvas = max(_WIDEST_TERM + 10, min(self.app.size.width, _WIDEST) - _MARGINS), self.query_one(Canvas)
        lines = [line for heading, body in self.sections for line in self._section(heading, body, width)]
        canvas.styles.height = len(lines)
        canvas.show(lines)

    def _section(self, heading: str, body: str | list[tuple[str, str]], width: int) -> Iterator[Line]:
        yield [(self.spell(heading), "heading")]
        if isinstance(body, str):
            yield from ([(line, "text")] for line in textwrap.wrap(self.spell(body), width))
        else:
            indent = min(_WIDEST_TERM, max((len(self.spell(term)) for term, _ in body), default=1))
            for term, meaning in body:
                columns = (
                    textwrap.wrap(self.spell(term), indent),
                    textwrap.wrap(self.spell(meaning), width - indent - 2),
                )
                for left, right in zip_longest(*columns, fillvalue=""):
                    yield [(left.ljust(indent + 2), "theory"), (right, "text")]
        yield []
