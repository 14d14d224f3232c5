"""Deciding when each plot is redrawn. Drawing a whole page at once would keep a key waiting."""

from domino_tui.live.pages import PAIRED_PANES, STRIP
from domino_tui.shell.app import Shell

# This is long enough for Textual to have updated the screen once.
_SCREEN_UPDATE_SECONDS = 0.025


class PlotScheduler:
    """Redraws an app's plots a few at a time. Here every pane but the strip counts as a plot."""

    def __init__(self, app: Shell) -> None:
        self._app = app
        self._queue: list[str] = []  # The plots that `redraw_all` has yet to draw.

    def redraw_oldest(self) -> None:
        """Redraw just so many plots that, with one call per frame, each has its turn within `look.plot_seconds`.

        They wait until the frame's strip and bars have gone out, because those may be the answer to a key.
        """
        if self._plots_older_than(self._app.look.plot_seconds):
            self._app.call_after_refresh(self._redraw_oldest_now)

    def _redraw_oldest_now(self) -> None:
        look = self._app.look
        frames_per_round = look.plot_seconds * look.fps
        plots_per_frame = 1 + int(len(self._app.board.places) / frames_per_round)
        due = self._plots_older_than(look.plot_seconds)
        self._paint(due[:plots_per_frame])

    def redraw_all(self) -> None:
        """Redraw every plot soon. Keys are handled between one plot and the next, so holding one down stays smooth."""
        was_idle = not self._queue
        self._queue = self._plots_older_than(0)
        if was_idle and self._queue:
            # The delay lets the header and the footer go out first.
            self._app.set_timer(_SCREEN_UPDATE_SECONDS, self._redraw_next)

    def _redraw_next(self) -> None:
        self._paint(self._queue[:1])
        if self._queue:
            self._app.call_after_refresh(self._redraw_next)

    def _plots_older_than(self, seconds: float) -> list[str]:
        """Return the names of the plots on the page that were drawn at least this long ago, oldest first."""
        return [name for name in self._app.board.older_than(seconds) if name != STRIP]

    def _paint(self, names: list[str]) -> None:
        """Draw these plots now, with any that are paired with them."""
        to_paint = set(names)
        for pair in PAIRED_PANES:
            if pair.intersection(names):
                to_paint.update(pair)
        self._app.board.paint(to_paint)
        self._queue = [name for name in self._queue if name not in to_paint]
        self._app.paint_bars()  # The caption may belong to one of these plots.
