"""Dividing the screen among panes."""

from dataclasses import dataclass

from textual.geometry import Region, Size

# The room for panes below which a view goes from one page to several, and then to one pane a page.
_ROOMY = Size(110, 31)
_COMPACT = Size(72, 18)


@dataclass(frozen=True)
class Page:
    """Panes or smaller pages, side by side or stacked. A size below 1 is a share; others count cells."""

    across: bool
    parts: tuple[tuple[float, "str | Page"], ...]

    @property
    def names(self) -> list[str]:
        return [name for _, part in self.parts for name in ([part] if isinstance(part, str) else part.names)]

    def place(self, region: Region) -> dict[str, Region]:
        x, y, width, height = region
        total = width if self.across else height
        shares = sum(size for size, _ in self.parts if size < 1)
        free = total - sum(size for size, _ in self.parts if size >= 1)
        places, edge = {}, 0.0
        for size, part in self.parts:
            start = round(edge)
            edge += size if size >= 1 else free * size / shares
            extent = round(edge) - start
            inner = Region(x + start, y, extent, height) if self.across else Region(x, y + start, width, extent)
            places.update({part: inner} if isinstance(part, str) else part.place(inner))
        return places


Part = str | Page | tuple[float, str | Page]


def across(*parts: Part) -> Page:
    return Page(across=True, parts=_sized(parts))


def down(*parts: Part) -> Page:
    return Page(across=False, parts=_sized(parts))


def _sized(parts: tuple[Part, ...]) -> tuple[tuple[float, str | Page], ...]:
    """Parts that are given no size get equal shares."""
    return tuple(part if isinstance(part, tuple) else (0.5, part) for part in parts)


@dataclass(frozen=True)
class View:
    """One subject: a page for a roomy terminal, and pages for one of 80×24."""

    title: str
    roomy: Page
    compact: tuple[Page, ...] = ()
    caption: str = ""  # For the line under the page, while no pane is chosen.

    def pages_for(self, width: int, height: int) -> list[Page]:
        if width >= _ROOMY.width and height >= _ROOMY.height:
            return [self.roomy]
        if width >= _COMPACT.width and height >= _COMPACT.height:
            return list(self.compact or [self.roomy])
        return [across(name) for name in self.roomy.names]
