"""What the dialogs have in common."""

from typing import TypeVar

from textual.containers import VerticalScroll
from textual.screen import ModalScreen

from domino_tui.text import glyphs

Answer = TypeVar("Answer")


class Dialog(ModalScreen[Answer]):
    """A dialog is made once and shown many times, as each new one would leak its render caches."""

    def __init__(self, plain: bool) -> None:
        super().__init__()
        self.spell = glyphs.spell if plain else str

    def box(self, title: str, keys: str, narrow: bool = True) -> VerticalScroll:
        box = VerticalScroll(classes="dialog narrow" if narrow else "dialog", can_focus=not narrow)
        box.border_title, box.border_subtitle = title, self.spell(keys)
        return box
