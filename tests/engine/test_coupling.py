"""Going to any step."""

import pytest
from hypothesis import strategies as st

from engine import InputError, Rule, Simulation, coupling
from engine.run import Run
from tests.running import advanced, for_all, same_counts

RULES = [
    Rule(),
    Rule(mu=0.25),
    Rule(0.3, 1),
    Rule(1, 0.25, 1),
    Rule(1, 0.5, 2),
    Rule(mu=0.001),
    Rule.from_table([0, 0, 1]),
    Rule.from_table([1, 1, 0]),
]


@for_all(
    st.sampled_from([1, 2, 3, 5, 20, 64, 65, 500]),
    st.sampled_from(RULES),
    st.integers(0, 99),
    st.integers(0, 10**4),
    st.sampled_from([0, 1, 777, 3 * 10**6 + 1, 10**7]),
    examples=150,
)
def test_it_gives_the_lattice_of_a_straight_run(size, rule, seed, now, step):
    simulation = advanced(size, seed, now, rule=rule)
    before = simulation.state_hash()
    assert simulation.at(step).state_hash() == advanced(size, seed, step, rule=rule).state_hash()
    assert (simulation.step, simulation.state_hash()) == (now, before)


def test_far_steps():
    far = Simulation(500, 1).at(1e15)
    assert (far.state_hash(), far.at(10**9).state_hash()) == ("5438841244959b30", "25467a6b255a7b72")
    last = far.at(10**18 - 5)
    last.advance(5)
    assert last.state_hash() == far.at(10**18).state_hash()
    assert far.at(16_492_568).occupied - far.at(16_492_569).occupied == 29


def test_its_statistics_begin_there_and_it_can_be_saved():
    found = Simulation(500, 1).at(10**7)
    found.save("run.npz")
    found = Simulation.load("run.npz")
    found.advance(10**6)
    straight = advanced(500, 1, 11 * 10**6, burn_in=10**7)
    assert same_counts(found.snapshot(), straight.snapshot(), but=("counters", "recent", "trace"))


def test_a_warm_up_that_is_too_short_is_lengthened(monkeypatch):
    monkeypatch.setattr(coupling, "usual_warm_up", lambda *_: 10)
    monkeypatch.setattr(coupling, "_MIN_WARM_UP_STEPS", 100)
    assert Simulation(500, 1).at(10**15).state_hash() == "5438841244959b30"


@pytest.mark.parametrize(
    ("size", "rule", "reason"),
    [(1, Rule(), "flips"), (500, Rule.from_table([1, 0]), "stays full"), (500, Rule(1e-12, 1e-12), "too long")],
)
def test_where_lattices_do_not_meet_a_far_step_is_refused_before_any_work(size, rule, reason):
    with pytest.raises(InputError, match=reason):
        Run(size, 1, rule=rule).seek(10**15, history=False).advance()


def test_starts_that_never_meet_give_no_lattice(monkeypatch):
    monkeypatch.setattr(coupling, "why_no_coalescence", lambda *_: "")
    with pytest.raises(InputError, match="out of reach"):
        Simulation(1, 1).at(10**15)


@pytest.mark.parametrize("step", [-1, 10**18 + 1, 0.5, "1"])
def test_what_is_no_step_is_refused(step):
    with pytest.raises(InputError, match="step must be"):
        Simulation().at(step)
