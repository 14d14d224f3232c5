"""Replacing Unicode characters with ASCII, for terminals that can show nothing else."""

import codecs
import io
import os
import sys
import unicodedata
from functools import cache

# The Linux console and hardware terminals lack braille and most block glyphs, whatever the locale.
_ASCII_TERM_PREFIXES = ("linux", "dumb", "ansi", "cons", "vt1", "vt2", "vt3", "vt4", "vt5")

# How to write a symbol where there is room for several characters.
_SPELLINGS = {
    "ρ": "rho", "ν": "nu", "μ": "mu", "γ": "gamma", "θ": "theta", "σ": "sigma", "τ": "tau", "χ": "chi",
    "Σ": "sum", "Δ": "d", "√": "sqrt ", "±": "+-", "≥": ">=", "≤": "<=", "≠": "!=", "…": "...", "∞": "inf",
    "²": "^2", "³": "^3", "⁴": "^4", "⁰": "^0", "ₖ": "_k", "ᵢ": "_i", "ł": "l", "≈": "~",
}  # fmt: skip
# Groups of glyphs, each with the one ASCII character that looks most like them.
_LOOKALIKE_GROUPS = {
    "─━═╌╍▔▁−–—╴╶╸╺": "-",
    "│┃║▏▎▍▕▊▋▉▌▐": "|",
    "█■▇▆▅▄▃▂▀": "#",
    "▓": "%",
    "▒": "+",
    "░": ":",
    "·": ".",
    "•●○": "o",
    "×✗": "x",
    "▼↓": "v",
    "▲↑": "^",
    "←◀⟨‹": "<",
    "→▶⟩›": ">",
    "“”": '"',
    "‘’′": "'",
}
_LOOKALIKES = {glyph: lookalike for group, lookalike in _LOOKALIKE_GROUPS.items() for glyph in group}


def needs_ascii() -> bool:
    """Return whether TERM, the locale or the encoding of standard output says that Unicode would not show."""
    if os.environ.get("TERM", "").startswith(_ASCII_TERM_PREFIXES):
        return True

    locale = _character_locale()
    if _python_replaced_the_c_locale(locale):
        return not _names_unicode(os.environ.get("LANG", ""))

    is_c_locale = locale in ("C", "POSIX")
    locale_names_another_encoding = "." in locale and not _names_unicode(locale)
    output_encoding = getattr(sys.__stdout__, "encoding", None) or "utf-8"
    return is_c_locale or locale_names_another_encoding or not _names_unicode(output_encoding)


def _character_locale() -> str:
    """Return the name of the locale that decides the character set: the first of these variables that is set."""
    for variable in ("LC_ALL", "LC_CTYPE", "LANG"):
        if os.environ.get(variable):
            return os.environ[variable]
    return "C"


def _names_unicode(locale_or_encoding: str) -> bool:
    return "utf" in locale_or_encoding.lower()


def _python_replaced_the_c_locale(locale: str) -> bool:
    """Return whether `locale` is the C.UTF-8 that Python puts into LC_CTYPE in place of C (PEP 538).

    Python then also turns on its UTF-8 mode, which tells this case from a C.UTF-8 that the user chose.
    """
    has_the_replacement = locale == "C.UTF-8" and os.environ.get("LC_CTYPE") == "C.UTF-8"
    mode_is_on = bool(sys.flags.utf8_mode)
    mode_has_another_cause = "PYTHONUTF8" in os.environ or "utf8" in sys._xoptions or sys.version_info >= (3, 15)
    return has_the_replacement and mode_is_on and not mode_has_another_cause


def adapt_streams(force_ascii: bool = False) -> None:
    """Make standard output and standard error write ASCII, if the terminal needs that or `force_ascii` is set."""
    codecs.register_error("spell", _spell_unencodable)
    if force_ascii or needs_ascii():
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="ascii", errors="spell")


def spell(text: str) -> str:
    """Return the text in ASCII that reads well: `ρ` becomes `rho`.

    The result may be longer, so use this before the text is laid out.
    """
    if text.isascii():
        return text
    return "".join(_SPELLINGS.get(glyph) or _same_width_ascii(glyph) for glyph in text)


def flatten(text: str) -> str:
    """Return the text in ASCII of the same width: `ρ` becomes `r`. This is for text that is already laid out."""
    if text.isascii():
        return text
    return text.translate({ord(glyph): _same_width_ascii(glyph) for glyph in set(text)})


@cache
def _same_width_ascii(glyph: str) -> str:
    """Return ASCII that takes as many terminal cells as this character: none, one or two."""
    if glyph.isascii():
        return glyph
    if glyph in _LOOKALIKES:
        return _LOOKALIKES[glyph]
    if "\u2500" <= glyph <= "\u257f":  # The corners and junctions of boxes.
        return "+"
    if unicodedata.combining(glyph):
        return ""
    if unicodedata.east_asian_width(glyph) in ("W", "F"):  # Wide and full-width characters take two cells.
        return "??"
    without_accents = unicodedata.normalize("NFKD", glyph)[0]
    if without_accents.isascii():
        return without_accents
    return _SPELLINGS.get(glyph, "?")[0]


def _spell_unencodable(error: UnicodeError) -> tuple[str, int]:
    """Handle an encoding error, as `codecs.register_error` asks: return the replacement, and where to go on."""
    assert isinstance(error, UnicodeEncodeError)
    return spell(error.object[error.start : error.end]), error.end
