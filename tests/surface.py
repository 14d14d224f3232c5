"""What a program can count on in the installed release, as a list of facts.

To record a release, copy this file out of the checkout and run it there with that release's Python:

    python surface.py docs/api.md docs/fit.md > tests/fixtures/surface-COMMIT.txt

The pages are those of that release's manual, and say which members are public. This file imports nothing
from the tests, and of the product only what every release has.
"""

import argparse
import contextlib
import inspect
import io
import json
import os
import re
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import engine
from domino_tui.cli import main

# How to call each public method. One that a release lacks is passed over.
ARGUMENTS = {
    "at": ([0.29, 0.31],),
    "process": (500,),
    "ItoProcess.path": (0.3, 10, 1, 1),
    "Equation.path": (10, 0.1),
    "drift": (np.zeros(2),),
    "diffusion": (np.zeros(2),),
    "potential": (np.zeros(2),),
    "__call__": (np.zeros(2),),
    "from_table": ([0.5, 1],),
    "from_empty": ([0.5, 1],),
    "Simulation.at": (10,),
    "save": ("saved.npz",),
    "load": ("job.npz",),
    "step_back": (0,),
    "burn_in": (500,),
}
# The manual names `Theory.model`. No release has named this member of a Fit, which only has the same name.
NOT_PUBLIC = {"Fit.model"}
COMMAND_LINES = [
    "run --steps 1e6 --seed 1 --checkpoint job.npz",
    "run --steps 3e6 --seed 1 --size 3000 --mu 0.002",
    "watch job.npz",
    "saves",
    "theory --size 500 --rho 0.3",
    "verify --steps 1e6 --seed 1",
    "fit series.csv --column x",
    "fit series.csv --column x --windows 3",
]


def kinds(value):
    """Each type that the value can stand for."""
    if isinstance(value, bool | np.bool_):
        return ["bool"]
    for kind, types in (("int", int | np.integer), ("float", float), ("str", str), ("dict", dict)):
        if isinstance(value, types):
            return [kind]
    found = [kind.__name__ for kind in (list, tuple) if isinstance(value, kind)]
    if hasattr(value, "dtype") and np.array_equal(value * 2, np.asarray(value) * 2, equal_nan=True):
        found.append(f"array of {value.ndim} axes, of kind {value.dtype.kind}")
    return found + [type(value).__name__] * (type(value).__name__ in engine.__all__)


def signature_facts(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    yield f"{name} requires {[each.name for each in named if each.default is each.empty]}"
    for place, each in enumerate(named, 1):
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} in place {place}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{name} takes {each.name} by name"
        if each.default is not each.empty:
            yield f"{name} has the default {each.name}={each.default}"


def value_facts(name, value, public, within=()):
    """The types of a value, and of all that can be reached from it."""
    yield from (f"{name} is {kind}" for kind in kinds(value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{name} has the key {key}"
            yield from value_facts(f"{name}[{key}]", item, public, within)
    elif hasattr(value, "_fields"):
        yield f"{name} unpacks to {value._fields}" if isinstance(value, engine.Estimate) else f"{name} has fields"
    elif isinstance(value, list | tuple):
        for item in value:
            yield from value_facts(f"{name}[]", item, public, within)
    kind = type(value).__name__
    if not type(value).__module__.startswith("engine") or isinstance(value, list) or kind in within:
        return
    if within and kind in ("Simulation", "Snapshot", "Rule"):  # Each is described under its own name.
        return
    for member in sorted(set(dir(value)) & {*public, "__call__"}):
        if f"{kind}.{member}" in NOT_PUBLIC:
            continue
        found, path = getattr(value, member), f"{name}.{member}"
        if inspect.isbuiltin(found):  # A tuple's own `count`.
            continue
        yield f"{name} has the member {member}"
        if inspect.ismethod(found):
            yield from signature_facts(path, found)
            found, path = found(*ARGUMENTS.get(f"{kind}.{member}", ARGUMENTS.get(member, ()))), f"{path}()"
        yield from value_facts(path, found, public, (*within, kind))


def library_facts(public):
    for name in engine.__all__:
        thing = getattr(engine, name)
        yield f"engine has {name}"
        if inspect.isfunction(thing) or name in ("Simulation", "Rule", "Estimate"):
            yield from signature_facts(name, thing)
        elif issubclass(thing, Exception):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-2])
    simulation, series = engine.Simulation(500, 1), engine.read_series("series.csv", "x")
    simulation.advance(10**6)
    things = {
        "Snapshot": simulation.snapshot(),
        "Simulation": simulation,
        "Rule": engine.Rule(mu=0.5),
        "Theory": engine.theory("paper", 500),
        "Series": series,
        "Fit": engine.fit_series(series.values, series.dt, windows=3),
    }
    for name, thing in things.items():
        yield from value_facts(name, thing, public)


def printed_by(words):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main(words)
    return output.getvalue()


def flag_facts(command):
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=LookupError) as parse:
        with contextlib.suppress(LookupError):
            main(command.split())
        actions = parse.call_args.args[0]._actions
    name = f"domino-tui {command}".strip()
    yield f"{name} requires {[each.option_strings or each.dest for each in actions if each.required]}"
    for action in actions:
        for flag in action.option_strings:
            if action.nargs != 0:
                yield f"{name} takes {flag} with a value"
            if action.nargs in (0, "?"):
                yield f"{name} takes {flag} alone"
            yield from (f"{name} takes {flag} {choice}" for choice in action.choices or ())


def command_facts():
    commands = re.findall(r"(?m)^  (\w+) ", printed_by(["--help"]).partition("commands (")[2])
    for command in ("", *commands):
        yield from flag_facts(command)
    for line in COMMAND_LINES:
        if (command := line.split()[0]) in commands:
            yield from value_facts(f"{command} --json", json.loads(printed_by([*line.split(), "--json"])), ())


def facts(public):
    """`public` has the names of the members to describe. This writes files in the working directory."""
    rng, x = np.random.default_rng(1), [1.0]
    for noise in rng.normal(0, 0.2, 20_000):  # Two wells, so that there are escape times.
        x.append(x[-1] + 0.1 * (x[-1] - x[-1] ** 3) + noise)
    Path("series.csv").write_text("t,x\n" + "".join(f"{i / 10},{value}\n" for i, value in enumerate(x)))
    Path("state").mkdir(exist_ok=True)
    engine.Simulation(5, 1).save("state/run.npz")
    with mock.patch.dict(os.environ, DOMINO_TUI_STATE="state"):
        return sorted({*command_facts(), *library_facts(public)})


def public_members(manual):
    return set(re.findall(r"[A-Za-z]\w*", " ".join(re.findall(r"`([^`\n]+)`", manual))))


if __name__ == "__main__":
    names = public_members("".join(Path(page).read_text() for page in sys.argv[1:]))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print("\n".join(facts(names)))
