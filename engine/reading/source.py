"""From a file or a pipe to UTF-8 text with plain line ends, or to the bytes of a typed file."""

import codecs
import gzip
import io
import re
import struct
import sys
import zlib
from pathlib import Path
from typing import IO

from engine.errors import InputError
from engine.storage.files import reason

MAX_BYTES = 10**9
MAX_LINE = 100_000

ZIP, OLD_SPREADSHEET, NUMPY = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY"
NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")

_PIECE = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    b"\xfd7zXZ": "packed with xz: pipe it in, as in xzcat FILE | domino-tui fit -",
    b"BZh9": "packed with bzip2: pipe it in, as in bzcat FILE | domino-tui fit -",
}


def is_typed(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_SPREADSHEET, NUMPY, *NETCDF)) or is_matlab(data)


def is_matlab(data: bytes) -> bool:
    """Version 4 has no mark. It begins with five numbers: a type, rows, columns, 0 or 1, and a name's length."""
    headers = [struct.unpack_from(f"{order}5I", data.ljust(20) if len(data) < 20 else data) for order in "<>"]
    is_version_4 = any(
        kind < 1060 and kind % 10 < 3 and part < 2 and 1 < name < 80 for kind, _, _, part, name in headers
    )
    return is_version_4 or data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"))


def load(name: str, encoding: str | None, warnings: list[str]) -> tuple[bytes, str | None]:
    """The content of a file, or of standard input if `name` is "-"; and the encoding of a text that is not ASCII."""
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
    return (data, None) if is_typed(data) else _text(data, encoding, warnings)


def _read(file: IO[bytes], encoding: str | None) -> bytes:
    piece, content = file.read(_PIECE), io.BytesIO()
    if not (piece.startswith(b"\x1f\x8b") or is_typed(piece)):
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


def _text(data: bytes, encoding: str | None, warnings: list[str], complete: bool = True) -> tuple[bytes, str | None]:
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
            data, known = _decode(data, known or "utf-8", complete), known or "utf-8"
        except (LookupError, TypeError, AttributeError, AssertionError) as error:
            raise InputError(f"unknown encoding {encoding!r}") from error
        except ValueError as error:
            if known:
                raise InputError(f"the input is not {known} text: name its encoding with --encoding") from error
            data, known = _decode(data, "cp1252", complete), "cp1252"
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
    return data, known


def _decode(data: bytes, encoding: str, complete: bool) -> bytes:
    b"x".decode(encoding, "ignore")  # Refuses codecs that are not for text.
    errors = "replace" if encoding == "cp1252" else "strict"  # It stands in for any code page.
    return codecs.getincrementaldecoder(encoding)(errors).decode(data, final=complete).encode()


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits in UTF-16 have a zero in every other byte."""
    even, odd = data[:4096:2], data[1:4096:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.05 * len(low):
            return name
    return None
