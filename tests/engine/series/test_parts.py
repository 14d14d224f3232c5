"""Single steps of the fit, on the smallest series that show what each is for."""

import numpy as np
from pytest import approx

from engine import fit_series
from engine.series.angles import find_wrapping
from engine.series.escapes import count_escapes
from engine.series.jumps import isolated_jumps
from tests.series import ornstein_uhlenbeck


def test_a_new_track_in_another_well_is_no_escape():
    wells = [-1.0, 1.0]
    values = np.array([-0.9, -1.1, -0.9, 0.9, 1.1, 0.9, 1.1])
    one_track = count_escapes(wells, values, times=np.arange(7.0))
    two_tracks = count_escapes(wells, values, times=np.array([0.0, 1, 2, 0, 1, 2, 3]))
    assert one_track[-1.0] == (1, 3)
    assert two_tracks[-1.0].number == 0


def test_only_jumps_beyond_a_gap_are_left_out():
    ordinary = np.ones(1000)
    long_tail = np.append(ordinary, [4, 5, 6, 7])
    assert not isolated_jumps(long_tail, limit=4.5).any()
    assert np.flatnonzero(isolated_jumps(np.append(long_tail, 11), limit=4.5)).tolist() == [1004]


def test_a_signal_of_a_few_levels_is_not_an_angle():
    walk = np.random.default_rng(1).choice([-1.0, 1.0], 2000).cumsum()
    assert find_wrapping(walk % 7) is None
    assert find_wrapping(walk % 24).period == 24


def test_a_strong_harmonic_leads_to_its_fundamental():
    phase = 2 * np.pi * np.arange(3000) / 80
    values = ornstein_uhlenbeck(3000, 0.1, 1, b=1) + np.sin(phase) + 2 * np.sin(2 * phase)
    assert fit_series(values).advice == ["--cycle", "80"]


def test_the_rates_of_short_windows_are_corrected_for_their_bias():
    # Each window is twenty relaxation times long, so without the correction the rates would be 0.2 higher.
    fit = fit_series(ornstein_uhlenbeck(20_000, 0.1, 2), 0.1, windows=100)
    assert np.mean([window.rate.value for window in fit.windows]) == approx(1, abs=0.12)


def test_a_straight_line_with_a_little_noise_has_no_equation():
    clock = 1.25 * np.arange(1, 501) + np.random.default_rng(0).normal(0, 0.06, 500)
    summary = fit_series(clock.round(2)).summary()
    assert summary["equation"] is None
    assert "too little randomness" in summary["conclusion"]
