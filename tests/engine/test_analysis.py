"""The advice for a series that was read from a file."""

import numpy as np

from engine import read_series
from engine.analysis import Analysis, MissingCodes
from engine.series.remedies import Remedies
from tests.series import ornstein_uhlenbeck


def test_missing_codes_count_as_one_of_the_four_rounds():
    np.savetxt("x.txt", np.exp(ornstein_uhlenbeck(2000, 0.1, 1, b=1) + np.linspace(0, 8, 2000)))
    series = read_series("x.txt")
    three_options = {"bins": None, "lag": 2, "remedies": Remedies(log=True, cycle=(70.0,))}
    assert Analysis.of(series, **three_options).advice.flags() == ["--detrend", "linear"]
    assert Analysis.of(series, **three_options, has_codes=True).advice is None


def test_a_code_that_could_pass_for_a_flag_is_joined_to_its_own():
    assert MissingCodes(("-999", "-1e+30")).flags() == ["--missing", "-999", "--missing=-1e+30"]
