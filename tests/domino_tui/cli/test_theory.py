"""What `domino-tui theory` says of the correlation time, and of m₂/ρ."""

import re

import pytest
from pytest import approx

from domino_tui.cli import main
from tests.running import strict


def printed(capsys, flags):
    assert main(["theory", *flags.split()]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "expected", "shown"),
    [("--model exact", 0.15306, "0.15306"), ("--mu 0.25 --gamma 1", 0.8, "0.8000"), ("", None, "–")],
)
def test_the_correlation_time_is_given_where_the_theory_has_one(capsys, flags, expected, shown):
    assert strict(printed(capsys, f"{flags} --json"))["correlation_time"] == approx(expected, abs=1e-5)
    assert re.search(rf"correlation time +∫C dt +{shown}", printed(capsys, flags))


def test_the_mean_cluster_that_is_hit_is_called_the_mean_avalanche_only_if_it_is_that(capsys):
    flags = "--mu 0.25 --gamma 1 --rho 0.8"
    text = printed(capsys, flags)
    assert re.search(r"mean avalanche +<w> +9\.0+ +–", text)
    assert re.search(r"mean cluster hit +m₂/ρ +58\.14\d+ +58\.143", text)
    assert strict(printed(capsys, f"{flags} --json"))["at"]["mean_avalanche"] == approx(58.143, abs=1e-3)
    assert re.search(r"mean avalanche +<w> +2\.25\d+ +2\.2", printed(capsys, "--rho 0.3076"))
