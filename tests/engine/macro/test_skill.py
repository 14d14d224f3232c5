"""How often an alarm is said to have skill on events that nothing foretells.

`python -m tests.engine.macro.test_skill` prints the rates in docs/forecast.md.
"""

import numpy as np
import pytest
from scipy import signal, special

from engine import Rule
from engine.macro import skill
from engine.macro.forecast import alarm_by_density, alarm_by_time
from engine.macro.signals import SignalCounts
from engine.meso.distribution import Distribution
from engine.micro import layout
from tests.running import advanced, slow

MEAN_WAIT = 1000
EVENTS = 10_000
# The forecast is looked at after these numbers of events, each a tenth more than the last.
LOOKS = np.geomspace(30, EVENTS, 62).round().astype(int)
BATCHES = 96  # A run has from 64 to 128.
DENSITY_BINS = 200
GRID_STEPS = 100  # The density keeps its value for this many steps.
WAIT_EDGES = layout.slot_edges(200, layout.WAIT_BITS)


def gaussian_series(random, length, correlation_length):
    """Return an AR(1) series with variance 1."""
    r = np.exp(-1 / correlation_length)
    return signal.lfilter([np.sqrt(1 - r**2)], [1, -r], random.normal(size=length), zi=[r * random.normal()])[0]


def random_waits(random):
    return random.exponential(size=EVENTS)


def bunched_waits(random):
    """Bunches of five events on average, which last a hundredth of the time between them."""
    ends_a_bunch = random.random(EVENTS) < 1 / 5
    return random.exponential(size=EVENTS) * np.where(ends_a_bunch, 4.95, 0.0125)


def correlated_waits(random):
    """Exponential waits, each of which resembles the five before it."""
    return -np.log(special.ndtr(gaussian_series(random, EVENTS, 5)))


def regular_waits(random):
    """These can be foreseen by time, and so test only the alarm by density."""
    return random.gamma(10, 1 / 10, EVENTS)


# The waits, the density's correlation time in mean waits, and the number of grid points from one census to the next.
CASES = {
    "random events, fast density": (random_waits, 0.1, 1),
    "random events, slow density": (random_waits, 30, 1),
    "random events, few censuses": (random_waits, 0.1, 100),
    "bunched events": (bunched_waits, 3, 1),
    "correlated waits": (correlated_waits, 10, 1),
    "regular events": (regular_waits, 1, 1),
}
# The size, the rule and the size of a large avalanche. In the first they come at random, and in the second in bunches.
AUTOMATA = {"paper": (500, Rule(), 16), "power-law": (30_000, Rule(1, 0.05, 1), 1024)}


def claims_in_one_run(case, seed, looks):
    """Return, for each look, whether skill is claimed by time and by density. The density ignores the events."""
    make_waits, correlation_time, census_interval = CASES[case]
    random = np.random.default_rng(seed)
    steps = np.cumsum(np.ceil(MEAN_WAIT * make_waits(random))).astype(np.int64)
    grid_points = steps[looks[-1] - 1] // GRID_STEPS + 1
    density = gaussian_series(random, grid_points, correlation_time * MEAN_WAIT / GRID_STEPS)
    rows = np.minimum(special.ndtr(density) * DENSITY_BINS, DENSITY_BINS - 1).astype(int)
    return [claims(steps[:events], rows, census_interval) for events in looks]


def claims(steps, rows, census_interval):
    """Return whether each alarm is said to have skill on events at these steps. `rows` is the density on the grid."""
    wait_counts = np.bincount(WAIT_EDGES.searchsorted(np.diff(steps), side="right") - 1)
    waits = Distribution.of_slots(wait_counts, layout.WAIT_BITS, len(steps) - 1, 2**62)
    events_by_batch = np.bincount((steps - 1) * BATCHES // steps[-1]).astype(float)
    steps_by_batch = np.full(len(events_by_batch), steps[-1] / BATCHES)
    bunching = skill.bunching(waits, events_by_batch, steps_by_batch)
    by_time = alarm_by_time(waits, max(bunching, skill.resemblance(waits, events_by_batch, steps_by_batch)))

    censuses = np.bincount(rows[: steps[-1] // GRID_STEPS : census_interval], minlength=DENSITY_BINS)
    events = np.bincount(rows[steps // GRID_STEPS], minlength=DENSITY_BINS)
    edges = np.arange(DENSITY_BINS + 1)
    counts = SignalCounts(edges, censuses * 1.0, events, np.diff(edges), edges[:-1], censuses.sum())
    by_density = alarm_by_density(counts, bunching)
    return by_time.has_skill, by_density is not None and by_density.has_skill


def study(case, runs, looks=LOOKS):
    """Return the claims of skill, indexed by the run, the look, and the alarm: 0 by time and 1 by density."""
    return np.array([claims_in_one_run(case, seed, looks) for seed in range(runs)])


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_skill_is_seldom_claimed_without_cause_however_often_one_looks(case):
    claimed = study(case, runs=60)
    if case == "regular events":
        assert claimed[:, 10:, 0].all()
        claimed = claimed[:, :, 1:]
    assert claimed.mean(axis=(0, 1)).max() < 0.005
    assert claimed.any(axis=1).mean(axis=0).max() <= 0.05


@pytest.mark.parametrize("case", ["bunched events", "correlated waits"])
def test_events_that_come_together_do_not_pass_for_skill(case):
    assert study(case, runs=40, looks=[1000]).sum() == 0


def test_a_few_waits_that_resemble_each_other_do_not_pass_for_regular_ones():
    assert study("correlated waits", runs=200, looks=[30])[:, 0, 0].mean() <= 0.03


def test_a_real_skill_is_found():
    assert study("regular events", runs=5, looks=[50])[:, 0, 0].all()
    assert 0.92 < skill.lowest_lucky_loss(1000, np.inf) < 1 - 1.63 / np.sqrt(1000)


def claims_by_time_in_the_automaton(size, rule, large, seed, events=300):
    """Return whether skill by time is claimed at each look at one run, until it has had this many events."""
    simulation = advanced(size, seed, 10**6, rule=rule)
    claimed = []
    while True:
        forecast = simulation.snapshot().forecast(large)
        if forecast.by_time is not None:
            claimed.append(forecast.by_time.has_skill)
        if forecast.events >= events:
            return claimed
        simulation.advance(simulation.step // 10)


@pytest.mark.parametrize("runs", [1, slow(10)])
@pytest.mark.parametrize("case", AUTOMATA)
def test_the_calendar_has_no_skill_where_the_automaton_has_no_rhythm(case, runs):
    assert not any(any(claims_by_time_in_the_automaton(*AUTOMATA[case], seed, events=100)) for seed in range(runs))


if __name__ == "__main__":
    print("Per cent of 1,000 runs, by time and by density: at 30, 300 and 10,000 events, and at any look")
    for name in CASES:
        found = study(name, runs=1000)
        at_one_look = [100 * found[:, LOOKS.searchsorted(events)].mean(axis=0) for events in (30, 290, EVENTS)]
        print(f"{name:30}", *at_one_look, 100 * found.any(axis=1).mean(axis=0), flush=True)
    print("Runs out of 200 with a claim by time at any look from 30 to 300 events")
    for name, automaton in AUTOMATA.items():
        print(f"{name:30}", sum(any(claims_by_time_in_the_automaton(*automaton, seed)) for seed in range(200)))
