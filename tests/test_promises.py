"""A program that was written for any release keeps working."""

import copy
import json
import pickle
import re

import numpy as np
import pytest
from pytest import approx

from engine import fit_series, theory
from tests import surface
from tests.running import FIXTURES, advanced

RELEASES = ("d919826", "c406e07", "074adef")


def test_all_that_a_release_offered_is_still_there():
    records = {release: (FIXTURES / f"surface-{release}.txt").read_text().splitlines() for release in RELEASES}
    members = re.findall(r"(?m)has the member (\w+)$", "\n".join(fact for each in records.values() for fact in each))
    today = set(surface.facts(set(members)))
    assert all(len(record) > 500 for record in records.values())
    assert {release: sorted(set(record) - today) for release, record in records.items()} == {
        release: [] for release in RELEASES
    }


@pytest.fixture(params=["run", "theory", "fit"])
def both(request):
    """A sequence of a summary, and the array that it was made from."""
    if request.param == "run":
        run = advanced(500, 1, 10**5).snapshot()
        return run.summary()["ito"]["b"], run.ito().b
    if request.param == "theory":
        return theory().summary()["n_k"], theory().n_k
    fit = fit_series(np.random.default_rng(1).normal(size=500).cumsum())
    return fit.summary()["count"], fit.raw.count


@pytest.mark.parametrize(
    "program",
    [
        "s * 2, 2 * s, s / 2, 1 / (s + 1), s + s, s - s[0], s**2, -s, abs(s), s @ s, s * np.arange(len(s))",
        "s.sum(), s.max(), s.argmax(), s.cumsum(), s.shape, s.size, s.tolist(), s.astype(float), s.copy() * 2",
        "s[:3] * 2, s[1:] - s[:-1], s[s > s.mean()], s[[0, 2]], s[:, None], s[np.int64(1)], s[::-1].round(2)",
        "s == s[0], s != s[0], (s == s).all(), (s == s[::-1]).sum(), (s != s).any(), s >= s[::-1], ~(s == s)",
        "np.log(s + 1), np.sum(s), np.average(s, weights=s), np.float64(2) * s, np.ones(len(s)) + s",
    ],
)
def test_a_summary_serves_a_program_for_arrays(both, program):
    found, expected = (eval(program, {"s": sequence, "np": np}) for sequence in both)
    for one, other in zip(found, expected, strict=True):
        assert np.array_equal(one, other)


@pytest.mark.parametrize(
    "program",
    [
        "s + [0], [0] + s, s[:2] + [0], s == list(s), s != list(s), s == [], s < [1e9], bool(s), bool(s[:0])",
        "s.index(s[1]), s.count(s[0]), s[0] in s, sorted(s), isinstance(s, list), repr(s), type(s[0])",
        "json.dumps(s), {'k': s} == {'k': s.copy()}, bool(s == s[::-1]), bool(s != s[::-1]), s == s[1:]",
    ],
)
def test_a_summary_serves_a_program_for_lists(both, program):
    found, array = both
    assert eval(program, {"s": found, "json": json}) == eval(program, {"s": array.tolist(), "json": json})


def test_a_summary_can_be_changed_in_place_and_copied(both):
    found, array = both
    alias = found
    found *= 2
    found[found > found.mean()] = 0
    found += [7]
    expected = [*np.where(array > array.mean(), 0, 2 * array), 7]
    assert alias == approx(expected)
    assert pickle.loads(pickle.dumps(found)) * 2 == approx(copy.deepcopy(found) + found)


def test_what_is_unknown_is_none_in_the_list_and_nan_in_the_array():
    unknown = fit_series(np.random.default_rng(1).normal(size=500)).summary()["a_corrected"]
    assert (set(unknown), np.isnan(unknown).all(), np.isnan(unknown * 2).all()) == ({None}, True, True)
