"""Each run's n_k, w_k, a and b: as a worker returns them, as the folder keeps them, and pooled over repeats."""

import csv
import math
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.macro import measured
from engine.macro.coefficients import Coefficients
from engine.storage.files import reason, remove_leftovers, replacing
from engine.storage.tables import write_csv

if TYPE_CHECKING:
    from engine.snapshot import Snapshot

COLUMNS = ("size", "nu", "mu", "gamma", "quantity", "x", "y", "error")

# Sizes have a bin each below this, and eight an octave from there.
_EXACT_BELOW = 64
_DENSITY_BINS, _POOLED_BINS = 256, 100

# For "n_k" and "w_k", a row for each bin: its lowest size, one past its highest, its count, that count's
# error, and the total that the counts are a share of. For "jumps", one for each bin of density: ρ, the
# jumps from there, and the sums of their first, second and fourth powers.
Tables = Mapping[str, Floats]
_COLUMNS = {"n_k": 5, "w_k": 5, "jumps": 5}

Point = tuple[float, ...]  # The size, ν, μ and γ.


class Pooled(NamedTuple):
    quantity: str
    x: Floats
    y: Floats
    error: Floats


def of_a_run(run: "Snapshot") -> dict[str, Floats]:
    tables = {"jumps": measured.jump_sums_by_density(run.tally, run.size, _DENSITY_BINS, least=1)}
    for name, found in (("n_k", run.clusters), ("w_k", run.avalanche_sizes)):
        binned = found.logarithmic(8, _EXACT_BELOW)
        lows = binned.edges[:-1]
        # The last bin ends at the largest size seen. Here it is whole, so that every run has the same bins.
        highs = np.minimum(lows + np.where(lows < _EXACT_BELOW, 1, 2 ** np.floor(np.log2(lows)) // 8), run.size + 1)
        errors = binned.error * np.diff(binned.edges) * binned.total
        tables[name] = np.column_stack([lows, highs, binned.counts, errors, np.full(len(lows), binned.total)])
    return tables


def write(path: Path, tables: Tables) -> None:
    with replacing(path) as file:
        np.savez_compressed(file, n_k=tables["n_k"], w_k=tables["w_k"], jumps=tables["jumps"])


def read(path: Path) -> Tables | None:
    """None if the file is absent or damaged."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            return {name: archive[name].astype(float).reshape(-1, columns) for name, columns in _COLUMNS.items()}
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        return None


def write_table(path: Path, points: Mapping[Point, list[Pooled]]) -> None:
    rows = (
        (*point, each.quantity, *values)
        for point, quantities in points.items()
        for each in quantities
        for values in zip(each.x, each.y, each.error, strict=True)
    )
    remove_leftovers(path)
    write_csv(path, COLUMNS, rows)


def read_table(path: Path) -> dict[Point, list[Pooled]]:
    """What `write_table` wrote. Any other file is refused, as writing the table would replace it."""
    found: dict[Point, dict[str, list[list[float]]]] = {}
    try:
        with path.open(newline="") as file:
            rows = filter(None, csv.reader(file))
            if tuple(next(rows, ())) != COLUMNS:
                raise ValueError("other columns")
            for size, nu, mu, gamma, quantity, x, y, error in rows:
                quantities = found.setdefault(
                    (int(size), float(nu), float(mu), float(gamma)), {name: [] for name in ("n_k", "w_k", "a", "b")}
                )
                quantities[quantity].append([float(cell or math.nan) for cell in (x, y, error)])
    except FileNotFoundError:
        return {}
    except OSError as failure:
        raise InputError(f"cannot read {path}: {reason(failure)}") from failure
    except (ValueError, KeyError, csv.Error) as failure:
        raise InputError(f"{path} is not as a sweep wrote it, and would be replaced: rename it") from failure
    return {
        point: [Pooled(name, *np.reshape(values, (-1, 3)).T) for name, values in quantities.items()]
        for point, quantities in found.items()
    }


def pooled(runs: Sequence[Tables]) -> Iterator[Pooled]:
    """As if these repeats were one long run."""
    for name in ("n_k", "w_k"):
        total = sum(run[name][0, -1] for run in runs if len(run[name]))
        lows, highs, counts, errors, _ = np.concatenate([run[name] for run in runs]).T
        low, first, which = np.unique(lows, return_index=True, return_inverse=True)
        high, count, variance = highs[first], np.bincount(which, counts), np.bincount(which, errors**2)
        scale, seen = (high - low) * total, count > 0
        yield Pooled(name, np.sqrt(low * (high - 1))[seen], (count / scale)[seen], (np.sqrt(variance) / scale)[seen])
    found = _coefficients(np.concatenate([run["jumps"] for run in runs]))
    yield Pooled("a", found.x, found.a, found.a_error)
    yield Pooled("b", found.x, found.b, found.b_error)


def _coefficients(rows: Floats) -> Coefficients:
    """Repeats share their bins if these are single values of ρ. Otherwise they are gathered into common ones."""
    rho, count = rows[:, 0], rows[:, 1]
    values, which = np.unique(rho.round(12), return_inverse=True)
    if len(values) > _DENSITY_BINS:
        which = np.digitize(rho, np.linspace(values[0], values[-1], _POOLED_BINS + 1)[1:-1])
    sums = np.array([np.bincount(which, column) for column in (count * rho, *rows[:, 1:].T)], dtype=float)
    weighted, count, first, second, fourth = sums[:, sums[1] >= measured.MIN_JUMPS]
    return Coefficients.from_sums(weighted / count, count.astype(np.int64), first, second, fourth)
