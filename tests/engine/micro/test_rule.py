"""The kernels against the naive automaton."""

import threading
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Rule
from engine.micro import layout
from engine.run import Run
from tests import naive
from tests.running import same_counts

sizes = st.sampled_from([1, 2, 3, 5, 62, 63, 64, 65, 66, 127, 128, 129, 191, 192, 193, 500])
seeds = st.integers(0, 2**64 - 1)
rules = st.sampled_from(
    [
        Rule(),
        Rule(0.5, 0.3),
        Rule(1, 0.25, 1),
        Rule(1, 0.5, 2),
        Rule(1, 0.002),
        Rule(1, 0.3),
        Rule(0.6, 0.05, 0.5),
        Rule.from_table([0, 0, 1, 0.01, 0.5], 0.9),
        Rule.from_table([0.0] * 63 + [1.0]),
    ]
)


def starting_from(cells, seed, rule=None):
    simulation = Run(len(cells), seed, rule=rule or Rule(), burn_in=0)
    packed = np.packbits(cells, bitorder="little")
    simulation.stepper.words.view(np.uint8)[: len(packed)] = packed
    simulation.stepper.tally.counters[layout.OCCUPIED] = sum(cells)
    return simulation


@given(sizes, seeds, rules, st.booleans())
def test_each_step_equals_the_reference(size, seed, rule, history):
    simulation, reference = (
        Run(size, seed, rule=rule, history=history),
        naive.Automaton(size, seed, rule),
    )
    for _ in range(min(8 * size, 700)):
        simulation.advance(1)
        reference.advance(1)
        assert simulation.cells().tolist() == reference.cells
        assert simulation.occupied == reference.occupancy[-1]


@given(sizes, seeds, rules, st.lists(st.integers(0, 499), max_size=6))
def test_long_clusters_the_seam_and_the_full_ring(size, seed, rule, holes):
    cells = [i not in {hole % size for hole in holes} for i in range(size)]
    simulation, reference = starting_from(cells, seed, rule), naive.Automaton(size, seed, rule, cells)
    for steps in (1, 1, 2, 20):
        simulation.advance(steps)
        reference.advance(steps)
        assert simulation.cells().tolist() == reference.cells
    assert simulation.snapshot().recent.size.tolist() == [size for *_, size in reference.avalanches]


@pytest.mark.parametrize("size", [1, 2, 63, 64, 65, 128, 100_001])
def test_a_full_ring_is_one_avalanche(size):
    simulation = starting_from([True] * size, 1)
    simulation.advance(1)
    assert not simulation.cells().any()
    assert simulation.snapshot().mean_avalanche.value == size
    assert simulation.snapshot().avalanche_sizes.largest == size


@pytest.mark.parametrize("rule", [Rule(), Rule(1, 0.25, 1), Rule(0.8, 0.5, 2)], ids=str)
@pytest.mark.parametrize("size", [1, 7, 64, 130, 500, 2100])
def test_statistics_equal_those_of_the_reference(size, rule):
    burn_in, tick = 777, layout.tick_steps(size)
    steps = 5 * 4096
    simulation, reference = Run(size, 5, rule=rule, burn_in=burn_in), naive.Automaton(size, 5, rule)
    simulation.advance(steps)
    runs, cells = Counter(), 0
    for number in range(1, steps // tick + 1):
        reference.advance(tick)
        if reference.step > burn_in:
            first = number % -(-size // layout.WINDOW) * layout.WINDOW
            runs += reference.runs(first, first + layout.WINDOW)
            cells += min(layout.WINDOW, size - first)

    found = simulation.snapshot()
    _, levels, lost = np.array([event for event in reference.avalanches if event[0] > burn_in]).T
    assert found.rho.value == pytest.approx(np.mean(reference.occupancy[burn_in:]) / size, rel=1e-12)
    assert found.avalanches == len(lost)
    assert found.mean_avalanche.value == pytest.approx(lost.mean(), rel=1e-12)
    assert found.avalanche_sizes.counts.tolist() == np.bincount(lost)[1:].tolist()
    for state, measured in ((True, found.clusters), (False, found.empty_clusters)):
        assert {(state, k): n for k, n in enumerate(measured.counts, 1) if n} == {
            run: n for run, n in runs.items() if run[0] == state
        }
    assert found.second_moment.value == pytest.approx(sum(n * k * k for (s, k), n in runs.items() if s) / cells)
    small = found.tally.census.sum(axis=0)
    assert small[layout.HOLES :].tolist() == [runs[False, 1], *(runs[True, k] for k in range(1, 9))]
    first_largest = max((event for event in reference.avalanches if event[0] > burn_in), key=lambda event: event[2])
    assert found.tally.largest.tolist() == [first_largest[2], first_largest[0]]
    recent = found.recent
    assert list(zip(recent.step, np.rint(recent.rho * size), recent.size, strict=True)) == reference.avalanches
    if size <= 500:
        jumps, ito = np.diff(levels), found.ito()
        for rho, count, a, b in zip(ito.x, ito.count, ito.a, ito.b, strict=True):
            chosen = jumps[levels[:-1] == round(rho * size)]
            assert (count, a, b) == pytest.approx((len(chosen), chosen.mean(), (chosen**2).mean()))


def test_each_batch_keeps_the_histograms_as_they_stood_at_its_end():
    def tally_at(steps):
        simulation = Run(300, 1, rule=Rule(1, 0.25, 1), burn_in=0)
        simulation.advance(steps)
        return simulation.snapshot().tally

    tally = tally_at(300 * 4096)
    assert tally.counters[[layout.BATCH, layout.BATCH_TICKS]].tolist() == [75, 4]
    for batch in (0, 40, 74):
        then = tally_at((batch + 1) * 4 * 4096)
        expected = np.bincount([layout.slot(size, layout.COARSE_BITS) for size in range(301)], then.avalanches)
        assert tally.size_totals[batch, layout.AVALANCHE_SIZES].tolist() == expected.tolist()
        assert tally.size_totals[batch, :2].sum(axis=1).tolist() == then.clusters.sum(axis=1).tolist()


def test_waiting_times_equal_those_of_the_reference():
    rule = Rule(1, 0.25, 1)
    simulation, reference = Run(100, 2, rule=rule, burn_in=0), naive.Automaton(100, 2, rule)
    simulation.advance(50_000)
    reference.advance(50_000)
    for level, counts in enumerate(simulation.snapshot().tally.waits):
        steps = [step for step, _, size in reference.avalanches if size >= 16 << level]
        assert len(steps) > 5
        expected = Counter(layout.slot(int(wait), layout.WAIT_BITS) for wait in np.diff(steps))
        assert {slot: n for slot, n in enumerate(counts) if n} == expected


@given(
    st.sampled_from([1, 10, 500, 5000, 10**5]),
    rules,
    st.lists(st.integers(0, 300_000), max_size=6),
    st.booleans(),
)
def test_splitting_the_steps_changes_nothing(size, rule, parts, history):
    whole = Run(size, 3, rule=rule, burn_in=1000)
    split = Run(size, 3, rule=rule, burn_in=1000, history=history)
    whole.advance(sum(parts))
    for part in parts:
        split.advance(part)
    assert split.state_hash() == whole.state_hash()
    assert same_counts(split.snapshot(), whole.snapshot())


def test_a_ring_beyond_the_caches_equals_the_logging_kernel():
    fast, logging = Run(10**7 + 1, 4), Run(10**7 + 1, 4, history=True)
    fast.advance(5 * 10**6)
    for _ in range(500):
        logging.advance(10**4)
    assert fast.state_hash() == logging.state_hash()
    assert logging.last_steps(1)[0, 0] == naive.draw(4, 0, 5 * 10**6) * (10**7 + 1) >> 64


@given(
    st.sampled_from([1, 20, 63, 64, 65, 129, 1000, 30_000, 5 * 10**6]),
    st.sampled_from([1, 1, 0.4]),
    st.floats(1e-4, 1),
    st.sampled_from([0, 0, 0.5, 1, 2]),
)
def test_every_fast_loop_equals_the_logging_one(size, nu, mu, gamma):
    fast, logging = (Run(size, 8, rule=Rule(nu, mu, gamma), burn_in=0) for _ in range(2))
    fast.advance(400_000)
    logging.advance_logged(400_000)
    assert fast.state_hash() == logging.state_hash()
    assert same_counts(fast.snapshot(), logging.snapshot())


def test_the_largest_ring():
    simulation = Run(10**9, 1, history=True)
    simulation.advance(1000)
    assert simulation.last_steps(1000)[:, 0].tolist() == [naive.draw(1, 0, i) * 10**9 >> 64 for i in range(1, 1001)]
    assert simulation.profile(0, 10**8, 10).sum() == simulation.occupied


@pytest.mark.parametrize("rule", [Rule(), Rule(1, 0.5, 2)], ids=str)
@pytest.mark.parametrize("size", [1, 65, 500, 5000])
def test_stepping_back_restores_lattice_and_statistics(size, rule):
    simulation = Run(size, 9, rule=rule, burn_in=25_000, history=True)
    simulation.advance(30_000)
    simulation.advance(777)
    assert simulation.steps_kept >= 10_000
    for back in (1, 1, 776, 3000, 6500):
        simulation.step_back(back)
        fresh = Run(size, 9, rule=rule, burn_in=25_000)
        fresh.advance(simulation.step)
        assert simulation.state_hash() == fresh.state_hash()
        assert same_counts(simulation.snapshot(), fresh.snapshot())
    with pytest.raises(InputError):
        simulation.step_back(simulation.steps_kept + 1)


def test_clearing_is_a_longer_burn_in_even_across_a_step_back():
    cleared, expected = Run(500, 2, history=True), Run(500, 2, burn_in=50_000)
    cleared.advance(50_000)
    lattice = cleared.state_hash()
    cleared.clear_statistics()
    assert (cleared.state_hash(), cleared.snapshot().avalanches) == (lattice, 0)
    cleared.step_back(10)
    assert cleared.snapshot().avalanches == 0
    cleared.advance(20_010)
    expected.advance(70_000)
    assert same_counts(cleared.snapshot(), expected.snapshot())


def test_rows_of_density_widen_without_losing_a_jump():
    simulation = Run(20_000, 1, rule=Rule(1, 0.9, 1.6), burn_in=300_000)
    simulation.advance(3 * 10**7)
    tally = simulation.snapshot().tally
    assert tally.counters[layout.SHIFT] > 2
    assert tally.jumps.sum() + tally.far_jumps[:, 0].sum() == simulation.snapshot().avalanches - 1
    levels = np.average(tally.row_occupancies(), weights=tally.by_density[:, layout.CELLS]) / 20_000
    assert levels == pytest.approx(simulation.snapshot().rho.value, abs=0.003)


@given(sizes, st.integers(0, 499), st.integers(1, 200))
def test_profile_counts_groups_of_cells(size, first, grain):
    simulation = Run(size, 1)
    simulation.advance(5 * size)
    cells = simulation.cells()[first % size :]
    expected = [cells[i : i + grain].sum() for i in range(0, len(cells), grain)]
    assert simulation.profile(first % size, grain, 1000).tolist() == expected


@pytest.mark.quick
def test_released_trajectories_stay_the_same():
    hashes = []
    for size, rule in ((500, Rule()), (10**6, Rule()), (500, Rule(0.5, 0.25, 1))):
        simulation = Run(size, 1, rule=rule)
        simulation.advance(10**7)
        hashes.append(simulation.state_hash())
    assert hashes == ["3e3c8854e075a10e", "f9f062ff8157638c", "1ac858d8e08caa03"]


@pytest.mark.slow
def test_other_threads_run_while_the_kernel_does():
    simulation = Run(500, 1, burn_in=0)
    simulation.advance(1)
    worker = threading.Thread(target=simulation.advance, args=(2**28,))
    worker.start()
    seen = set()
    while worker.is_alive():
        seen.add(simulation.step)
    # With the GIL held, only the ends of the kernel's 16 calls could be seen.
    assert len(seen) > 20


@pytest.mark.parametrize(
    "make",
    [
        lambda: Run(0),
        lambda: Run(10**9 + 1),
        lambda: Run(2.5),
        lambda: Run("500"),
        lambda: Run(5, -1),
        lambda: Run(5, 2**64),
        lambda: Run(5).advance(-1),
        lambda: Rule(nu=0),
        lambda: Rule(mu=1.5),
        lambda: Rule(gamma=-1),
        lambda: Rule(gamma=float("nan")),
        lambda: Rule.from_table([]),
        lambda: Rule.from_table([0.5, 2]),
    ],
)
def test_bad_arguments_are_refused(make):
    with pytest.raises(InputError):
        make()
