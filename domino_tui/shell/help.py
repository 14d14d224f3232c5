"""A dialog of scrolling text in sections, which is used for the help and for other long texts."""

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

_MAX_DIALOG_WIDTH = 104  # As in app.tcss.
_MARGINS_WIDTH = 5  # What the dialog's frame, padding and scroll bar take.
_MAX_TERM_WIDTH = 20
_GAP_AFTER_TERM = 2
_MIN_TEXT_WIDTH = _MAX_TERM_WIDTH + 10

# Terms, each with its meaning.
Definitions = list[tuple[str, str]]
# A heading and a body, which is either a paragraph or a list of definitions.
Section = tuple[str, str | Definitions]


def keys_of(bindings: Iterable[BindingType]) -> Definitions:
    """Return the key and the description of each binding that has a description."""
    described = [binding for binding in bindings if isinstance(binding, Binding) and binding.description]
    return [(binding.key_display or binding.key, binding.description) for binding in described]


class Help(Dialog[None]):
    """Shows `sections` under the title `heading`. Set both before each time that it is shown."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,question_mark,q,enter", "dismiss"),
        Binding("space", "next_page"),
    ]

    heading = "Help"
    sections: Sequence[Section] = ()

    def compose(self) -> ComposeResult:
        with self.box(self.heading, "↑ ↓ space scroll · Esc closes", narrow=False):
            yield Canvas()

    def on_screen_resume(self) -> None:
        self._lay_out()
        box = self.query_one(VerticalScroll)
        box.border_title = self.heading
        box.scroll_home(animate=False)

    def on_resize(self) -> None:
        self._lay_out()

    def action_next_page(self) -> None:
        self.query_one(VerticalScroll).scroll_page_down(animate=False)

    def _lay_out(self) -> None:
        """Wrap the sections to the terminal's present width, and show them."""
        dialog_width = min(self.app.size.width, _MAX_DIALOG_WIDTH)
        width = max(_MIN_TEXT_WIDTH, dialog_width - _MARGINS_WIDTH)

        lines: list[Line] = []
        for heading, body in self.sections:
            lines.append([(self.spell(heading), "heading")])
            if isinstance(body, str):
                lines.extend(self._paragraph_lines(body, width))
            else:
                lines.extend(self._definition_lines(body, width))
            lines.append([])

        canvas = self.query_one(Canvas)
        canvas.styles.height = len(lines)
        canvas.show(lines)

    def _paragraph_lines(self, paragraph: str, width: int) -> Iterator[Line]:
        for line in textwrap.wrap(self.spell(paragraph), width):
            yield [(line, "text")]

    def _definition_lines(self, definitions: Definitions, width: int) -> Iterator[Line]:
        """Yield the lines of two columns, with the terms on the left and their meanings on the right."""
        longest_term = max((len(self.spell(term)) for term, _ in definitions), default=1)
        term_width = min(_MAX_TERM_WIDTH, longest_term)
        indent = term_width + _GAP_AFTER_TERM
        for term, meaning in definitions:
            term_lines = textwrap.wrap(self.spell(term), term_width)
            meaning_lines = textwrap.wrap(self.spell(meaning), width - indent)
            for left, right in zip_longest(term_lines, meaning_lines, fillvalue=""):
                yield [(left.ljust(indent), "theory"), (right, "text")]
