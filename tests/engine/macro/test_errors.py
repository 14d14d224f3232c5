"""The safeguards that keep a measured error from being trusted too far."""

import numpy as np
from pytest import approx

from engine import Rule
from engine.meso.batches import jackknife_error
from tests.running import advanced


def test_batches_that_alternate_do_not_make_the_error_vanish():
    leave_one_out = np.tile([1.0, -1.0], 32)
    if_independent = jackknife_error(leave_one_out, correlated=False)
    assert jackknife_error(leave_one_out, correlated=True) == approx(0.75**0.5 * if_independent)


def test_a_long_run_with_few_avalanches_has_not_settled():
    rule = Rule(mu=1e-4)
    snapshot = advanced(10, 1, 300_000, rule=rule).snapshot()
    assert snapshot.step - snapshot.burn_in > 10 * rule.slowest_time(10)
    assert snapshot.rho.error > 0
    assert 0 < snapshot.avalanches < 30
    assert "too few" in snapshot.warnings[0]
