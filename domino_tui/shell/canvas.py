"""The one widget behind every pane and bar."""

from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from domino_tui.drawing.picture import Line, fitted

# Every span of text has a role, to which app.tcss gives a style.
_INTERFACE_ROLES = ("text", "title", "heading", "muted", "hint", "error", "border", "focus", "key", "tab")
_PLOT_ROLES = ("measured", "kept", "theory", "third", "fourth", "avalanche")
_LATTICE_ROLES = ("cell", "drop", "lost", "rebound", "bounce")
_ROLES = (*_INTERFACE_ROLES, *_PLOT_ROLES, *_LATTICE_ROLES)
# Any role may be written with this before it, for a dimmed form of its style.
_DIM_PREFIX = "dim "


class Canvas(Widget):
    """Shows lines of styled text, and sends the terminal only those that have changed."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {f"role--{role}" for role in _ROLES}
    ALLOW_SELECT = False

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: list[Line] = []
        self._role_styles: dict[str, Style] = {}

    def show(self, lines: list[Line]) -> None:
        """Replace the lines that are shown."""
        old_lines = self.lines
        self.lines = lines
        if len(old_lines) != len(lines):
            self.refresh()
            return
        changed_rows = [Region(0, y, self.size.width, 1) for y, line in enumerate(lines) if line != old_lines[y]]
        if changed_rows:
            self.refresh(*changed_rows)

    def notify_style_update(self) -> None:
        """Forget the cached styles. Textual calls this when the theme changes."""
        self._role_styles.clear()
        super().notify_style_update()

    def render_line(self, y: int) -> Strip:
        """Return row `y`, cut or padded to the widget's width."""
        width = self.size.width
        line = self.lines[y] if y < len(self.lines) else []
        segments = [Segment(text, self._style_of(role)) for text, role in fitted(line, width)]
        return Strip(Segment.simplify(segments), width)

    def _style_of(self, role: str) -> Style:
        if role not in self._role_styles:
            style = self.get_component_rich_style(f"role--{role.removeprefix(_DIM_PREFIX)}")
            if role.startswith(_DIM_PREFIX):
                style += Style(dim=True)
            self._role_styles[role] = style
        return self._role_styles[role]
