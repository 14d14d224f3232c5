"""A terminal's screen as a picture, in DejaVu Sans Mono, which comes with matplotlib."""

from functools import cache
from pathlib import Path

import matplotlib
import pyte
from PIL import Image, ImageColor, ImageDraw, ImageFont

WIDTH, HEIGHT = 9, 18

_NAMED = {
    "black": "#000000", "red": "#e05561", "green": "#8cc265", "brown": "#d7ba7d", "blue": "#4a7fd6",
    "magenta": "#c162de", "cyan": "#42b3c2", "white": "#d7dae0", "brightblack": "#6b717d",
}  # fmt: skip
_SHADES = {"░": 0.25, "▒": 0.5, "▓": 0.75, "█": 1.0}
# Which of left, right, up and down each line glyph reaches. A terminal joins these; a font leaves gaps.
_LINES = {
    "─": "lr", "│": "ud", "┤": "lud", "┬": "lrd", "└": "ru", "╭": "rd", "╮": "ld", "╰": "ru", "╯": "lu",
    "━": "LR", "┃": "UD", "┏": "RD", "┓": "LD", "┗": "RU", "┛": "LU",
}  # fmt: skip


def photograph(screen: pyte.Screen) -> Image.Image:
    picture = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
    for y in range(screen.lines):
        for x in range(screen.columns):
            cell = screen.buffer[y][x]
            ink, paper = _colour(cell.fg, "#d0d0d0"), _colour(cell.bg, "#121212")
            if cell.reverse:
                ink, paper = paper, ink
            picture.paste(_glyph(cell.data, ink, paper, cell.bold), (x * WIDTH, y * HEIGHT))
    return picture


def _colour(name: str, default: str) -> str:
    if name == "default":
        return default
    return _NAMED.get(name) or _NAMED.get(name.removeprefix("bright")) or f"#{name}"


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf", f"DejaVuSansMono{'-Bold' * bold}.ttf"), 15)


@cache
def _glyph(glyph: str, ink: str, paper: str, bold: bool) -> Image.Image:
    cell = Image.new("RGB", (WIDTH, HEIGHT), paper)
    pen, x, y = ImageDraw.Draw(cell), WIDTH // 2, HEIGHT // 2
    if glyph in _SHADES:
        return Image.blend(cell, Image.new("RGB", cell.size, ImageColor.getrgb(ink)), _SHADES[glyph])
    if glyph in _LINES:
        for way in _LINES[glyph]:
            end = {"l": (0, y), "r": (WIDTH, y), "u": (x, 0), "d": (x, HEIGHT)}[way.lower()]
            left, top, heavy = min(x, end[0]), min(y, end[1]), way.isupper()
            pen.rectangle([left, top, max(x, end[0]) + heavy, max(y, end[1]) + heavy], ink)
    elif "\u2800" <= glyph <= "\u28ff":
        for bit, (column, row) in enumerate([(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]):
            if ord(glyph) >> bit & 1:
                left, top = 1 + 5 * column, round(1 + 4.5 * row)
                pen.rectangle([left, top, left + 1, top + 1], ink)
    else:
        pen.text((0, 0), glyph, ink, _font(bold))
    return cell
