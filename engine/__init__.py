"""The domino cellular automaton of Czechowski and Białecki (arXiv:1012.5902).

The names in `__all__` are the public API; everything else may change. They load on first use, so
importing the package costs nothing until numpy, numba or scipy is needed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.errors import InputError, NoTheory, RunError

if TYPE_CHECKING:
    from engine.macro.estimate import Estimate
    from engine.reading.read import Series, read_series
    from engine.rule import Rule
    from engine.series.fit import Fit, fit_series
    from engine.simulation import Simulation
    from engine.snapshot import Snapshot
    from engine.theories import theory
    from engine.theories.base import Theory

__version__ = "1.1.0"

__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "NoTheory",
    "Rule",
    "RunError",
    "Series",
    "Simulation",
    "Snapshot",
    "Theory",
    "fit_series",
    "read_series",
    "theory",
]

_MODULES = {
    "Estimate": "engine.macro.estimate",
    "Fit": "engine.series.fit",
    "fit_series": "engine.series.fit",
    "Series": "engine.reading.read",
    "read_series": "engine.reading.read",
    "Rule": "engine.rule",
    "Simulation": "engine.simulation",
    "Snapshot": "engine.snapshot",
    "Theory": "engine.theories.base",
    "theory": "engine.theories",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
