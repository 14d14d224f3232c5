"""Saying the same thing in ASCII, for terminals that cannot show more."""

import codecs
import io
import os
import sys
import unicodedata
from functools import cache

# The Linux console and hardware terminals lack braille and most block glyphs, whatever the locale.
_PLAIN_TERMINALS = ("linux", "dumb", "ansi", "cons", "vt1", "vt2", "vt3", "vt4", "vt5")

_WORDS = {
    "ρ": "rho", "ν": "nu", "μ": "mu", "γ": "gamma", "θ": "theta", "σ": "sigma", "τ": "tau", "χ": "chi",
    "Σ": "sum", "Δ": "d", "√": "sqrt ", "±": "+-", "≥": ">=", "≤": "<=", "≠": "!=", "…": "...", "∞": "inf",
    "²": "^2", "³": "^3", "⁴": "^4", "⁰": "^0", "ₖ": "_k", "ᵢ": "_i", "ł": "l", "≈": "~",
}  # fmt: skip
_CELLS = {
    "─━═╌╍▔▁−–—╴╶╸╺": "-", "│┃║▏▎▍▕▊▋▉▌▐": "|", "█■▇▆▅▄▃▂▀": "#", "▓": "%", "▒": "+", "░": ":",
    "·": ".", "•●○": "o", "×✗": "x", "▼↓": "v", "▲↑": "^", "←◀⟨‹": "<", "→▶⟩›": ">", "“”": '"', "‘’′": "'",
}  # fmt: skip
_CELL = {glyph: plain for group, plain in _CELLS.items() for glyph in group}


def needs_ascii() -> bool:
    """Whether the locale or TERM says that Unicode would not show."""
    if os.environ.get("TERM", "").startswith(_PLAIN_TERMINALS):
        return True
    # Python itself turns the C locale into UTF-8 and sets LC_CTYPE, but it also raises this flag.
    asked = "PYTHONUTF8" in os.environ or "utf8" in sys._xoptions or sys.version_info >= (3, 15)
    name = next(filter(None, (os.environ.get(key) for key in ("LC_ALL", "LC_CTYPE", "LANG"))), "C")
    if sys.flags.utf8_mode and not asked and name == os.environ.get("LC_CTYPE") == "C.UTF-8":
        return "utf" not in os.environ.get("LANG", "").lower()
    encoding = getattr(sys.__stdout__, "encoding", None) or "utf-8"
    return name in ("C", "POSIX") or "utf" not in encoding.lower() or ("." in name and "utf" not in name.lower())


def adapt_streams(force_ascii: bool = False) -> None:
    """Make standard output and error spell out what the terminal cannot show."""
    codecs.register_error("spell", _spell_error)
    if force_ascii or needs_ascii():
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="ascii", errors="spell")


def spell(text: str) -> str:
    """ASCII that reads well, but may be longer: `ρ` becomes `rho`. Use it before laying text out."""
    return text if text.isascii() else "".join(_WORDS.get(c) or _cells(c) for c in text)


def flatten(text: str) -> str:
    """ASCII that fills the same cells, for text that is already laid out."""
    return text if text.isascii() else text.translate({ord(c): _cells(c) for c in set(text)})


@cache
def _cells(glyph: str) -> str:
    if glyph.isascii():
        return glyph
    if glyph in _CELL:
        return _CELL[glyph]
    if "\u2500" <= glyph <= "\u257f":
        return "+"
    if unicodedata.combining(glyph):
        return ""
    if unicodedata.east_asian_width(glyph) in "WF":
        return "??"
    base = unicodedata.normalize("NFKD", glyph)[0]
    return base if base.isascii() else _WORDS.get(glyph, "?")[0]


def _spell_error(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return spell(error.object[error.start : error.end]), error.end
