"""The manual names things that exist."""

import doctest
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        assert not anchor or re.search(f"^#+ {anchor.replace('-', ' ')}$", target.read_text(), re.I | re.M), anchor


def test_the_map_of_the_paper_names_real_functions():
    names = re.findall(r"`(\w+\.[\w.]+)`", (ROOT / "docs/paper.md").read_text())
    assert len(names) > 25
    assert all(pkgutil.resolve_name(f"engine.{name}") is not None for name in names)


def test_the_public_names_exist_and_are_in_the_manual():
    manual = (ROOT / "docs/api.md").read_text()
    assert all(getattr(engine, name) and f"`{name}" in manual for name in engine.__all__)
    with pytest.raises(AttributeError):
        engine.nonesuch  # noqa: B018


@pytest.mark.parametrize("name", engine.__all__)
def test_each_public_name_describes_its_parameters_and_its_examples_run(name):
    thing = getattr(engine, name)
    tests = doctest.DocTestFinder().find(thing, name)
    assert tests[0].examples
    if inspect.isfunction(thing) or name in ("Simulation", "Rule"):
        described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w, ]+) : ", inspect.getdoc(thing))))
        assert set(inspect.signature(thing).parameters) <= set(described)
    assert sum(doctest.DocTestRunner().run(test).failed for test in tests) == 0


def test_the_example_of_the_api_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)[1], {})
    assert "Estimate(value=0.3075" in capsys.readouterr().out
