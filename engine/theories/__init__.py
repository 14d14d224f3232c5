"""The three levels put together: what each theory predicts for a rule and a ring."""

from importlib import import_module

from engine.checks import MAX_SIZE, whole
from engine.errors import InputError
from engine.rule import PAPER, Rule, checked_rule
from engine.theories.base import Theory

__all__: list[str] = []

MODELS = ("paper", "exact", "printed")


def load_scipy() -> None:
    """Import the theories, and scipy with them. That takes longer than the app's first frame may, so it waits.

    Two threads that import different parts of scipy at once can deadlock, and numba imports some as it
    compiles. So a thread that may be the first calls this before anything else.
    """
    import_module("engine.theories.exact")


def theory(model: str = "paper", size: int | None = None, rule: Rule = PAPER) -> Theory:
    """Work out what a theory predicts.

    Parameters
    ----------
    model : {"paper", "exact", "printed"}
        "paper" is the paper's equations, with the sign in (33) corrected, and "printed" the same with (33)
        as printed. Under another rule both are the balance equations. "exact" is from the Markov chain,
        with no closure and no fitted number.
    size : int, optional
        N, in cells. The default is the limit of a large ring.
    rule : Rule
        The default is the paper's.

    Returns
    -------
    Theory

    Raises
    ------
    NoTheory
        With the reason, where that theory does not hold.

    Examples
    --------
    >>> print(f"{theory('paper').rho_eq:.8f} {theory('exact').rho_eq:.8f}")
    0.30759399 0.30756456
    """
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"the theories are {', '.join(MODELS)}, not {model!r}")
    load_scipy()
    from engine.theories import approximate, exact

    size = None if size is None else whole("size", size, 1, MAX_SIZE)
    rule = PAPER if checked_rule(rule).is_paper else rule
    return exact.solve(size, rule) if model == "exact" else approximate.solve(model, size, rule)
