"""What the live app and the view of a fit have in common: panes, bars, help, themes and a way out."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType

from domino_tui.drawing import bars
from domino_tui.drawing.look import Look
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.drawing.themes import THEMES
from domino_tui.export import folders
from domino_tui.shell.board import Board
from domino_tui.shell.canvas import Canvas
from domino_tui.shell.dialog import Dialog
from domino_tui.shell.help import Help, Section
from domino_tui.shell.layout import View
from domino_tui.shell.link import Link
from engine import InputError, RunError
from engine.text import printable

Kind = TypeVar("Kind", bound=Dialog[Any])

_NOTICE_LINES = 4
_TALL = 30  # From so many rows, the header has a line of tabs.


def failure_in_words(name: str, error: BaseException) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{name} needs more memory than there is."
    return f"{name} failed, through a fault in domino-tui: {type(error).__name__}: {error}"


class Shell(App[None]):
    CSS_PATH = Path(__file__).with_name("app.tcss")
    TITLE = "domino-tui"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "focus_pane(1)", "choose a pane", priority=True),
        Binding("shift+tab", "focus_pane(-1)", priority=True),
        Binding(
            "x,enter",
            "enlarge",
            "let that pane fill the screen, and back; there ← → move a cursor that reads the values",
            key_display="x",
        ),
        Binding("escape", "shrink"),
        Binding("d", "next_theme", "dark, light or the terminal's colours"),
        Binding("question_mark", "help", "help", key_display="?"),
        Binding("q", "quit", "quit (Ctrl-C too)"),
        Binding("ctrl+c", "quit", priority=True),
        Binding("ctrl+z", "suspend_process", "suspend; the shell's fg comes back", priority=True, key_display="Ctrl-Z"),
    ]

    def __init__(self, view: View, look: Look) -> None:
        # Under NO_COLOR, Textual would turn the terminal's own colours into black on black.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.look = look
        self.link: Link | None = None
        self.suspend_to_shell: Callable[[], bool] = lambda: False
        self.board = Board(view, self.paint_pane, look.plain)
        self.header, self.footer = Canvas("header"), Canvas("footer")
        self.notice: tuple[str, str] | None = None
        self.exported = threading.Event()  # Clear while an export is being written.
        self.exported.set()
        self.animation_level = "none"
        for theme in THEMES.values():
            self.register_theme(theme)
        self.theme = THEMES[look.theme].name
        self.set_class(look.plain, "plain")

    def paint_pane(self, name: str, room: Room) -> Picture:
        raise NotImplementedError

    def header_lines(self, room: Room) -> list[Line]:
        """One or two lines, as `room.height` says."""
        raise NotImplementedError

    def footer_keys(self) -> list[bars.Part]:
        raise NotImplementedError

    def view_caption(self) -> list[str]:
        """Wordings of the caption while no pane is chosen, from the fullest to the briefest."""
        return [self.board.view.caption]

    def caption(self, room: Room) -> Line:
        """The one line of words about the panes."""
        chosen = self.board.chosen
        return next(
            iter(
                room.wrapped(
                    room.fitting(chosen.captions if chosen else self.view_caption(), room.width - 2), "text", 1
                )
            ),
            [],
        )

    def save_now(self) -> None:
        """A batch system has signalled that the end is near."""

    def stop_threads(self) -> None:
        """Called when the app has ended, by whatever way."""

    def action_suspend_process(self) -> None:
        if not self.suspend_to_shell():
            self.tell("There is no shell to go back to, so Ctrl-Z does nothing here. q quits.")

    def compose(self) -> ComposeResult:
        yield from (self.header, self.board, self.footer)

    def on_board_rearranged(self) -> None:
        self.paint_bars()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key) and not event.is_forwarded and self.notice:
            self.tell(None)
        await super().on_event(event)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """In a dialog, Tab moves between its fields."""
        return action != "focus_pane" or len(self.screen_stack) == 1

    def dialog(self, kind: type[Kind]) -> Kind:
        """The one dialog of this kind."""
        if not self.is_screen_installed(kind.__name__):
            self.install_screen(kind(self.look.plain), kind.__name__)
        return self.get_screen(kind.__name__, kind)

    def show_help(
        self, sections: list[Section], closed: Callable[[None], None] | None = None, heading: str = "Help"
    ) -> None:
        page = self.dialog(Help)
        page.sections, page.heading = sections, heading
        self.push_screen(page, closed)

    def tell(self, words: str | None, failure: bool = False) -> None:
        """Show a sentence in the caption's place, until the next key."""
        self.notice = (printable(words), "error" if failure else "hint") if words else None
        self.paint_bars()

    def take_back(self, words: str) -> None:
        """Remove this sentence, if it is still the one shown."""
        if self.notice and self.notice[0] == printable(words):
            self.tell(None)

    def in_background(self, name: str, work: Callable[[], object], failed: Callable[[str], None] | None = None) -> None:
        """Do `work` in a thread. If it raises, the user is told, and `failed` gets the same words."""

        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self.call_later(report, failure_in_words(name, error))

        def report(words: str) -> None:
            if failed:
                failed(words)
            self.tell(words, failure=True)

        self.run_worker(guarded, name, thread=True)

    def export(self, stem: str, write: Callable[[Path], object]) -> None:
        """Save the screen to a new folder, and have `write` fill that in the background."""

        def work() -> None:
            try:
                folder = folders.new_folder(Path(), stem)
                folders.write_screen(folder, screen)
                write(folder)
                self.call_later(self.tell, f"Exported to {folder}/")
            finally:
                self.exported.set()

        if self.exported.is_set():
            screen = self.export_screenshot()
            self.exported.clear()
            self.in_background("The export", work)
        self.tell("Exporting…")

    def paint_bars(self) -> None:
        width, height = self.size
        room = Room(width, 2 if height >= _TALL else 1, self.look.plain)
        keys = [bars.bar(room, self.footer_keys())]
        words = room.wrapped(*self.notice, _NOTICE_LINES) if self.notice else [self.caption(room)]
        for canvas, lines in ((self.header, self.header_lines(room)), (self.footer, words + keys)):
            if len(lines) != len(canvas.lines):
                canvas.styles.height = len(lines)
            canvas.show(lines)

    def action_focus_pane(self, direction: int) -> None:
        self.board.move_focus(direction)

    def action_enlarge(self) -> None:
        self.board.enlarge(not self.board.enlarged)

    def action_shrink(self) -> None:
        self.board.enlarge(False)

    def action_next_theme(self) -> None:
        names = [theme.name for theme in THEMES.values()]
        self.theme = names[(names.index(self.theme) + 1) % len(names)]
