"""The public members of Simulation are exactly those that are documented."""

import inspect
import re
from pathlib import Path

from engine import Simulation

MANUAL = Path(__file__).parents[2] / "docs/api.md"


def public_members():
    return {name for name in dir(Simulation(size=1)) if not name.startswith("_")}


def names_in_section(docstring, heading):
    """Return the names that a section of a docstring in numpy's style lists."""
    section = docstring.partition(f"{heading}\n{'-' * len(heading)}\n")[2].partition("\n\n")[0]
    entries = re.findall(r"(?m)^\w+(?:, \w+)*", section)
    return {name for entry in entries for name in entry.split(", ")}


def test_the_docstring_names_exactly_the_public_members():
    docstring = inspect.getdoc(Simulation)
    assert names_in_section(docstring, "Attributes") | names_in_section(docstring, "Methods") == public_members()


def test_the_manual_names_exactly_the_public_members():
    table = re.search(r"(?ms)^\| `Simulation\(.*?\n\n", MANUAL.read_text())[0]
    assert set(re.findall(r"`(?:Simulation)?\.(\w+)", table)) == public_members()
