"""The three levels put together: what each theory predicts for a rule and a ring."""

from engine.checks import MAX_SIZE, whole
from engine.errors import InputError
from engine.rule import PAPER, Rule, checked_rule
from engine.theories.base import Theory

__all__: list[str] = []

MODELS = ("paper", "exact", "printed")


def theory(model: str = "paper", size: int | None = None, rule: Rule = PAPER) -> Theory:
    """The predictions of `paper`, `exact` or `printed`, for `size` cells or in the limit of many.

    Raises NoTheory, with the reason, where that theory does not hold.
    """
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"the theories are {', '.join(MODELS)}, not {model!r}")
    # Imported here, as scipy takes longer to load than the app's first frame may.
    from engine.theories import approximate, exact

    size = None if size is None else whole("size", size, 1, MAX_SIZE)
    rule = PAPER if checked_rule(rule).is_paper else rule
    return exact.solve(size, rule) if model == "exact" else approximate.solve(model, size, rule)
