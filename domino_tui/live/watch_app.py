"""The app of `watch`: every view of a run, with how its job is getting on in place of the controls."""

from typing import ClassVar

from textual.binding import BindingType

from domino_tui.drawing import bars
from domino_tui.drawing.picture import Line, Room
from domino_tui.live import header
from domino_tui.live.run_app import RunApp
from domino_tui.shell.help import Section


class WatchApp(RunApp):
    BINDINGS: ClassVar[list[BindingType]] = []
    FIRST_STEPS: ClassVar[Section] = (
        "Watching",
        "The panes show the job's last save, and follow each new one. The strip shows steps soon after that save, "
        "which its seed fixes. A job is quiet if it was killed, or has missed three saves. Quitting leaves it running. "
        "g, G and b begin a replay, and the keys that step and pace work only there.",
    )

    def own_keys(self) -> list[bars.Part]:
        return [
            bars.key(1, "1-5", "views"),
            bars.key(2, "t", "theory"),
            bars.key(2, "g G", "replay"),
            bars.key(3, "tab x", "enlarge"),
            bars.key(4, "←→", "pan"),
            bars.key(4, "z", "zoom"),
            bars.key(5, "k", "keep"),
            bars.key(5, "e", "export"),
            bars.key(0, "?", "help"),
            bars.key(0, "q", "quit"),
        ]

    def header_lines(self, room: Room) -> list[Line]:
        return header.of_a_watched_run(room, self.frame, self.showing)
