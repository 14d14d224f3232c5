"""The base class of the live app, of `watch` and of the view of a fit."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeVar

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

DialogType = TypeVar("DialogType", bound=Dialog[Any])

_MAX_NOTICE_LINES = 4
_MIN_ROWS_FOR_TABS = 30  # On a terminal this tall, the header has a second line, for the tabs.
_CAPTION_MARGINS = 2  # One cell on each side.


class Notice(NamedTuple):
    """A message that is shown in the caption's place, and the role that gives it its style."""

    message: str
    role: str


def describe_failure(task: str, error: BaseException) -> str:
    """Return the message that tells the user why a task failed. `task` begins a sentence, as "The export" does."""
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{task} needs more memory than there is."
    return f"{task} failed because of a bug in domino-tui: {type(error).__name__}: {error}"


class Shell(App[None]):
    """An app with a header, a board of panes and a footer, and with help, themes, notices and background work.

    A subclass supplies `paint_pane`, `header_lines` and `footer_keys`. Start it with `session.run`.
    """

    CSS_PATH = Path(__file__).with_name("app.tcss")
    TITLE = "domino-tui"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "focus_pane(1)", "choose a pane", priority=True),
        Binding("shift+tab", "focus_pane(-1)", priority=True),
        Binding(
            "x,enter",
            "enlarge",
            "enlarge that pane, or go back; in an enlarged plot, ← → move a cursor that shows the values",
            key_display="x",
        ),
        Binding("escape", "shrink"),
        Binding("d", "next_theme", "switch between dark, light and the terminal's own colours"),
        Binding("question_mark", "help", "help", key_display="?"),
        Binding("q", "quit", "quit (Ctrl-C too)"),
        Binding("ctrl+c", "quit", priority=True),
        Binding(
            "ctrl+z", "suspend_process", "suspend, until you type fg in the shell", priority=True, key_display="Ctrl-Z"
        ),
    ]

    def __init__(self, view: View, look: Look) -> None:
        # Under NO_COLOR, Textual would otherwise turn the terminal's own colours into black on black.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.look = look
        self.header = Canvas("header")
        self.board = Board(view, self.paint_pane, look.ascii_only)
        self.footer = Canvas("footer")
        self.notice: Notice | None = None
        self.exported = threading.Event()  # It is set, except while an export is being written.
        self.exported.set()

        # `session.run` replaces these two when the app runs on a real terminal.
        self.link: Link | None = None
        self.suspend_to_shell: Callable[[], bool] = lambda: False

        self.animation_level = "none"
        for theme in THEMES.values():
            self.register_theme(theme)
        self.theme = THEMES[look.theme].name
        self.set_class(look.ascii_only, "plain")

    # What a subclass supplies or overrides

    def paint_pane(self, name: str, room: Room) -> Picture:
        """Return the picture of the pane with this name, drawn to fit the room."""
        raise NotImplementedError

    def header_lines(self, room: Room) -> list[Line]:
        """Return the lines of the header: one or two, as `room.height` says."""
        raise NotImplementedError

    def footer_keys(self) -> list[bars.Part]:
        """Return the keys to list on the last line of the screen."""
        raise NotImplementedError

    def view_caption(self) -> list[str]:
        """Return the wordings of the caption for when no pane is chosen, from the longest to the shortest."""
        return [self.board.view.caption]

    def caption(self, room: Room) -> Line:
        """Return the line under the panes, which describes the chosen pane or else the whole view."""
        chosen = self.board.chosen
        wordings = chosen.captions if chosen else self.view_caption()
        wording = room.fitting(wordings, room.width - _CAPTION_MARGINS)
        lines = room.wrapped(wording, "text", 1)
        return lines[0] if lines else []

    def save_now(self) -> None:
        """Save whatever there is to save. This is called when a batch system warns that it will soon end the job."""

    def stop_threads(self) -> None:
        """Stop the app's own threads. This is called when the app has ended, for whatever reason."""

    # Textual's hooks

    def compose(self) -> ComposeResult:
        yield self.header
        yield self.board
        yield self.footer

    def on_board_rearranged(self) -> None:
        self.paint_bars()

    async def on_event(self, event: events.Event) -> None:
        """Clear the notice on any key, before that key is handled."""
        is_new_key = isinstance(event, events.Key) and not event.is_forwarded
        if is_new_key and self.notice:
            self.show_notice(None)
        await super().on_event(event)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Return whether an action is enabled. In a dialog, Tab must move between its fields and not the panes."""
        dialog_is_open = len(self.screen_stack) != 1
        return not (action == "focus_pane" and dialog_is_open)

    # Dialogs and notices

    def dialog(self, dialog_type: type[DialogType]) -> DialogType:
        """Return the app's one dialog of this class, which is made on first use."""
        name = dialog_type.__name__
        if not self.is_screen_installed(name):
            self.install_screen(dialog_type(self.look.ascii_only), name)
        return self.get_screen(name, dialog_type)

    def show_help(
        self, sections: list[Section], closed: Callable[[None], None] | None = None, heading: str = "Help"
    ) -> None:
        """Show these sections in a scrolling dialog, and call `closed` when the user closes it."""
        dialog = self.dialog(Help)
        dialog.sections = sections
        dialog.heading = heading
        self.push_screen(dialog, closed)

    def show_notice(self, message: str | None, failure: bool = False) -> None:
        """Show a message in the caption's place until the next key, as an error if `failure`. None clears it."""
        if message:
            self.notice = Notice(printable(message), role="error" if failure else "hint")
        else:
            self.notice = None
        self.paint_bars()

    def withdraw_notice(self, message: str) -> None:
        """Clear the notice if it is still this message."""
        if self.notice and self.notice.message == printable(message):
            self.show_notice(None)

    def paint_bars(self) -> None:
        """Draw the header and the footer afresh. The footer is the notice or the caption, and then the keys."""
        width, height = self.size
        header_height = 2 if height >= _MIN_ROWS_FOR_TABS else 1
        room = Room(width, header_height, self.look.ascii_only)

        keys_line = bars.bar(room, self.footer_keys())
        if self.notice:
            message_lines = room.wrapped(self.notice.message, self.notice.role, _MAX_NOTICE_LINES)
        else:
            message_lines = [self.caption(room)]
        _resize_and_show(self.header, self.header_lines(room))
        _resize_and_show(self.footer, [*message_lines, keys_line])

    # Background work

    def in_background(self, name: str, work: Callable[[], object], failed: Callable[[str], None] | None = None) -> None:
        """Call `work` in a thread. If it raises an error, show a message, and also pass that to `failed`.

        `name` is what the message calls the work, such as "The export". `failed` runs in the app's own thread.
        """

        def work_or_report() -> None:
            try:
                work()
            except Exception as error:
                self.call_later(report, describe_failure(name, error))

        def report(message: str) -> None:
            if failed:
                failed(message)
            self.show_notice(message, failure=True)

        self.run_worker(work_or_report, name, thread=True)

    def export(self, stem: str, write: Callable[[Path], object]) -> None:
        """In the background, make a new folder named after `stem`, save the screen there, and call `write` with it.

        While one export is being written, no second one is started.
        """

        def write_folder(screenshot: str) -> None:
            try:
                folder = folders.new_folder(Path(), stem)
                folders.write_screen(folder, screenshot)
                write(folder)
                self.call_later(self.show_notice, f"Exported to {folder}/")
            finally:
                self.exported.set()

        if self.exported.is_set():
            screenshot = self.export_screenshot()
            self.exported.clear()
            self.in_background("The export", lambda: write_folder(screenshot))
        self.show_notice("Exporting…")

    # The keys that every app has

    def action_focus_pane(self, direction: int) -> None:
        self.board.move_focus(direction)

    def action_enlarge(self) -> None:
        self.board.enlarge(not self.board.enlarged)

    def action_shrink(self) -> None:
        self.board.enlarge(False)

    def action_next_theme(self) -> None:
        names = [theme.name for theme in THEMES.values()]
        next_index = (names.index(self.theme) + 1) % len(names)
        self.theme = names[next_index]

    def action_suspend_process(self) -> None:
        was_suspended = self.suspend_to_shell()
        if not was_suspended:
            self.show_notice("There is no shell to go back to, so Ctrl-Z does nothing here. Press q to quit.")


def _resize_and_show(canvas: Canvas, lines: list[Line]) -> None:
    if len(lines) != len(canvas.lines):
        canvas.styles.height = len(lines)
    canvas.show(lines)
