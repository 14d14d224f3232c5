"""The public members of Fit are exactly those that are documented."""

import inspect
import re
from pathlib import Path

import numpy as np

from engine import Fit, fit_series

MANUAL = Path(__file__).parents[3] / "docs/api.md"


def public_members():
    fit = fit_series(np.random.default_rng(1).normal(size=100))
    return {name for name in dir(fit) if not name.startswith("_")}


def test_the_docstring_names_exactly_the_public_members():
    assert set(re.findall(r"(?m)^(\w+)(?: : |\(\)$)", inspect.getdoc(Fit))) == public_members()


def test_the_manual_names_exactly_the_public_members():
    rows = re.search(r"(?ms)^\| `Fit` member .*?\n(.*?)\n\n", MANUAL.read_text())[1].splitlines()
    first_column = " ".join(row.split("|")[1] for row in rows)
    assert set(re.findall(r"`(\w+)", first_column)) == public_members()
