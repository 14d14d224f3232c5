"""Dividing the screen among panes."""

from dataclasses import dataclass

from textual.geometry import Region

# The room for panes below which a view goes from one page to several, and then to one pane a page.
_ROOMY = (110, 32)
_COMPACT = (72, 19)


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
            start, edge = round(edge), edge + (size if size >= 1 else free * size / shares)
            extent = round(edge) - start
            inner = Region(x + start, y, extent, height) if self.across else Region(x, y + start, width, extent)
            places.update({part: inner} if isinstance(part, str) else part.place(inner))
        return places


Part = str | Page | tuple[float, str | Page]


def across(*parts: Part) -> Page:
    return Page(True, tuple(part if isinstance(part, tuple) else (0.5, part) for part in parts))


def down(*parts: Part) -> Page:
    return Page(False, across(*parts).parts)


@dataclass(frozen=True)
class View:
    """One subject: a page for a roomy terminal, and pages for one of 80×24."""

    title: str
    roomy: Page
    compact: tuple[Page, ...] = ()

    def pages_for(self, width: int, height: int) -> list[Page]:
        if width >= _ROOMY[0] and height >= _ROOMY[1]:
            return [self.roomy]
        if width >= _COMPACT[0] and height >= _COMPACT[1]:
            return list(self.compact or [self.roomy])
        return [across(name) for name in self.roomy.names]
