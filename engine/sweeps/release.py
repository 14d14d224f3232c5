"""Telling whether two machines run the same code."""

import hashlib
from functools import cache
from pathlib import Path

import engine


def release() -> str:
    """The version, with a fingerprint of the engine's source: two commits can share a version."""
    return f"domino-tui {engine.__version__} ({_fingerprint()})"


@cache
def _fingerprint() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(engine.__file__).parent.rglob("*.py")):
        digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:8]
