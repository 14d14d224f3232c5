import numpy as np
from pytest import approx

from engine import Rule
from engine.meso.kinetics import Filling
from engine.theories.accuracy import balance_n_k_error, kinetic_density_error
from engine.theories.filling import density_error, mean_n_k, n_k_errors, solve_filling

# The mean cluster that is hit has 1 cell at time 1, and 5/3 cells at time 3.
FILLING = Filling(time=np.array([0.0, 1, 3]), n_k=np.array([[0, 0], [0.2, 0], [0.1, 0.1]]))


def test_on_a_large_ring_the_solution_covers_all_of_the_steps():
    assert solve_filling(1000, Rule(), steps=3000).time[-1] == 3


def test_the_solution_ends_where_a_cluster_takes_a_fifth_of_the_ring():
    filling = solve_filling(50, Rule(mu=0.02), steps=1000)
    last_cluster_hit = filling.moment(2)[-1] / filling.rho[-1]
    assert 0.19 < last_cluster_hit / 50 <= 0.2


def test_a_ring_of_four_cells_is_too_small_from_the_start():
    assert solve_filling(4, Rule(), steps=100) is None


def test_n_k_is_interpolated_in_time_and_then_averaged():
    assert mean_n_k(FILLING, np.array([2.0])) == approx([0.15, 0.05])
    assert mean_n_k(FILLING, np.array([0.5, 3])) == approx([0.1, 0.05])


def test_the_errors_follow_the_mean_cluster_that_is_hit():
    n_k = np.zeros(10)
    n_k[[0, 9]] = 0.1, 0.01
    assert n_k_errors(n_k) == approx(balance_n_k_error(5.5, np.arange(1, 11)))


def test_the_error_of_the_density_is_a_share_of_its_highest_value_so_far():
    assert density_error(FILLING, Rule(), count=2) == approx(kinetic_density_error(1, Rule()) / 0.2)
    assert density_error(FILLING, Rule(), count=3) == approx(kinetic_density_error(5 / 3, Rule()) / 0.3)
