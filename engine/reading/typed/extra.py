"""The libraries that only the `formats` extra installs."""

from importlib.util import find_spec

from engine.errors import InputError


def require_module(module: str, kind_of_file: str) -> None:
    """Refuse the input, which is `kind_of_file`, unless the module that reads it is installed."""
    if not find_spec(module):
        raise InputError(
            f"the input is {kind_of_file}, which needs the formats extra: pip install '.[formats]' in the clone"
        )
