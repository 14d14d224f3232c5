"""The base class of the dialogs."""

from typing import TypeVar

from textual.containers import VerticalScroll
from textual.screen import ModalScreen

from domino_tui.text import glyphs

Answer = TypeVar("Answer")


class Dialog(ModalScreen[Answer]):
    """A modal screen that is dismissed with an `Answer`. With `ascii_only`, its text is to be ASCII.

    Get one from `Shell.dialog`. Each is made once and shown many times, because in Textual a widget that is removed
    leaks its render caches.
    """

    def __init__(self, ascii_only: bool) -> None:
        super().__init__()
        self._ascii_only = ascii_only

    def spell(self, text: str) -> str:
        """Return the text as this terminal can show it: unchanged, or spelled out in ASCII."""
        return glyphs.spell(text) if self._ascii_only else text

    def box(self, title: str, keys: str, narrow: bool = True) -> VerticalScroll:
        """Return the framed container for the dialog's contents, with `title` above and the hint `keys` below.

        A narrow box leaves the focus to the widgets inside it. A wide one takes the focus, so that keys scroll it.
        """
        classes = "dialog narrow" if narrow else "dialog"
        box = VerticalScroll(classes=classes, can_focus=not narrow)
        box.border_title = title
        box.border_subtitle = self.spell(keys)
        return box
