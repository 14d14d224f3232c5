"""The app of `watch`, which shows a run that another process writes."""

from typing import ClassVar

from textual.binding import BindingType

from domino_tui.drawing import bars
from domino_tui.drawing.picture import Line, Room
from domino_tui.live import header
from domino_tui.live.run_app import RunApp
from domino_tui.shell.help import Section


class WatchApp(RunApp):
    """Has every view of the live app, and the job's progress in its header. No key changes the run."""

    # Textual adds the keys of RunApp. So does the help, which would list them twice if this list were inherited.
    BINDINGS: ClassVar[list[BindingType]] = []
    FIRST_STEPS: ClassVar[Section] = (
        "Watching",
        "The panes show the job's last save, and follow each new one. The strip shows steps soon after that save, "
        "which are known from the run's seed. The header says that the job has gone quiet if it was killed, or has "
        "missed three saves. If you quit, the job keeps running. Press g, G or b to begin a replay. The keys that "
        "take steps and set the speed work only in a replay.",
    )

    def header_lines(self, room: Room) -> list[Line]:
        return header.watched_run_lines(room, self.frame, self.selection)

    def footer_keys_outside_replay(self) -> list[bars.Part]:
        # The numbers are ranks. On a narrow screen, the keys with the highest are dropped first.
        return [
            bars.key(1, "1-6", "views"),
            *self.large_size_keys(),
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
