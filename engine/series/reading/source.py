"""From a file or a pipe to UTF-8 text with plain line ends, or to the bytes of a typed file."""

import codecs
import gzip
import io
import re
import sys
import zlib
from pathlib import Path
from typing import IO

from engine.errors import InputError
from engine.storage.files import reason

MAX_BYTES = 10**9
MAX_LINE = 100_000

ZIP, MATLAB = b"PK\x03\x04", b"MATLAB "
TYPED = (ZIP, b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x93NUMPY", b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")

_PIECE = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old spreadsheet: save it as .xlsx or CSV",
    b"\xfd7zXZ": "packed with xz: pipe it in, as in xzcat FILE | domino-tui fit -",
    b"BZh9": "packed with bzip2: pipe it in, as in bzcat FILE | domino-tui fit -",
}


def load(name: str, encoding: str | None, warnings: list[str]) -> bytes:
    """The content of a file, or of standard input if `name` is "-"."""
    try:
        if name == "-":
            data = _read(sys.stdin.buffer, encoding)
        else:
            with Path(name).open("rb") as file:
                check_size(Path(name).stat().st_size)
                data = _read(file, encoding)
        if data.startswith(b"\x1f\x8b"):
            data = _read(gzip.GzipFile(fileobj=io.BytesIO(data)), encoding)  # type: ignore[arg-type]
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError("the gzip data are cut short or damaged") from error
    except OSError as error:
        raise InputError(f"cannot read {name}: {reason(error)}") from error
    return data if data.startswith(TYPED) else _text(data, encoding, warnings)


def _read(file: IO[bytes], encoding: str | None) -> bytes:
    piece, content = file.read(_PIECE), io.BytesIO()
    if not piece.startswith((b"\x1f\x8b", *TYPED)):
        # What is not a table shows in its first piece, and is refused without reading on.
        _text(piece, encoding, [], complete=False)
    while piece:
        check_size(content.tell() + len(piece))
        content.write(piece)
        piece = file.read(_PIECE)
    return content.getvalue()


def check_size(size: float) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"the input is larger than the limit of {MAX_BYTES / 1e9:g} GB: cut out the column that you need"
        )


def _text(data: bytes, encoding: str | None, warnings: list[str], complete: bool = True) -> bytes:
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise InputError(f"the input is {what}")
    known = (
        encoding
        or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
        or _unmarked_utf16(data)
    )
    if known or not data.isascii():
        try:
            data = _decode(data, known or "utf-8", complete)
        except (LookupError, TypeError, AttributeError, AssertionError) as error:
            raise InputError(f"unknown encoding {encoding!r}") from error
        except ValueError as error:
            if known:
                raise InputError(f"the input is not {known} text: name its encoding with --encoding") from error
            data = data.decode("cp1252", "replace").encode()
            warnings.append(
                "The text is not UTF-8 and was read as Windows-1252. Numbers are safe; --encoding mends names."
            )
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    head = data[:8192]
    if b"\0" in data or len(re.findall(rb"[\x01-\x08\x0e-\x1a\x1c-\x1f]", head)) > 8 + len(head) / 25:
        raise InputError("the input is binary, and no table that can be read")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    start = 0
    while len(data) - start > MAX_LINE:
        if (end := data.rfind(b"\n", start, start + MAX_LINE + 1)) < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(f"line {line} is longer than the limit of {MAX_LINE:,} bytes: put one value on each line")
        start = end + 1
    return data


def _decode(data: bytes, encoding: str, complete: bool) -> bytes:
    b"x".decode(encoding, "ignore")  # Refuses codecs that are not for text.
    return codecs.getincrementaldecoder(encoding)().decode(data, final=complete).encode()


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits in UTF-16 have a zero in every other byte."""
    even, odd = data[:4096:2], data[1:4096:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.05 * len(low):
            return name
    return None
