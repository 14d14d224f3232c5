"""The autocorrelation of a series in stretches, and that of an Ito process."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from engine.macro.lag_sums import LagSums
from engine.macro.memory import autocorrelation
from engine.macro.process import ItoProcess, relaxation_modes


def autoregressive(rows, length):
    """Independent series with a mean of 5 and C(τ) = 0.8^τ."""
    noise = np.random.default_rng(1).standard_normal((rows, length + 100))
    return 5 + lfilter([1], [1, -0.8], noise)[:, 100:]


@pytest.mark.parametrize("length", [257, 1000, 4096])
def test_one_stretch_gives_the_plain_autocorrelation(length):
    series = autoregressive(1, length)[0]
    assert LagSums.of(series, 60, origin=4).correlations(60).values == approx(autocorrelation(series, 60))


@pytest.mark.parametrize("length", [600, 4000])
def test_the_errors_are_the_scatter_between_series(length):
    estimates = [LagSums.of(row, 20).correlations(20) for row in autoregressive(150, length)]
    values, errors = np.transpose(estimates, (1, 0, 2))
    assert errors.mean(axis=0)[1:] == approx(values.std(axis=0)[1:], rel=0.2)


def test_pooled_stretches_sharpen_the_estimate_in_bounded_room():
    first, *others = autoregressive(100, 2000)
    sums = LagSums.of(first, 20)
    first_error = sums.correlations(20).errors[10]
    for stretch in others:
        sums = sums.with_stretch(stretch)
    values, errors = sums.correlations(20)
    assert (sums.count, len(sums.pairs) <= 64) == (200_000, True)
    assert errors[10] == approx(first_error / 10, rel=0.4)
    assert values == approx(0.8 ** np.arange(21), abs=3 * errors.max())


def test_a_linear_drift_gives_one_exponential_whatever_the_diffusion():
    x = np.linspace(-30, 30, 601)
    times = np.array([0, 0.5, 2, 6])
    modes = relaxation_modes(ItoProcess(x, -0.5 * x, 1 + 0.05 * x**2))
    assert modes.autocorrelation(times) == approx(np.exp(-0.5 * times), abs=1e-3)


def test_free_diffusion_between_walls_has_the_modes_of_a_string():
    x = np.linspace(0, 1, 101)
    times = np.array([0.01, 0.1, 0.3])
    odd = np.arange(1, 50, 2)[:, None] * np.pi
    expected = (96 / odd**4 * np.exp(-(odd**2) * times)).sum(axis=0)
    modes = relaxation_modes(ItoProcess(x, np.zeros(101), np.full(101, 2.0)))
    assert modes.autocorrelation(times) == approx(expected, abs=3e-4)
