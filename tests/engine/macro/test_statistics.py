"""Seeded simulations against the exact theory."""

import numpy as np
import pytest
from pytest import approx

from engine import Rule, Simulation, theory
from engine.macro.histogram import density_histogram
from engine.meso import chain
from tests.running import slow


def run(size, seed, steps, **options):
    simulation = Simulation(size, seed, **options)
    simulation.advance(steps)
    return simulation.snapshot()


def deviations(found, exact):
    """Return how many standard errors ρ, n, <i> and <w> lie from their exact values."""
    pairs = [
        (found.rho, exact.rho_eq),
        (found.clusters_per_cell, exact.clusters_per_cell),
        (found.mean_cluster, exact.mean_cluster),
        (found.mean_avalanche, exact.mean_avalanche),
    ]
    return [(estimate.value - expected) / estimate.error for estimate, expected in pairs]


@pytest.mark.parametrize(("size", "steps"), [(10, 10**5), (500, 10**6), slow(10**4, 10**6), slow(10**5, 4 * 10**6)])
def test_two_sigma_intervals_hold_the_exact_value_95_times_in_100(size, steps):
    exact = theory("exact", size)
    runs = [run(size, seed, steps) for seed in range(200)]
    held = (np.abs([deviations(found, exact) for found in runs]) < 2).mean(axis=0)
    assert held == approx([0.95] * 4, abs=0.045)
    assert sum(bool(found.warnings) for found in runs) <= 1


@pytest.mark.parametrize("size", [12, slow(500)])
def test_error_bars_of_a_and_b_are_honest(size):
    exact, scores = theory("exact", size), []
    for seed in range(100):
        ito = run(size, seed, 10**6).ito()
        curves, full = exact.at(ito.x), ito.count > 2000
        scores.append(np.array([(ito.a - curves.a) / ito.a_error, (ito.b - curves.b) / ito.b_error])[:, full])
    assert (np.abs(np.hstack(scores)) < 2).mean(axis=1) == approx([0.95, 0.95], abs=0.025)


def test_a_long_run_follows_the_exact_ito_coefficients_and_not_the_papers(long_run):
    ito = long_run.ito()
    inside = (ito.x >= 0.25) & (ito.x <= 0.37)
    exact, paper = theory("exact", 500).at(ito.x), theory("paper").at(ito.x)
    assert inside.sum() == 61
    assert np.all((np.abs(ito.a - exact.a) < 0.01 + 3 * ito.a_error)[inside])
    assert np.all((np.abs(ito.b - exact.b) < 0.005 * exact.b + 3 * ito.b_error)[inside])
    assert (paper.b / ito.b)[inside].max() == approx(1.12, abs=0.01)


def test_clusters_by_density_follow_the_exact_theory(long_run):
    found = long_run.by_density(20)
    full = found.cells > 10**7
    exact = theory("exact", 500).at(found.rho)
    assert full.sum() >= 5
    assert found.n_k[full, :3] == approx(exact.n_k[full, :3], rel=0.006)
    assert found.n[full] == approx(exact.n[full], rel=0.001)
    assert found.mean_avalanche[full] == approx(exact.mean_avalanche[full], rel=0.003)


def test_avalanches_and_the_lattice_agree_by_eq_44(long_run):
    k = np.arange(1, 7)
    assert long_run.rho.value * long_run.avalanche_sizes.by_value[:6] == approx(k * long_run.n_k[:6], rel=0.008)


def test_the_series_after_avalanches_lies_lower(long_run):
    rho, density, _ = density_histogram(long_run.tally, 500, 512)
    assert density.sum() / 500 == approx(1, abs=1e-5)
    ring = chain.solve(20, Rule())
    lower_by = (ring.weight - ring.weight_after) @ np.arange(21)
    assert lower_by == approx(1.25, abs=0.02)
    assert 500 * (long_run.rho.value - np.average(rho, weights=density)) == approx(lower_by, abs=0.005)


def test_the_exponential_fit(long_run):
    scale, ratio = long_run.clusters.exponential_fit()
    tail = theory("exact").n_k[2:]
    assert ratio / (1 - ratio) == approx(np.average(np.arange(len(tail)), weights=tail), rel=0.003)
    assert scale * ratio**3 == approx(long_run.n_k[2], rel=0.01)


@pytest.mark.parametrize(
    "rule",
    [
        Rule(1, 0.25),
        Rule(0.3, 1),
        Rule(1, 0.25, 1),
        Rule(0.7, 0.2, 0.5),
        Rule(1, 0.5, 2),
        Rule.from_table([0, 0.1, 1, 0.02]),
    ],
    ids=str,
)
@pytest.mark.parametrize("size", [3, 10, 16])
def test_other_rules_agree_with_their_chain(size, rule):
    found, exact = run(size, 1, 10**7, rule=rule), theory("exact", size, rule)
    assert np.abs(deviations(found, exact)).max() < 4
    assert found.rho.error < 0.001
    ito = found.ito()
    assert np.all(np.abs(ito.a - exact.at(ito.x).a) <= 4.5 * ito.a_error + 1e-9)


def test_a_large_ring_under_gamma_1():
    found = run(5000, 1, 10**8, rule=Rule(1, 0.25, 1))
    assert abs(found.rho.value - 0.8) < 4 * found.rho.error < 0.002
    assert found.mean_avalanche.value == approx(9, abs=0.03)
    assert found.n_k[1] == approx(0.0152, abs=2e-4)
    assert found.clusters.logarithmic().counts.sum() == found.clusters.counts.sum()


def test_a_run_that_has_not_settled_says_so():
    assert "burn-in" in run(500, 1, 4000).warnings[0]
    assert np.isnan(run(500, 1, 4000).rho.value)
    assert "drifts" in run(10**5, 1, 4 * 10**6, burn_in=0).warnings[0]
    assert "settled" in run(1000, 1, 10**6, rule=Rule(1, 0.5, 2), burn_in=1000).warnings[0]
    assert not run(500, 1, 10**6).warnings
