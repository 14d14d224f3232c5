"""The one widget behind every pane and bar: it shows lines, and sends only those that changed."""

from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from domino_tui.drawing.picture import Line, fitted

ROLES = (
    "text title heading muted hint error border focus key tab "
    "measured kept theory third fourth avalanche cell drop lost rebound bounce"
)


class Canvas(Widget):
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"role--{role}" for role in ROLES.split()}
    ALLOW_SELECT = False

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: list[Line] = []
        self._role_styles: dict[str, Style] = {}

    def show(self, lines: list[Line]) -> None:
        old, self.lines = self.lines, lines
        if len(old) != len(lines):
            self.refresh()
        elif changed := [y for y, line in enumerate(lines) if line != old[y]]:
            self.refresh(*(Region(0, y, self.size.width, 1) for y in changed))

    def notify_style_update(self) -> None:
        self._role_styles.clear()
        super().notify_style_update()

    def render_line(self, y: int) -> Strip:
        width = self.size.width
        line = fitted(self.lines[y] if y < len(self.lines) else [], width)
        return Strip([Segment(words, self._style(role)) for words, role in line], width).simplify()

    def _style(self, role: str) -> Style:
        if role not in self._role_styles:
            style = self.get_component_rich_style(f"role--{role.removeprefix('dim ')}")
            self._role_styles[role] = style + Style(dim=True) if role.startswith("dim ") else style
        return self._role_styles[role]
