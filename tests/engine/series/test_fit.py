"""The reconstruction, on known truth."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from engine import InputError, fit_series
from engine.series.reconstruction import reconstruct
from tests.running import slow
from tests.series import diffusion, ornstein_uhlenbeck


def slope(x, values, count):
    return np.polyfit(x, values, 1, w=np.sqrt(count))[0]


@pytest.mark.parametrize("dt", [slow(0.01), slow(0.1), 0.5])
def test_ornstein_uhlenbeck_is_corrected_for_the_sampling_interval(dt):
    fit = fit_series(ornstein_uhlenbeck(10**6, dt, 1), dt)
    raw, corrected = fit.raw, fit.corrected
    assert slope(raw.x, raw.a, raw.count) == approx(np.expm1(-dt) / dt, rel=0.04)
    assert slope(raw.x, corrected.a, raw.count) == approx(-1, rel=0.04)
    assert corrected.b[raw.count > 10_000] == approx(2, rel=0.05)
    assert np.average(corrected.b, weights=raw.count) == approx(2, rel=0.01)
    assert fit.pawula.value == approx(1, abs=0.02)
    resemblance = reconstruct(fit.values, dt).resemblance
    assert resemblance.distribution_distance < 0.03
    assert resemblance.autocorrelation_distance < 0.08


def test_a_short_slowly_sampled_series_is_corrected_too():
    fit = fit_series(ornstein_uhlenbeck(20_000, 0.5, 2), 0.5)
    assert slope(fit.raw.x, fit.corrected.a, fit.raw.count) == approx(-1, rel=0.05)
    assert np.average(fit.corrected.b, weights=fit.raw.count) == approx(2, rel=0.05)


def test_raw_moments_equal_the_obvious_sums():
    values = ornstein_uhlenbeck(5000, 0.2, 3)
    values[[10, 11, 700, 4999]] = np.nan, np.nan, np.inf, np.nan
    fit = fit_series(values, 0.2, bins=9, lag=3)
    edges = reconstruct(values, 0.2, bins=9, lag=3).bins.edges
    pairs = np.array(
        [(values[i], values[i + 3] - values[i]) for i in range(4997) if np.isfinite(values[i : i + 4]).all()]
    )
    assert fit.pairs == len(pairs) == 4997 - 5 - 4 - 1
    which = np.digitize(pairs[:, 0], edges[1:])
    for i in range(9):
        x, step = pairs[which == i].T
        found = [getattr(fit.raw, name)[i] for name in ("x", "count", "a", "b", "a_error")]
        assert found == approx(
            [
                x.mean(),
                len(x),
                step.mean() / 0.6,
                (step**2).mean() / 0.6,
                step.std(ddof=1) / len(x) ** 0.5 / 0.6,
            ]
        )


def test_error_bars_hold_the_truth_95_times_in_100():
    scores = []
    for seed in range(60):
        raw = fit_series(ornstein_uhlenbeck(20_000, 0.1, seed), 0.1).raw
        mean, variance = raw.x * np.expm1(-0.1), -np.expm1(-0.2)
        scores.append([(raw.a - mean / 0.1) / raw.a_error, (raw.b - (variance + mean**2) / 0.1) / raw.b_error])
    assert (np.abs(np.hstack(scores)) < 2).mean(axis=1) == approx([0.95, 0.95], abs=0.02)


def test_a_double_well():
    fit = fit_series(diffusion(lambda x: x - x**3, lambda x: 0.5 + 0 * x, 10**6, 0.05, 1), 0.05)
    found, full = fit.corrected, fit.raw.count > 5000
    assert np.all(np.abs(found.a - (found.x - found.x**3))[full] < 0.03 + 3.5 * found.a_error[full])
    assert np.all(np.abs(found.b - 0.5)[full] < 0.02 + 3 * found.b_error[full])
    assert np.count_nonzero(np.diff(np.sign(np.convolve(found.a, np.ones(3), "valid")))) == 3
    assert fit.markov.p_value > 0.01


def test_multiplicative_noise():
    fit = fit_series(diffusion(lambda x: -x, lambda x: 0.5 + 0.3 * x**2, 10**6, 0.02, 1, reach=20), 0.02)
    found, full = fit.corrected, fit.raw.count > 5000
    assert found.b[full] == approx(0.5 + 0.3 * found.x[full] ** 2, rel=0.06)
    assert slope(found.x, found.a, found.count) == approx(-1, rel=0.05)
    assert fit.markov.p_value > 0.01


@pytest.mark.parametrize(("samples", "dt"), [(500, 0.5), (5000, 0.05), (5000, 0.5)])
def test_the_markov_test_keeps_its_level(samples, dt):
    p = np.array([fit_series(ornstein_uhlenbeck(samples, dt, seed), dt).markov.p_value for seed in range(600)])
    assert (p < 0.05).mean() == approx(0.05, abs=0.025)
    assert (p < 0.5).mean() == approx(0.5, abs=0.07)


@pytest.mark.parametrize("coefficients", [(1.2, -0.4), (0.5, 0.3), (0, 0.5)])
def test_the_markov_test_rejects_a_second_order_autoregression(coefficients):
    values = lfilter([1], [1, *(-c for c in coefficients)], np.random.default_rng(1).normal(size=2000))
    assert fit_series(values).markov.p_value < 1e-6


def test_the_pawula_ratio_shows_jumps():
    random = np.random.default_rng(1)
    kicks = random.normal(size=10**5) + 8 * random.normal(size=10**5) * (random.random(10**5) < 0.01)
    # The kicks' variance is 1.64, and their fourth moment 3·(0.99 + 0.01·65²).
    assert fit_series(lfilter([1], [1, -0.95], kicks)).pawula.value == approx(43.24 / 1.64**2, rel=0.2)


def test_bins_follow_a_heavy_tail():
    raw = fit_series(np.exp(2 * ornstein_uhlenbeck(10**5, 0.1, 1))).raw
    assert len(raw.x) > 30
    assert raw.count.min() >= 20
    assert raw.count.max() < 0.3 * 10**5
    assert raw.count.sum() == 10**5 - 1


def test_quantised_data_get_whole_levels():
    raw = fit_series(np.round(1.5 * ornstein_uhlenbeck(10**5, 0.3, 1))).raw
    assert raw.x[1:-1] == approx(np.arange(raw.x[1], raw.x[-2] + 1))
    assert raw.b.min() > 0


def test_white_noise_is_not_corrected():
    fit = fit_series(np.random.default_rng(1).normal(size=5000))
    assert np.isnan(fit.corrected.a).all()
    assert "too slow" in fit.warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        np.arange(100.0),
        np.tile([0.0, 1.0], 100),
        np.repeat([0.0, 1.0], 100),
        np.append(np.zeros(10**5), 1),
        1e-30 * np.sin(np.arange(300.0)),
    ],
    ids=["ramp", "zigzag", "one step", "one blip", "tiny sine"],
)
def test_a_series_that_is_no_diffusion_is_not_passed_as_one(values):
    fit = fit_series(values)
    summary = fit.summary()
    assert summary["pairs"] == len(values) - 1
    assert (summary["equation"] is None and fit.no_equation) or False in [each.passed for each in fit.verdicts]
    assert not all(each["passed"] for each in summary["verdicts"])


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([], {}, "too short"),
        (np.arange(10), {}, "too short"),
        (np.ones(100), {}, "constant"),
        (np.where(np.arange(300) % 2, np.nan, np.arange(300)), {}, "0 pair"),
        (np.ones((10, 10)), {}, "one axis"),
        (["a"] * 100, {}, "numbers"),
        (np.arange(100) * 1e200, {}, "too large"),
        (np.arange(100), {"dt": 0}, "dt"),
        (np.arange(100), {"bins": 0}, "bins"),
    ],
)
def test_bad_series_are_refused(values, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_series(values, **options)
