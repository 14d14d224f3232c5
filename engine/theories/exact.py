"""The `exact` theory: the chain itself on a small ring, and its limit wherever small rings point to one."""

from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from engine.arrays import Floats
from engine.checks import MAX_SIZE
from engine.errors import NoTheory
from engine.macro import ito
from engine.macro.ito import Jumps
from engine.meso import chain
from engine.meso.chain import MAX_CELLS, Chain
from engine.meso.extrapolation import RINGS, limit, uncertainty
from engine.meso.tilting import Tilted
from engine.rule import Rule
from engine.theories import approximate
from engine.theories.accuracy import TRUSTED, Misses, amount, in_words
from engine.theories.base import LARGEST, NOTHING, Averages, Curves, CurveSource, Theory

# The terms in 1/N² are left out. Under the paper's rule they are 2% of b at N = 100, and 8% here.
MIN_ITO_SIZE = 50

# The limit is offered if it is this certain of ρ, <i> and <w>.
_GOOD_ENOUGH = 2e-3
# n_k is taken from the rings as far as the two largest agree this well, and continued with its last ratio.
_PAPER_AGREEMENT, _OTHER_AGREEMENT = 2e-4, 1e-2
# The paper's rule has curves where they agree this well on b. Others have them where b can be trusted.
_CURVE_AGREEMENT = 5e-3


def solve(size: int | None, rule: Rule) -> Theory:
    if size is not None and size <= MAX_CELLS:
        return _small_ring(chain.solve(size, rule), rule)
    sizes = np.append(np.arange(MAX_CELLS, max(MAX_CELLS, len(rule.table)) + 1), size or MAX_SIZE)
    rates = sizes * rule.toppling(sizes)
    if rates.min() < rates[0] / 2:
        raise NoTheory(f"exact needs N ≤ {MAX_CELLS} for this rule, as long clusters outlive short ones")

    chains = [chain.solve(cells, rule) for cells in RINGS]
    n_k = [each.clusters.sum(axis=0) / each.cells for each in chains]
    values = np.array([Averages.of(each, rule) for each in n_k])
    averages, errors = Averages(*limit(values).tolist()), Averages(*uncertainty(values, size).tolist())
    doubt = max(
        errors.rho_eq / averages.rho_eq,
        errors.mean_cluster / averages.mean_cluster,
        errors.mean_avalanche / averages.mean_avalanche,
    )
    if doubt > _GOOD_ENOUGH:
        if rule.gamma == 1:
            return _closed_forms(size, rule)
        raise NoTheory(
            f"exact needs N ≤ {MAX_CELLS} for this rule, as rings of up to {MAX_CELLS} cells differ too much to "
            f"extrapolate: the averages would be uncertain by {in_words(doubt)}"
        )

    agreement = _PAPER_AGREEMENT if rule.is_paper else _OTHER_AGREEMENT
    clusters, misses = _with_tail(n_k, agreement)
    found = Theory(
        model="exact",
        size=size,
        rule=rule,
        method=f"the Markov chain on rings of up to {MAX_CELLS} cells, extrapolated",
        **averages._asdict(),
        n_k=clusters,
        empty_n_k=_agreed([each.empty_clusters.sum(axis=0) / each.cells for each in chains], agreement)[0],
        n_k_miss=misses,
        remark=f"ρ_eq is within {amount(errors.rho_eq)}, and n, <i> and <w> within {in_words(2 * doubt)}",
    )
    if size is not None and size < MIN_ITO_SIZE:
        rings = f"rings of {MAX_CELLS + 1} to {MIN_ITO_SIZE - 1} cells"
        return replace(found, gaps=f"{rings} are too large to solve, and too small for 1/N terms")
    return replace(found, make_curves=partial(_LargeRing, chains, size, rule, averages.rho_eq, agreement))


def _closed_forms(size: int | None, rule: Rule) -> Theory:
    known = approximate.solve("paper", size, rule)
    if not len(known.n_k):
        return replace(known, model="exact", method="closed forms for γ = 1")
    return replace(
        known,
        model="exact",
        method="closed forms for γ = 1",
        second_moment=nan,
        n_k=NOTHING,
        empty_n_k=NOTHING,
        n_k_miss=NOTHING,
        remark="ρ_eq, n, <i> and <w> are exact for a large ring",
        make_curves=None,
        gaps="for γ = 1 only the averages are exact, as small rings disagree on n_k",
    )


def _small_ring(solved: Chain, rule: Rule) -> Theory:
    cells = solved.cells
    n_k = solved.clusters.sum(axis=0) / cells
    return Theory(
        model="exact",
        size=cells,
        rule=rule,
        method=f"the Markov chain on the ring of {cells} cells",
        **Averages.of(n_k, rule)._asdict(),
        n_k=n_k,
        empty_n_k=solved.empty_clusters.sum(axis=0) / cells,
        n_k_miss=np.zeros(cells),
        remark="every value is exact for this ring, but for rounding",
        make_curves=partial(_SmallRing, solved),
    )


class _SmallRing(CurveSource):
    """Exact at each ρ = M/N, and straight in between."""

    knows_the_size = True

    def __init__(self, solved: Chain) -> None:
        self._solved = solved
        fullest_after_an_avalanche = float(np.flatnonzero(solved.weight_after)[-1])
        self.valid_range = (0.0, fullest_after_an_avalanche / solved.cells)

    def at(self, rho: Floats) -> Curves:
        solved = self._solved
        k, occupancy = np.arange(1, solved.cells + 1), np.arange(solved.cells + 1)

        def along(values: Floats) -> Floats:
            known = np.isfinite(values)
            wanted = np.round(rho * solved.cells, 9)
            return np.asarray(np.interp(wanted, occupancy[known], values[known], left=nan, right=nan))

        n_k = np.column_stack([along(column / solved.weight / solved.cells) for column in solved.clusters.T])
        a, b = along(solved.jump / solved.weight_after), along(solved.jump_squared / solved.weight_after)
        none = np.zeros(len(rho))
        misses = Misses(n_k=none, averages=none, a=none, b=none)
        return Curves(rho, n_k=n_k, n=n_k.sum(axis=1), mean_avalanche=n_k @ k**2 / rho, a=a, b=b, misses=misses)


class _LargeRing(CurveSource):
    """The tilted chain, extrapolated. It has terms in 1/N where every cluster has the same μ."""

    def __init__(self, chains: list[Chain], size: int | None, rule: Rule, rho_eq: float, agreement: float) -> None:
        self._chains, self._size, self._rule, self._agreement = chains, size, rule, agreement
        self.knows_the_size = size is not None and not (rule.gamma or rule.table)
        grid = np.arange(5, 100) / 100
        if not rule.is_paper:
            grid = np.union1d(grid, np.minimum(rho_eq * np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 3]), 0.99))
        b = np.array([self._by_one_ring(each, grid, None)["b"] for each in chains])
        self._grid, self._doubts = grid, uncertainty(b, size) / limit(b)
        good = np.abs(b[-2] / b[-1] - 1) < _CURVE_AGREEMENT if rule.is_paper else self._doubts < TRUSTED
        centre = int(np.argmin(np.abs(grid - rho_eq)))
        if not good[centre]:
            raise NoTheory(f"rings of up to {MAX_CELLS} cells disagree on b under this rule")
        low = centre + 1 - int(np.cumprod(good[centre::-1]).sum())
        high = centre - 1 + int(np.cumprod(good[centre:]).sum())
        self.valid_range = (float(grid[low]), float(grid[high]))

    def at(self, rho: Floats) -> Curves:
        inside = np.clip(rho, *self.valid_range)
        size = self._size if self.knows_the_size else None
        rings = [self._by_one_ring(each, inside, size) for each in self._chains[-3:]]
        known = np.where(inside == rho, 1, nan)
        limits = {
            name: limit(np.array([ring[name] for ring in rings])) * known for name in ("n", "mean_avalanche", "a", "b")
        }
        n_k = np.array([_with_tail([ring["n_k"][i] for ring in rings], self._agreement)[0] for i in range(len(rho))])
        return Curves(rho, n_k=n_k * known[:, None], **limits, misses=self._misses(inside, limits["a"]))

    def _misses(self, rho: Floats, a: Floats) -> Misses:
        doubt = np.interp(rho, self._grid, self._doubts)
        try:
            ring_a, ring_b = approximate.ring_misses(self._size, self._rule, rho, a)
        except NoTheory:  # There is nothing to estimate the effect of the ring's size from.
            ring_a = ring_b = np.full(len(rho), 0.0 if self._size is None else np.inf)
        if self.knows_the_size:  # What remains is of the next order.
            ring_a, ring_b = ring_a * ring_b, ring_b**2 / 2
        return Misses(n_k=doubt + ring_b, averages=doubt + ring_b / 4, a=doubt + ring_a, b=doubt + ring_b)

    def _by_one_ring(self, solved: Chain, rho: Floats, size: int | None) -> dict[str, Floats]:
        tilted, k = Tilted(solved, rho), np.arange(1, solved.cells + 1)
        n_k = tilted.mean(solved.clusters) / solved.cells
        if size is None:
            jumps = Jumps.of(rho, n_k, self._rule)
            a, b = jumps.drift, jumps.diffusion
        else:
            a, b = ito.finite_ring(tilted, size, self._rule.mu / self._rule.nu)
            # The weight z^M lets the density scatter, which a ring with exactly Nρ cells does not.
            bends = np.column_stack([tilted.per_cell(column)[2] for column in solved.clusters.T])
            n_k *= np.exp(-tilted.chi[:, None] * bends / (2 * size * n_k))
        return {"n_k": n_k, "n": n_k.sum(axis=1), "mean_avalanche": n_k @ k**2 / rho, "a": a, "b": b}


def _agreed(rings: list[Floats], agreement: float) -> tuple[Floats, Floats]:
    """The limit of a distribution, where the rings agree and for four sizes at least; and how far they differ."""
    table = np.array([values[: MAX_CELLS - 6] for values in rings[-3:]])
    with np.errstate(divide="ignore", invalid="ignore"):
        differences = np.nan_to_num(np.abs(table[1] / table[2] - 1))
    length = max(4, int(np.cumprod(differences <= agreement).sum()))
    return limit(table)[:length], differences[:length]


def _with_tail(rings: list[Floats], agreement: float) -> tuple[Floats, Floats]:
    """The same, continued to LARGEST with its last ratio; and its misses, which grow as the ratio still drifts."""
    head, misses = _agreed(rings, agreement)
    if not head[-3:].all():
        return np.pad(head, (0, LARGEST - len(head))), np.pad(misses, (0, LARGEST - len(head)))
    ratio, beyond = head[-1] / head[-2], np.arange(1, LARGEST - len(head) + 1)
    drift = abs(ratio / (head[-2] / head[-3]) - 1) + misses[-1]
    return np.append(head, head[-1] * ratio**beyond), np.append(misses, np.expm1(np.minimum(4 * drift * beyond, 50)))
