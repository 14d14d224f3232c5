"""The page: panes in their places, one of them focused, and any of them able to fill it."""

import math
import time
from collections.abc import Callable, Iterable

from textual.app import ComposeResult
from textual.geometry import Region
from textual.message import Message
from textual.widget import Widget

from domino_tui.drawing.picture import Picture, Room
from domino_tui.shell.canvas import Canvas
from domino_tui.shell.layout import Page, View

_MOST_PANES = 8


class Board(Widget):
    """A fixed set of canvases serves every page. So nothing is mounted again, which would leak render
    caches, and a pane that is not on the page does not exist, and costs nothing."""

    class Rearranged(Message):
        """The page or the focus has changed."""

    def __init__(self, view: View, painter: Callable[[str, Room], Picture], plain: bool) -> None:
        super().__init__()
        self.view, self._painter, self._plain = view, painter, plain
        self.focused: str | None = None
        self.enlarged = False
        self.places: dict[str, Region] = {}
        self._page, self._cursor, self._frames_only = 0, math.nan, False
        self._canvases = [Canvas() for _ in range(_MOST_PANES)]
        self._pictures: dict[str, Picture] = {}
        self._painted: dict[str, float] = {}

    def compose(self) -> ComposeResult:
        yield from self._canvases

    def on_resize(self) -> None:
        self._arrange()

    @property
    def pages(self) -> list[Page]:
        return self.view.pages_for(self.size.width, self.size.height)

    @property
    def page_label(self) -> str:
        count = len(self.pages)
        return f"{self._page + 1}/{count}" if count > 1 else ""

    @property
    def chosen(self) -> Picture | None:
        """That of the focused pane, or of one that is alone on a page of several."""
        is_alone = len(self.places) == 1 and len(self.pages) > 1
        return self._pictures.get(next(iter(self.places)) if is_alone else self.focused or "")

    @property
    def pictures(self) -> list[Picture]:
        return [self._pictures[name] for name in self.places]

    def open(self, view: View) -> None:
        """Show a view, or its next page if it is showing already."""
        turning = view is self.view and not self.enlarged
        self._page = (self._page + 1) % len(self.pages) if turning else 0
        self.view, self.focused, self.enlarged = view, None, False
        # A page of plots takes longer to draw than a key should wait, so their frames go out first.
        self._frames_only = True
        self._arrange()
        self._frames_only = False
        self.call_after_refresh(self.paint)

    def move_focus(self, direction: int) -> None:
        names = [name for page in self.pages for name in page.names]
        # A pane that is alone on its page counts as chosen.
        current = next(iter(self.places)) if len(self.places) == 1 else self.focused
        if current in names:
            self.focused = names[(names.index(current) + direction) % len(names)]
        else:
            self.focused = self.pages[self._page].names[0]
        self._cursor = math.nan
        self._arrange()

    def enlarge(self, enlarged: bool) -> None:
        if enlarged:
            self.focused = self.focused or self.pages[self._page].names[0]
        elif not self.enlarged:
            self.focused = None
        self.enlarged, self._cursor = enlarged, math.nan
        self._arrange()

    def move_cursor(self, direction: int) -> bool:
        """Move the cursor of the enlarged plot to its next stop. Returns False if there is no such plot."""
        picture = self._pictures[self.focused] if self.enlarged and self.focused else None
        if picture is None or picture.cursor is None:
            return False
        stops = picture.cursor_stops
        self._cursor = stops[min(max(stops.index(picture.cursor) + direction, 0), len(stops) - 1)]
        self.paint()
        return True

    def room(self, name: str) -> Room:
        width, height = self.places[name].size
        cursor = self._cursor if self.enlarged else None
        return Room(max(0, width - 2), max(0, height - 2), self._plain, cursor, self._frames_only)

    def paint(self, names: Iterable[str] | None = None) -> None:
        """Draw these panes afresh, or all of them."""
        for name in self.places.keys() & (self.places if names is None else names):
            self._pictures[name], self._painted[name] = self._painter(name, self.room(name)), time.monotonic()
            self._frame(name)

    def older_than(self, seconds: float) -> list[str]:
        """The panes that were last drawn this long ago, the stalest first."""
        limit = time.monotonic() - seconds
        return sorted((name for name in self.places if self._painted[name] <= limit), key=self._painted.__getitem__)

    def _frame(self, name: str) -> None:
        focused = name == self.focused and len(self.places) > 1
        self._canvases[list(self.places).index(name)].show(self._pictures[name].framed(self.room(name), focused))

    def _move_canvases(self, places: dict[str, Region]) -> None:
        self.places = places
        for canvas in self._canvases[len(places) :]:
            canvas.display = False
        for canvas, place in zip(self._canvases, places.values(), strict=False):
            canvas.display, canvas.styles.offset = True, place.offset
            canvas.styles.width, canvas.styles.height = place.size

    def _arrange(self) -> None:
        pages, whole = self.pages, self.size.region
        with_focus = [number for number, page in enumerate(pages) if self.focused in page.names]
        self._page = with_focus[0] if with_focus else min(self._page, len(pages) - 1)
        if self.focused not in pages[self._page].names:
            self.focused, self.enlarged = None, False
        places = {self.focused: whole} if self.focused and self.enlarged else pages[self._page].place(whole)
        if places == self.places and len(places) > 1:
            for name in places:
                self._frame(name)
        else:
            self._move_canvases(places)
            self.paint()
        self.post_message(self.Rearranged())
