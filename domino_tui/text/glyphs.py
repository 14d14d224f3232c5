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
    locale = os.environ.get("LC_ALL") or os.environ.get("LC_CTYPE") or os.environ.get("LANG") or "C"
    if _python_replaced_the_c_locale(locale):
        return "utf" not in os.environ.get("LANG", "").lower()
    names_another_encoding = "." in locale and "utf" not in locale.lower()
    encoding = getattr(sys.__stdout__, "encoding", None) or "utf-8"
    return locale in ("C", "POSIX") or names_another_encoding or "utf" not in encoding.lower()


def _python_replaced_the_c_locale(locale: str) -> bool:
    """Python sets LC_CTYPE to C.UTF-8 in place of C (PEP 538). It gives that away by turning on its UTF-8 mode."""
    on_anyway = "PYTHONUTF8" in os.environ or "utf8" in sys._xoptions or sys.version_info >= (3, 15)
    return bool(sys.flags.utf8_mode) and not on_anyway and locale == os.environ.get("LC_CTYPE") == "C.UTF-8"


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
    if "\u2500" <= glyph <= "\u257f":  # The corners and junctions of boxes.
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
