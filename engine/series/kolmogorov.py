"""The mean and the mean square of x after a finite time, from the backward Kolmogorov equation.

For dx = a dt + √b dW, the expectation u(x, t) of f(x) after a time t, starting from x, obeys

    ∂u/∂t = L u = a ∂u/∂x + (b/2) ∂²u/∂x²,    u(x, 0) = f(x).

On a grid of spacing δ, L is a random walk that jumps up at the rate (b/δ + a)/2δ and down at the rate (b/δ − a)/2δ,
and is reflected at the ends. It is integrated by the Crank–Nicolson method, for f = x and f = x².
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel

# The first of the times is reached in this many Crank–Nicolson steps, and each later one in a single step.
_FIRST_SUBSTEPS = 16


class _Work(NamedTuple):
    """The kernel's arrays, with an entry for each point of the grid."""

    rate_up: Floats
    rate_down: Floats
    u: Floats
    ratios: Floats  # The Thomas algorithm's modified upper diagonal, with its sign changed.
    swept: Floats  # Its modified right-hand side.


def moments_after(times: Floats, grid: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return <x> and <x²> after each of the rising `times`, starting from each point of the even grid.

    `a` and `b` have a row for each of several equations, and b must be at least |a| times the grid's spacing. The axes
    of both results are the equation, the time and the starting point.
    """
    moments = np.empty((len(a), len(times), 2, len(grid)))
    work = _Work(*np.empty((len(_Work._fields), len(grid))))
    _solve(grid, np.ascontiguousarray(a), np.ascontiguousarray(b), times, work, moments)
    return moments[:, :, 0], moments[:, :, 1]


@kernel
def _solve(grid: Floats, a: Floats, b: Floats, times: Floats, work: _Work, moments: Floats) -> None:
    """Fill `moments`, whose axes are the equation, the time, the power of x minus one, and the starting point."""
    spacing = grid[1] - grid[0]
    for row in range(len(a)):
        for i in range(len(grid)):
            work.rate_up[i] = (b[row, i] / spacing + a[row, i]) / (2 * spacing)
            work.rate_down[i] = (b[row, i] / spacing - a[row, i]) / (2 * spacing)
        work.rate_up[-1] = 0.0
        work.rate_down[0] = 0.0

        for power in range(1, 3):
            for i in range(len(grid)):
                work.u[i] = grid[i] if power == 1 else grid[i] * grid[i]
            for k in range(len(times)):
                if k == 0:
                    for _ in range(_FIRST_SUBSTEPS):
                        _crank_nicolson_step(work, times[0] / (2 * _FIRST_SUBSTEPS))
                else:
                    _crank_nicolson_step(work, (times[k] - times[k - 1]) / 2)
                for i in range(len(grid)):
                    moments[row, k, power - 1, i] = work.u[i]


@inlined
def _crank_nicolson_step(work: _Work, half_step: float) -> None:
    """Advance u by twice `half_step`.

    The implicit half step is the tridiagonal system (1 − half_step·L) m = u, which the Thomas algorithm solves. The
    explicit half step then gives 2m − u.
    """
    ratio = 0.0
    swept = 0.0
    for i in range(len(work.u)):
        up = work.rate_up[i]
        down = work.rate_down[i]
        inverse_pivot = 1 / (1 + half_step * (up + down - down * ratio))
        ratio = half_step * up * inverse_pivot
        swept = (work.u[i] + half_step * down * swept) * inverse_pivot
        work.ratios[i] = ratio
        work.swept[i] = swept

    midpoint = 0.0
    for i in range(len(work.u) - 1, -1, -1):
        midpoint = work.swept[i] + work.ratios[i] * midpoint
        work.u[i] = 2 * midpoint - work.u[i]
