"""Drawing a terminal's screen as a picture. The font is DejaVu Sans Mono, which comes with matplotlib."""

from functools import cache
from pathlib import Path

import matplotlib
import pyte
from PIL import Image, ImageDraw, ImageFont

# Sizes in pixels.
_CELL_WIDTH = 9
_CELL_HEIGHT = 18
_FONT_SIZE = 15
_BRAILLE_MARGIN = 1
_BRAILLE_COLUMN_PITCH = 5
_BRAILLE_ROW_PITCH = 4.5

_DEFAULT_FOREGROUND = "#d0d0d0"
_DEFAULT_BACKGROUND = "#121212"
# The terminal's own colours, under the names that pyte gives them.
_NAMED_COLOURS = {
    "black": "#000000",
    "red": "#e05561",
    "green": "#8cc265",
    "brown": "#d7ba7d",
    "blue": "#4a7fd6",
    "magenta": "#c162de",
    "cyan": "#42b3c2",
    "white": "#d7dae0",
    "brightblack": "#6b717d",
}

# Shades, lines and braille are drawn here and not taken from the font. A terminal joins lines; a font leaves gaps.

# The share of the foreground colour in each shade.
_SHADES = {"░": 0.25, "▒": 0.5, "▓": 0.75, "█": 1.0}

# Each line glyph runs from the centre of its cell to some of the four edges.
_CENTRE_X = _CELL_WIDTH // 2
_CENTRE_Y = _CELL_HEIGHT // 2
_LEFT = (0, _CENTRE_Y)
_RIGHT = (_CELL_WIDTH, _CENTRE_Y)
_UP = (_CENTRE_X, 0)
_DOWN = (_CENTRE_X, _CELL_HEIGHT)
_LIGHT_LINES = {
    "─": [_LEFT, _RIGHT],
    "│": [_UP, _DOWN],
    "┤": [_LEFT, _UP, _DOWN],
    "┬": [_LEFT, _RIGHT, _DOWN],
    "└": [_RIGHT, _UP],
    "╭": [_RIGHT, _DOWN],
    "╮": [_LEFT, _DOWN],
    "╰": [_RIGHT, _UP],
    "╯": [_LEFT, _UP],
}
_HEAVY_LINES = {
    "━": [_LEFT, _RIGHT],
    "┃": [_UP, _DOWN],
    "┏": [_RIGHT, _DOWN],
    "┓": [_LEFT, _DOWN],
    "┗": [_RIGHT, _UP],
    "┛": [_LEFT, _UP],
}

# The column and row of the dot that each bit of a braille character's code stands for, from the lowest bit up.
_BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


def photograph(screen: pyte.Screen) -> Image.Image:
    """Return a picture of the screen."""
    picture = Image.new("RGB", (screen.columns * _CELL_WIDTH, screen.lines * _CELL_HEIGHT))
    for row in range(screen.lines):
        for column in range(screen.columns):
            cell = screen.buffer[row][column]
            foreground = _hex_colour(cell.fg, _DEFAULT_FOREGROUND)
            background = _hex_colour(cell.bg, _DEFAULT_BACKGROUND)
            if cell.reverse:
                foreground, background = background, foreground
            cell_picture = _draw_cell(cell.data, foreground, background, cell.bold)
            picture.paste(cell_picture, (column * _CELL_WIDTH, row * _CELL_HEIGHT))
    return picture


def _hex_colour(colour: str, default: str) -> str:
    """Return one of pyte's colours as #rrggbb. pyte gives "default", a name, or six hexadecimal digits."""
    if colour == "default":
        return default
    for name in (colour, colour.removeprefix("bright")):
        if name in _NAMED_COLOURS:
            return _NAMED_COLOURS[name]
    return f"#{colour}"


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    file_name = "DejaVuSansMono-Bold.ttf" if bold else "DejaVuSansMono.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf", file_name), _FONT_SIZE)


@cache
def _draw_cell(glyph: str, foreground: str, background: str, bold: bool) -> Image.Image:
    """Return a picture of one cell of the screen."""
    cell = Image.new("RGB", (_CELL_WIDTH, _CELL_HEIGHT), background)
    if glyph in _SHADES:
        return Image.blend(cell, Image.new("RGB", cell.size, foreground), _SHADES[glyph])

    pen = ImageDraw.Draw(cell)
    if glyph in _LIGHT_LINES:
        _draw_lines(pen, _LIGHT_LINES[glyph], foreground, thickness=1)
    elif glyph in _HEAVY_LINES:
        _draw_lines(pen, _HEAVY_LINES[glyph], foreground, thickness=2)
    elif "\u2800" <= glyph <= "\u28ff":
        _draw_braille(pen, glyph, foreground)
    else:
        pen.text((0, 0), glyph, foreground, _font(bold))
    return cell


def _draw_lines(pen: ImageDraw.ImageDraw, ends: list[tuple[int, int]], colour: str, thickness: int) -> None:
    """Draw a line of this many pixels' thickness from the centre of the cell to each of the ends."""
    for end_x, end_y in ends:
        left, right = sorted((_CENTRE_X, end_x))
        top, bottom = sorted((_CENTRE_Y, end_y))
        pen.rectangle([left, top, right + thickness - 1, bottom + thickness - 1], colour)


def _draw_braille(pen: ImageDraw.ImageDraw, glyph: str, colour: str) -> None:
    """Draw the dots of a braille character, each as a square of 2×2 pixels."""
    for bit, (column, row) in enumerate(_BRAILLE_DOTS):
        if ord(glyph) & (1 << bit):
            left = _BRAILLE_MARGIN + _BRAILLE_COLUMN_PITCH * column
            top = round(_BRAILLE_MARGIN + _BRAILLE_ROW_PITCH * row)
            pen.rectangle([left, top, left + 1, top + 1], colour)
