import pytest

from engine import Rule
from engine.meso.chain import MAX_CELLS
from engine.theories import choice


@pytest.fixture
def chosen_model(monkeypatch):
    """Give the name of the theory that is chosen, without the seconds that computing it would take."""
    monkeypatch.setattr(choice, "theory", lambda model, size, rule: model)
    return choice.best_quick_theory.__wrapped__


def test_the_exact_theory_is_chosen_on_a_small_ring_and_under_the_papers_rule(chosen_model):
    assert chosen_model(MAX_CELLS, Rule(mu=0.5)) == "exact"
    assert chosen_model(MAX_CELLS + 1, Rule(mu=0.5)) == "paper"
    assert chosen_model(500, Rule()) == "exact"


def test_there_is_no_theory_where_the_clusters_outgrow_the_ring():
    assert choice.best_quick_theory(50, Rule(mu=1e-4)) is None
