"""Telling whether two machines run the same code."""

import hashlib
from functools import cache
from pathlib import Path

import engine

_FINGERPRINT_DIGITS = 8


def release() -> str:
    """Return the version together with a fingerprint of the engine's source, as two commits can share a version."""
    return f"domino-tui {engine.__version__} ({_source_fingerprint()})"


@cache
def _source_fingerprint() -> str:
    """Return a short hash of all of the engine's source files."""
    engine_folder = Path(engine.__file__).parent
    digest = hashlib.sha256()
    for source in sorted(engine_folder.rglob("*.py")):
        # Reading it as text makes the hash independent of the line endings.
        digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]
