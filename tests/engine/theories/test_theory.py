"""The theories against values that were computed independently, and against the paper."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from engine import InputError, NoTheory, Rule, theory
from engine.macro import ito
from engine.macro.memory import autocorrelation
from engine.macro.process import ItoProcess
from engine.meso import balance, hierarchy
from engine.meso.hierarchy import CORRECTED

DENSITIES = [0.25, 0.29, 0.33, 0.37]


@pytest.mark.parametrize(
    ("model", "rho", "cluster", "avalanche", "n_k", "holes"),
    [
        (
            "paper",
            0.30759399,
            1.598671,
            2.251039,
            [0.12322902, 0.04173034, 0.01639930, 0.00657739],
            0.06209306,
        ),
        (
            "exact",
            0.30756456,
            1.598274,
            2.251350,
            [0.12307695, 0.04218000, 0.01620342, 0.00648997],
            0.06166630,
        ),
    ],
)
@pytest.mark.quick
def test_equilibrium_to_the_last_digit(model, rho, cluster, avalanche, n_k, holes):
    found = theory(model)
    assert [found.rho_eq, *found.n_k[:4], found.empty_n_k[0]] == approx([rho, *n_k, holes], abs=5e-9)
    assert [found.mean_cluster, found.mean_avalanche] == approx([cluster, avalanche], abs=5e-7)
    k = np.arange(1, len(found.n_k) + 1)
    assert k @ found.n_k == approx(rho, abs=2e-8)
    assert found.w_k.sum() == approx(1, abs=1e-7)
    assert found.temperature == approx(found.n_k @ (k - found.mean_cluster) ** 2, abs=1e-6)
    # Eqs. (4), (6) and (15).
    assert found.rho_eq + found.second_moment == approx(1, abs=1e-9)
    assert found.rho_eq + found.clusters_per_cell == approx(0.5, abs=1e-9)
    assert 3 * found.n_k[0] == approx(found.rho_eq + found.empty_n_k[0], abs=1e-9)


@pytest.mark.parametrize(
    ("size", "rho"),
    [
        (1, 1 / 2),
        (2, 2 / 5),
        (3, 9 / 26),
        (4, 32 / 99),
        (5, 2625 / 8362),
        (10, 0.3076370614),
        (16, 0.3075649146),
    ],
)
def test_small_rings(size, rho):
    assert theory("exact", size).rho_eq == approx(rho, abs=5e-11)


@pytest.mark.parametrize(
    ("model", "size", "a", "b", "a_place", "b_place"),
    [
        ("paper", None, [1.0143, 0.280, -0.3267, -0.845], [14.720, 10.57, 8.703, 8.18], 5e-4, 5e-3),
        ("exact", None, [1.0323, 0.2871, -0.3415, -0.9003], [14.640, 10.542, 8.814, 8.590], 5e-5, 5e-4),
        ("exact", 500, [0.9348, 0.2233, -0.3863, -0.9341], [13.108, 9.755, 8.384, 8.344], 5e-5, 5e-4),
    ],
)
def test_ito_coefficients(model, size, a, b, a_place, b_place):
    curves = theory(model, size).at(DENSITIES)
    assert curves.a == approx(a, abs=a_place)
    assert curves.b == approx(b, abs=b_place)


@pytest.mark.parametrize(
    ("model", "root", "place"),
    [("paper", 0.30760, 1e-5), ("printed", 0.2879, 1e-4), ("exact", 0.30756456, 1e-7)],
)
def test_where_the_drift_vanishes(model, root, place):
    assert brentq(lambda rho: theory(model).at(rho).a[0], 0.25, 0.35) == approx(root, abs=place)


def test_section_3_gives_the_published_coefficients():
    rho = 0.3075
    assert hierarchy.derive_a2(rho) == approx(CORRECTED.a2, abs=5e-4)
    assert hierarchy.derive_a1(rho, CORRECTED.a2, CORRECTED.a4).slope == approx(0.83706, abs=5e-6)
    assert hierarchy.derive_a3(rho, CORRECTED.a1, CORRECTED.a2, CORRECTED.a4) == approx((1.4225, -0.048), abs=5e-5)
    assert hierarchy.derive_a4(rho) == approx((0.5651, 0.2272), abs=5e-5)


@pytest.mark.parametrize(("derive", "k"), [(hierarchy.derive_a2, 1), (hierarchy.derive_a4, 3)])
def test_26_and_27_are_tangents_to_the_recursion(derive, k):
    for rho in (0.3074, 0.3076):
        n_k = balance.paper_clusters(rho)
        assert derive(0.3075)(rho) == approx(n_k[k] / n_k[k - 1], abs=1e-7)


def test_the_closed_sums_equal_the_series():
    rho, k = np.array(DENSITIES), np.arange(1, 201)
    n_k = CORRECTED.clusters(rho, 200)
    assert CORRECTED.number(rho) == approx(n_k.sum(axis=1))
    assert CORRECTED.second_moment(rho) == approx(n_k @ k**2)
    assert CORRECTED.third_moment(rho) == approx(n_k @ k**3)


@pytest.mark.parametrize("rho", DENSITIES)
def test_transition_probabilities_have_the_moments_42_to_46(rho):
    curves, jumps = theory("exact").at(rho), np.arange(-100, 300)
    probability = ito.Jumps.of(rho, curves.n_k[0], Rule()).probabilities(jumps)
    assert probability.sum() == approx(1, abs=1e-6)
    assert probability @ jumps == approx(curves.a[0], abs=1e-4)
    assert probability @ jumps**2 == approx(curves.b[0], abs=1e-3)


@pytest.mark.parametrize(
    ("rule", "rho", "avalanche"),
    [
        (Rule(1, 0.25), 0.487831277, 4.199556259),
        (Rule(1, 0.25, 1), 0.8, 5.788355891),
        (Rule(1, 0.5, 2), 0.945201817, 5.211347390),
        (Rule.from_table([0.25 / i for i in range(1, 11)]), 0.8, 5.788355891),
    ],
)
def test_the_chain_under_other_rules(rule, rho, avalanche):
    found = theory("exact", 10, rule)
    assert (found.rho_eq, found.mean_avalanche) == approx((rho, avalanche), abs=1e-9)


def test_the_balance_equations_under_other_rules():
    assert theory(rule=Rule(1, 0.25)).rho_eq == approx(0.481487, abs=5e-7)
    assert theory(rule=Rule(0.5, 0.125)).rho_eq == approx(0.481487, abs=5e-7)
    found = theory(size=5000, rule=Rule(1, 0.25, 1))
    assert (found.rho_eq, found.mean_cluster, found.mean_avalanche) == approx((0.8, 9, 9))
    assert found.n_k[1] == approx(0.012362, abs=5e-7)
    assert np.arange(1, len(found.n_k) + 1) @ found.n_k == approx(0.8)


@pytest.mark.parametrize(
    ("model", "size", "rule"),
    [
        ("paper", 500, Rule(1, 0.5, 2)),
        ("paper", 10, Rule(1, 0.25)),
        ("exact", 500, Rule(1, 0.1)),
        ("exact", 500, Rule(0.01, 1, 2)),
        ("exact", 5, Rule.from_table([1, 0])),
    ],
)
def test_a_theory_that_does_not_hold_is_refused(model, size, rule):
    with pytest.raises(NoTheory):
        theory(model, size, rule)


def test_what_a_theory_cannot_give_is_missing():
    assert np.isnan(theory("exact").at(0.9).b[0])
    tight = theory("paper", 50, Rule(1, 0.25, 1))
    assert tight.rho_eq == approx(0.8)
    assert np.isnan(tight.mean_avalanche)
    assert "outgrow this ring" in tight.gaps
    with pytest.raises(NoTheory):
        tight.at(0.8)
    with pytest.raises(InputError):
        theory("best")


def test_the_ito_equation_has_the_density_of_fokker_planck():
    grid = np.linspace(0.15, 0.5, 351)
    curves = theory("exact", 500).at(grid)
    process = ItoProcess(grid, curves.a / 500, curves.b / 500**2)
    path, density = process.path(0.3, 10**6, 1, seed=1, substeps=2), process.stationary_density()
    mean = np.trapezoid(grid * density, grid)
    variance = np.trapezoid((grid - mean) ** 2 * density, grid)
    assert path.mean() == approx(mean, abs=6e-4)
    assert path.var() == approx(variance, rel=0.03)
    assert 500 * variance == approx(0.3024, rel=0.03)


def test_a_path_stays_between_its_walls():
    grid = np.linspace(0, 1, 11)
    path = ItoProcess(grid, np.zeros(11), np.full(11, 4.0)).path(0.5, 10_000, 1, seed=1)
    assert 0 <= path.min() < 0.01 < 0.99 < path.max() <= 1


def test_autocorrelation_skips_missing_values():
    grid = np.linspace(-8, 8, 3)
    path = ItoProcess(grid, -grid, np.full(3, 2.0)).path(0, 200_000, 0.1, seed=2, substeps=20)
    path[::7] = np.nan
    assert autocorrelation(path, 10) == approx(np.exp(-0.1 * np.arange(11)), abs=0.02)
