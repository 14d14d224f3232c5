"""The `exact` theory: the chain itself on a small ring, and its limit where small rings agree."""

from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from engine.arrays import Floats
from engine.checks import MAX_SIZE
from engine.errors import NoTheory
from engine.macro import ito
from engine.meso import chain
from engine.meso.chain import MAX_CELLS, Chain
from engine.meso.tilting import Tilted
from engine.rule import Rule
from engine.theories import approximate
from engine.theories.base import LARGEST, NOTHING, Averages, Curves, Theory

RINGS = (MAX_CELLS - 4, MAX_CELLS - 2, MAX_CELLS)
# The terms in 1/N² are left out. They are 2% of b at N = 100, and 8% here.
MIN_ITO_SIZE = 50

# How closely the two largest rings must agree: at equilibrium, and in b away from it.
_AGREEMENT = 2e-4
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
    if (disagreement := np.abs(values[1] / values[2] - 1)[:3].max()) > _AGREEMENT:
        if rule.gamma == 1:
            return _closed_forms(size, rule)
        raise NoTheory(
            f"exact needs N ≤ {MAX_CELLS} for this rule, as rings of {RINGS[1]} and {RINGS[2]} cells differ by "
            f"{disagreement:.2%}"
        )
    empty = [each.empty_clusters.sum(axis=0) / each.cells for each in chains]
    method = (
        f"the Markov chain on rings of up to {MAX_CELLS} cells, extrapolated; the last two differ by {disagreement:.0e}"
    )
    averages = Averages(*_limit(values).tolist())._asdict()
    limit = Theory(
        model="exact", size=size, rule=rule, method=method, **averages, n_k=_with_tail(n_k), empty_n_k=_agreed(empty)
    )
    if not rule.is_paper:
        return replace(limit, gaps=approximate.ONLY_EQUILIBRIUM)
    if size is not None and size < MIN_ITO_SIZE:
        why = (
            f"rings of {MAX_CELLS + 1} to {MIN_ITO_SIZE - 1} cells are too large to solve, and too small for 1/N terms"
        )
        return replace(limit, gaps=why)
    grid = np.arange(5, 100) / 100
    coarse, fine = (_tilted_values(each, None, grid).b for each in chains[1:])
    trusted = grid[np.cumprod(np.abs(coarse / fine - 1) < _CURVE_AGREEMENT, dtype=bool)]
    span = (float(trusted[0]), float(trusted[-1]))
    return replace(limit, curves=partial(_large_ring_curves, chains, size, span), valid_range=span)


def _closed_forms(size: int | None, rule: Rule) -> Theory:
    known = approximate.solve("paper", size, rule)
    why = "for γ = 1 only the averages are exact, as small rings disagree on n_k"
    gaps = why if len(known.n_k) else known.gaps
    method = "closed forms for γ = 1"
    return replace(known, model="exact", method=method, second_moment=nan, n_k=NOTHING, empty_n_k=NOTHING, gaps=gaps)


def _small_ring(solved: Chain, rule: Rule) -> Theory:
    cells = solved.cells
    n_k, empty = solved.clusters.sum(axis=0) / cells, solved.empty_clusters.sum(axis=0) / cells
    method = f"the Markov chain on the ring of {cells} cells"
    fullest_after_an_avalanche = float(np.flatnonzero(solved.weight_after)[-1])
    return Theory(
        model="exact",
        size=cells,
        rule=rule,
        method=method,
        **Averages.of(n_k, rule)._asdict(),
        n_k=n_k,
        empty_n_k=empty,
        curves=partial(_small_ring_curves, solved),
        valid_range=(0.0, fullest_after_an_avalanche / cells),
    )


def _small_ring_curves(solved: Chain, rho: Floats) -> Curves:
    """Exact at each ρ = M/N, and straight in between."""
    k, occupancy = np.arange(1, solved.cells + 1), np.arange(solved.cells + 1)

    def along(values: Floats) -> Floats:
        known = np.isfinite(values)
        places, wanted = occupancy[known], np.round(rho * solved.cells, 9)
        return np.asarray(np.interp(wanted, places, values[known], left=nan, right=nan))

    n_k = np.column_stack([along(column / solved.weight / solved.cells) for column in solved.clusters.T])
    a, b = along(solved.jump / solved.weight_after), along(solved.jump_squared / solved.weight_after)
    return Curves(rho, n_k=n_k, n=n_k.sum(axis=1), mean_avalanche=n_k @ k**2 / rho, a=a, b=b)


def _large_ring_curves(chains: list[Chain], size: int | None, span: tuple[float, float], rho: Floats) -> Curves:
    inside = np.clip(rho, *span)
    rings = [_tilted_values(each, size, inside) for each in chains]
    known = np.where(inside == rho, 1, nan)
    scalars = ("n", "mean_avalanche", "a", "b")
    limits = {name: _limit(np.array([getattr(ring, name) for ring in rings])) * known for name in scalars}
    n_k = np.array([_with_tail([ring.n_k[i] for ring in rings]) for i in range(len(rho))])
    return Curves(rho, n_k=n_k * known[:, None], **limits)


def _tilted_values(solved: Chain, size: int | None, rho: Floats) -> Curves:
    """The curves by one ring's account."""
    tilted, k = Tilted(solved, rho), np.arange(1, solved.cells + 1)
    n_k = tilted.mean(solved.clusters) / solved.cells
    if size is None:
        a, b = ito.drift(rho, n_k @ k**2), ito.diffusion(rho, n_k @ k**2, n_k @ k**3)
    else:
        a, b = ito.finite_ring(tilted, size)
        # The weight z^M lets the density scatter, which a ring with exactly Nρ cells does not.
        bends = np.column_stack([tilted.per_cell(column)[2] for column in solved.clusters.T])
        n_k *= np.exp(-tilted.chi[:, None] * bends / (2 * size * n_k))
    return Curves(rho, n_k=n_k, n=n_k.sum(axis=1), mean_avalanche=n_k @ k**2 / rho, a=a, b=b)


def _limit(rings: Floats) -> Floats:
    """The limit of three rings' values, by Aitken's Δ² where they close in geometrically."""
    first, second = rings[1] - rings[0], rings[2] - rings[1]
    ratio = np.divide(second, first, out=np.zeros_like(first), where=np.abs(second) < 0.6 * np.abs(first))
    return np.asarray(rings[2] + second * ratio / (1 - ratio))


def _agreed(rings: list[Floats]) -> Floats:
    """The limit of a distribution, for the sizes on which the rings agree, and at least the first four."""
    table = np.array([values[: RINGS[0] - 2] for values in rings])
    agreeing = np.abs(table[1] - table[2]) <= _AGREEMENT * table[2]
    return _limit(table)[: max(4, int(np.cumprod(agreeing).sum()))]


def _with_tail(rings: list[Floats]) -> Floats:
    """The same, continued to LARGEST with its last ratio: by then the ratios have all but settled."""
    head = _agreed(rings)
    ratio = head[-1] / head[-2] if head[-2] else 0.0
    return np.concatenate([head, head[-1] * ratio ** np.arange(1, LARGEST - len(head) + 1)])
