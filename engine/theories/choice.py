"""Choosing a theory for a rule and a ring, where the user has named none."""

from functools import lru_cache

from engine.errors import NoTheory
from engine.meso.chain import MAX_CELLS
from engine.rule import Rule
from engine.theories import theory
from engine.theories.base import Theory


@lru_cache(maxsize=512)
def best_quick_theory(size: int, rule: Rule) -> Theory | None:
    """Return the exact theory where that is quick to compute, and otherwise the balance equations.

    It is quick on a ring whose whole Markov chain can be solved, and under the paper's rule.
    Return None if the chosen theory does not hold.
    """
    exact_is_quick = size <= MAX_CELLS or rule.is_paper
    try:
        return theory("exact" if exact_is_quick else "paper", size, rule)
    except NoTheory:
        return None
