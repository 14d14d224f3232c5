"""The largest input that is read."""

from engine.errors import InputError

MAX_BYTES = 10**9  # After unpacking.
MAX_LINE_BYTES = 100_000
MAX_ROWS = 5 * 10**7
MAX_COLUMNS = 1000


def check_size(size_in_bytes: float) -> None:
    """Refuse an input of this size if it is too large."""
    if size_in_bytes > MAX_BYTES:
        raise InputError(
            f"the input is larger than the limit of {MAX_BYTES / 1e9:g} GB: cut out the column that you need"
        )


def check_rows(count: int) -> None:
    """Refuse an input with this many rows if they are too many."""
    if count > MAX_ROWS:
        raise InputError(f"the input has more than the limit of {MAX_ROWS:,} rows")
