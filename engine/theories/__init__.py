"""The theories, which put the three levels of description together into predictions for a rule and a ring."""

from importlib import import_module

from engine.checks import MAX_SIZE, checked_int
from engine.errors import InputError
from engine.rule import PAPER, Rule, checked_rule
from engine.theories.base import Theory

__all__: list[str] = []

MODELS = ("paper", "exact", "printed")


def load_scipy() -> None:
    """Import the theories, and scipy with them.

    That is not done when this package is imported, because it would delay the app's first frame.

    Two threads that import different parts of scipy at once can deadlock, and numba imports some parts as it compiles.
    So any thread that may be the first to need scipy calls this before anything else.
    """
    import_module("engine.theories.exact")


def theory(model: str = "paper", size: int | None = None, rule: Rule = PAPER) -> Theory:
    """Work out what a theory predicts.

    Parameters
    ----------
    model : {"paper", "exact", "printed"}
        The theory. "paper" is the paper's set of equations, with the sign in its eq. (33) corrected. "printed" is
        the same with eq. (33) as printed. Under any rule but the paper's, both are the balance equations.
        "exact" comes from the automaton's Markov chain, with no closure and no fitted number.
    size : int, optional
        The number of cells, N. The default is the limit of a large ring.
    rule : Rule
        The rule of the automaton. The default is the paper's rule.

    Returns
    -------
    Theory

    Raises
    ------
    NoTheory
        If the theory does not hold for this rule and size. The message gives the reason.

    Examples
    --------
    >>> print(f"{theory('paper').rho_eq:.8f} {theory('exact').rho_eq:.8f}")
    0.30759399 0.30756456
    """
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"the theories are {', '.join(MODELS)}, not {model!r}")
    load_scipy()
    from engine.theories import approximate, exact

    if size is not None:
        size = checked_int("size", size, 1, MAX_SIZE)
    if checked_rule(rule).is_paper:
        rule = PAPER  # A table of ones is the paper's rule too.
    if model == "exact":
        return exact.solve(size, rule)
    return approximate.solve(model, size, rule)
