"""The domino cellular automaton of Czechowski and Białecki (arXiv:1012.5902).

The names in `__all__` are the public API; everything else may change. They load on first use, so
importing the package costs nothing until numpy, numba or scipy is needed.
"""

from importlib import import_module
from typing import Any

from engine.errors import InputError

__version__ = "1.0.0"

__all__ = ["InputError"]

_HOMES: dict[str, str] = {}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
