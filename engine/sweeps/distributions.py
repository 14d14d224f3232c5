"""The n_k, w_k, a and b of a sweep: the sums that each run keeps, and their pooling over the repeats of a point.

A run's sums are stored in runs/SEED-REPEAT.npz, and the pooled curves in distributions.csv. docs/formats.md describes
both files.
"""

import csv
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.macro import measured
from engine.macro.coefficients import Coefficients
from engine.storage.files import reason, remove_leftovers, replacing
from engine.storage.tables import write_csv

if TYPE_CHECKING:
    from engine.meso.distribution import Distribution
    from engine.snapshot import Snapshot

# A point of a sweep's grid: the size, ν, μ and γ.
Point = tuple[float, ...]

_CSV_COLUMNS = ("size", "nu", "mu", "gamma", "quantity", "x", "y", "error")
_QUANTITIES = ("n_k", "w_k", "a", "b")
# Each array of `RunTables` has this many columns.
_TABLE_WIDTH = 5

# Each size below this has a bin of its own. From there up, the bins are logarithmic.
_EXACT_BELOW = 64
_BINS_PER_OCTAVE = 8
# A run keeps its jumps in up to this many bins of density.
_MAX_DENSITY_BINS = 256
# A run keeps even a bin with a single jump, because the repeats together may have enough there.
_MIN_JUMPS_PER_BIN = 1
# If the repeats together have more than _MAX_DENSITY_BINS densities, they are pooled into this many equal bins.
_POOLED_DENSITY_BINS = 100
# Two densities count as the same if they agree to this many decimal places.
_DENSITY_DECIMALS = 12


@dataclass(frozen=True)
class RunTables:
    """The counts and sums of one run, in a form that can be added to those of other runs.

    `n_k` is for clusters, and `w_k` for avalanches. Both have a row for each bin of sizes: its lowest size, one past
    its highest, its count, the error of that count, and the total that the counts are a share of.

    `jumps` has a row for each bin of density: ρ, the number of jumps from there, and Σd, Σd² and Σd⁴, where d is the
    change in occupied cells from one avalanche to the next.
    """

    n_k: Floats
    w_k: Floats
    jumps: Floats

    @classmethod
    def from_snapshot(cls, run: "Snapshot") -> Self:
        return cls(
            n_k=_size_table(run.clusters, run.size),
            w_k=_size_table(run.avalanche_sizes, run.size),
            jumps=measured.jump_sums_by_density(run.tally, run.size, _MAX_DENSITY_BINS, _MIN_JUMPS_PER_BIN),
        )


class Pooled(NamedTuple):
    """One curve of one point, pooled over the point's repeats."""

    quantity: str  # "n_k", "w_k", "a" or "b".
    x: Floats  # The size k for the first two, and the density ρ for the others.
    y: Floats
    error: Floats


def _size_table(distribution: "Distribution", ring_size: int) -> Floats:
    """Return a distribution of sizes as the table that `RunTables` describes."""
    binned = distribution.logarithmic(_BINS_PER_OCTAVE, _EXACT_BELOW)
    lows = binned.edges[:-1]

    # The distribution's last bin ends at the largest size seen. Here it gets its full width, up to the size of the
    # ring, so that all repeats have the same bins.
    octave_starts = 2 ** np.floor(np.log2(lows))
    widths = np.where(lows < _EXACT_BELOW, 1, octave_starts // _BINS_PER_OCTAVE)
    highs = np.minimum(lows + widths, ring_size + 1)

    # `binned.error` is the error of count / (width × total).
    count_errors = binned.error * np.diff(binned.edges) * binned.total
    totals = np.full(len(lows), binned.total)
    return np.column_stack([lows, highs, binned.counts, count_errors, totals])


# Pooling


def pool(repeats: Sequence[RunTables]) -> list[Pooled]:
    """Return the curves n_k, w_k, a and b of these repeats, as if they were one long run."""
    n_k = _pool_sizes("n_k", [run.n_k for run in repeats])
    w_k = _pool_sizes("w_k", [run.w_k for run in repeats])
    coefficients = _pool_jumps([run.jumps for run in repeats])
    a = Pooled("a", coefficients.x, coefficients.a, coefficients.a_error)
    b = Pooled("b", coefficients.x, coefficients.b, coefficients.b_error)
    return [n_k, w_k, a, b]


def _pool_sizes(quantity: str, tables: Sequence[Floats]) -> Pooled:
    """Add up the repeats' tables of sizes. Bins without any count are left out.

    The repeats are independent. So with sums over the repeats, a bin of the sizes low ≤ k < high has

        x = √(low (high − 1))
        y = Σ count / ((high − low) Σ total)
        error = √(Σ count_error²) / ((high − low) Σ total)
    """
    # A run's total is in the last column of each of its rows. A run that counted nothing has no rows.
    total = sum(table[0, -1] for table in tables if len(table))
    row_lows, row_highs, row_counts, row_errors, _ = np.concatenate(tables).T

    lows, first_row_of_bin, bin_of_row = np.unique(row_lows, return_index=True, return_inverse=True)
    highs = row_highs[first_row_of_bin]
    counts = np.bincount(bin_of_row, weights=row_counts)
    variances = np.bincount(bin_of_row, weights=row_errors**2)

    scale = (highs - lows) * total
    x = np.sqrt(lows * (highs - 1))
    y = counts / scale
    error = np.sqrt(variances) / scale
    has_counts = counts > 0
    return Pooled(quantity, x[has_counts], y[has_counts], error[has_counts])


def _pool_jumps(tables: Sequence[Floats]) -> Coefficients:
    """Add up the repeats' tables of jumps, and return a(ρ) and b(ρ) in the bins that have enough jumps.

    If the runs' bins are single values of ρ, the repeats share them. Otherwise each run has bins of its own, and these
    are gathered into common ones. A pooled bin's ρ is the mean of its rows' ρ, weighted by their numbers of jumps.
    """
    row_rho, row_counts, row_sums_d, row_sums_d2, row_sums_d4 = np.concatenate(tables).T

    densities, bin_of_row = np.unique(row_rho.round(_DENSITY_DECIMALS), return_inverse=True)
    if len(densities) > _MAX_DENSITY_BINS:
        edges = np.linspace(densities[0], densities[-1], _POOLED_DENSITY_BINS + 1)
        bin_of_row = np.digitize(row_rho, edges[1:-1])
    has_enough_jumps = np.bincount(bin_of_row, weights=row_counts) >= measured.MIN_JUMPS

    def sum_by_bin(row_values: Floats) -> Floats:
        sums = np.bincount(bin_of_row, weights=row_values).astype(float)
        return sums[has_enough_jumps]

    counts = sum_by_bin(row_counts)
    rho = sum_by_bin(row_counts * row_rho) / counts
    sums_d = sum_by_bin(row_sums_d)
    sums_d2 = sum_by_bin(row_sums_d2)
    sums_d4 = sum_by_bin(row_sums_d4)
    return Coefficients.from_sums(rho, counts.astype(np.int64), sums_d, sums_d2, sums_d4)


# The file of one run


def write_run_tables(path: Path, tables: RunTables) -> None:
    """Write a run's tables atomically, as an .npz archive."""
    with replacing(path) as file:
        np.savez_compressed(file, n_k=tables.n_k, w_k=tables.w_k, jumps=tables.jumps)


def read_run_tables(path: Path) -> RunTables | None:
    """Return a run's tables, or None if their file is absent or damaged."""
    try:
        with np.load(path, allow_pickle=False) as archive:

            def table(name: str) -> Floats:
                return archive[name].astype(float).reshape(-1, _TABLE_WIDTH)

            return RunTables(n_k=table("n_k"), w_k=table("w_k"), jumps=table("jumps"))
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        return None


# The file of the pooled curves


def write_pooled(path: Path, curves_by_point: Mapping[Point, list[Pooled]]) -> None:
    """Write the curves of all points atomically, as CSV. The caller must hold the lock on the sweep's folder."""
    remove_leftovers(path)
    write_csv(path, _CSV_COLUMNS, _csv_rows(curves_by_point))


def read_pooled(path: Path) -> dict[Point, list[Pooled]]:
    """Return the curves that `write_pooled` wrote, or none if there is no file.

    Any other file raises an InputError, because it may be the user's, and the sweep would replace it.
    """
    try:
        with path.open(newline="") as file:
            return _parse_csv(file)
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    except (ValueError, KeyError, csv.Error) as error:
        raise InputError(f"{path} is not in the form that a sweep writes, and would be replaced: rename it") from error


def _csv_rows(curves_by_point: Mapping[Point, list[Pooled]]) -> Iterator[tuple[Any, ...]]:
    for point, curves in curves_by_point.items():
        for curve in curves:
            for x, y, error in zip(curve.x, curve.y, curve.error, strict=True):
                yield (*point, curve.quantity, x, y, error)


def _parse_csv(lines: Iterable[str]) -> dict[Point, list[Pooled]]:
    """Return all four curves of each point. A curve is empty if the file has no rows for it.

    Raises ValueError, KeyError or csv.Error if the lines are not in the form that `write_pooled` writes.
    """
    rows = (row for row in csv.reader(lines) if row)
    header = next(rows, [])
    if tuple(header) != _CSV_COLUMNS:
        raise ValueError("other columns")

    # For each point and quantity, a list of [x, y, error].
    values: dict[Point, dict[str, list[list[float]]]] = {}
    for size, nu, mu, gamma, quantity, x, y, error in rows:
        point = (int(size), float(nu), float(mu), float(gamma))
        if point not in values:
            values[point] = {name: [] for name in _QUANTITIES}
        values[point][quantity].append([float(cell) if cell else math.nan for cell in (x, y, error)])

    return {point: [_curve(name, values[point][name]) for name in _QUANTITIES] for point in values}


def _curve(quantity: str, rows: list[list[float]]) -> Pooled:
    x, y, error = np.reshape(rows, (-1, 3)).T
    return Pooled(quantity, x, y, error)
