"""The kinetic equation, from the empty ring."""

import numpy as np
import pytest
from pytest import approx

from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.live.worker.cluster_counter import ClusterCounter
from engine import InputError, Rule, Simulation, theory
from engine.theories.accuracy import kinetic_density_error
from tests.running import advanced_run, slow


@pytest.mark.parametrize(
    ("rule", "times", "rho"),
    [
        (Rule(), [0.25, 1, 4], [0.18938, 0.31032, 0.30759]),
        (Rule(mu=0.25), [1, 1.5, 3], [0.48461, 0.49731, 0.48067]),
        (Rule(mu=0.05), [3, 1, 2], [0.66197, 0.59401, 0.69785]),
        (Rule(mu=0.25, gamma=1), [1, 2, 4], [0.57080, 0.73433, 0.79461]),
    ],
    ids=str,
)
def test_densities(rule, times, rho):
    assert theory(rule=rule).from_empty(times).rho == approx(rho, abs=1e-5)


@pytest.mark.parametrize("rule", [Rule(), Rule(0.5, 0.1), Rule(1e-9, 1), Rule.from_table([0, 0, 1])], ids=str)
def test_it_starts_empty_and_ends_on_the_balance_equations(rule):
    known = theory(rule=rule)
    found = known.from_empty([0, 1e18])
    assert (found.n_k[0].sum(), found.n[1]) == (0, approx(known.clusters_per_cell, rel=1e-7))
    assert found.n_k[1, :2] == approx(known.n_k[:2], rel=1e-6)


@pytest.mark.parametrize(
    ("rule", "within"),
    [
        (Rule(mu=0.25), 0.002),
        slow(Rule(), 0.001),
        slow(Rule(mu=0.25, gamma=1), 0.001),
        slow(Rule(mu=0.25, gamma=0.5), 0.005),
        slow(Rule(mu=0.05), 0.015),
    ],
    ids=str,
)
def test_a_large_ring_follows_it_as_closely_as_it_says(rule, within):
    ring, found = Simulation(10**7, 1, rule=rule), theory(rule=rule).from_empty([0.5, 1, 1.5, 2, 3, 5])
    for time, rho, hit in zip(found.time, found.rho, found.moment(2) / found.rho, strict=True):
        ring.advance(round(time * ring.size) - ring.step)
        assert abs(ring.occupied / ring.size - rho) < min(within, 1.4 * kinetic_density_error(hit, rule))


def test_the_panes_of_a_ring_that_is_filling_show_it():
    rule, size = Rule(mu=0.25), 500_000
    ring = advanced_run(size, 1, 300_000, rule=rule)
    scene = Scene(
        ring.snapshot(), Prediction.of("paper", size, rule).with_filling(size, rule), 60, ClusterCounter().count(ring)
    )
    (expected, found), (curve, bars) = (CATALOGUE[name].build(scene).layers for name in ("density", "clusters"))
    assert found.y == approx(np.interp(found.x, expected.x, expected.y), abs=0.003)
    assert expected.y.max() == approx(0.499, abs=0.001)
    assert bars.y[:4] == approx(curve.y[:4], rel=0.06)
    assert bars.y[0] > 1.2 * theory(rule=rule).n_k[0]


@pytest.mark.parametrize("time", [-1, np.nan, np.inf, "soon", [[1]]])
def test_an_invalid_time_is_refused(time):
    with pytest.raises(InputError):
        theory().from_empty(time)
