"""The kinetic equation: how n_k grows on a large ring that starts empty. Time is in steps per cell.

It counts the gains and losses of clusters as eqs. (9)–(17) of the paper do, but keeps the empty 1-clusters h as an
unknown in place of eq. (18). So it too assumes that neighbouring clusters are independent, and it ends on the steady
state of `balance`.

The state of the equation is the array (h, n₁, n₂, …).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from engine.arrays import Floats
from engine.rule import Rule

# The largest cluster size that is followed, by default.
MAX_SIZES = 4096

_INITIAL_SIZES = 32
# More sizes are followed once k²·n_k of the largest exceeds this. It is about the error that ρ then has.
_NEGLIGIBLE_TAIL = 1e-7
# The equation has settled when no rate of change, divided by ν, exceeds this share of n.
_SETTLED_RATE = 1e-10
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-14  # For an n of order 1.


@dataclass(frozen=True, eq=False)
class Filling:
    """A ring that fills up from empty, at each `time`, which is the first axis of every array.

    The values are NaN once the clusters have outgrown the sizes that are followed.
    """

    time: Floats
    n_k: Floats  # [time, k − 1]

    @property
    def rho(self) -> Floats:
        """The density, ρ = Σ k n_k."""
        return self.moment(1)

    @property
    def n(self) -> Floats:
        """The clusters per cell, n = Σ n_k."""
        return self.moment(0)

    def moment(self, order: int) -> Floats:
        """Return Σ k^order n_k at each time."""
        k = np.arange(1.0, self.n_k.shape[1] + 1)
        return np.einsum("tk,k->t", self.n_k, k**order)


def rates(_time: float, state: Floats, nu: float, mu_k: Floats) -> Floats:
    """Return the time derivative of the state (h, n₁, n₂, …). With p_k = n_k/n and A = Σ μ_k k n_k, it is

    dh/dt   = 2ν(n − h) − νh − 2(h/n)A
    dn₁/dt  = ν(1 − ρ − 2n + h) − (2ν + μ₁) n₁
    dn_k/dt = 2ν(1 − h/n) n_{k−1} + νh Σ_{j=1}^{k−2} p_j p_{k−1−j} − (2ν + k μ_k) n_k
    """
    h = state[0]
    n_k = state[1:]
    k = np.arange(1, len(state))
    n = n_k.sum()
    rho = k @ n_k
    avalanche_rate = (mu_k * k) @ n_k  # A
    if n > 0:
        p_k = n_k / n
        h_over_n = h / n
    else:  # The ring is empty.
        p_k = n_k
        h_over_n = 0.0

    gains = np.zeros_like(n_k)
    gains[0] = 1 - rho - 2 * n + h  # A cell with no occupied neighbour fills, eq. (14).
    gains[1:] += 2 * (1 - h_over_n) * n_k[:-1]  # A cell beside one cluster fills, eq. (10).
    gains[2:] += h * np.convolve(p_k, p_k)[: len(n_k) - 2]  # A cell between two clusters fills, eq. (11).
    losses = (2 * nu + k * mu_k) * n_k  # A cluster grows or topples, eq. (9).

    dn_dt = nu * gains - losses
    dh_dt = 2 * nu * (n - h) - nu * h - 2 * h_over_n * avalanche_rate  # Eqs. (16) and (17).
    return np.append(dh_dt, dn_dt)


def from_empty(rule: Rule, time: Floats, max_sizes: int = MAX_SIZES) -> Filling:
    """Solve the kinetic equation at these times, which may be in any order.

    It begins with few cluster sizes, and doubles their number whenever the clusters outgrow them, up to `max_sizes`.
    """
    end = float(time.max(initial=0))
    now = 0.0
    state = np.zeros(1 + _INITIAL_SIZES)
    states = np.zeros((len(time), 1 + max_sizes))  # The state at each of the times.

    while now < end:
        solution = _integrate(rule, state, now, end)
        is_covered = (time > now) & (time <= solution.t[-1])
        if is_covered.any():
            states[is_covered, : len(state)] = solution.sol(time[is_covered]).T
        now = float(solution.t[-1])
        state = solution.y[:, -1]

        _, settling_times = solution.t_events
        if len(settling_times) > 0:
            states[time > now, : len(state)] = state
            break
        if now < end:
            size_count = len(state) - 1
            if size_count >= max_sizes or not solution.success:
                states[time > now] = np.nan
                break
            state = np.pad(state, (0, size_count))

    n_k = states[:, 1 : len(state)]
    return Filling(time, np.maximum(n_k, 0))


def _integrate(rule: Rule, state: Floats, start: float, end: float) -> Any:
    """Integrate from `start` until `end`, or until the clusters outgrow the state's sizes, or the state settles.

    Returns the result of `solve_ivp`. Its `t_events` has the times of outgrowing and of settling, in that order.
    """
    events: list[Any] = [_tail_excess, _rate_excess]
    for event in events:
        event.terminal = True

    mu_k = rule.toppling(np.arange(1, len(state)))
    # Where avalanches far outpace fills, n is only about ν/μ₁.
    scale_of_n = rule.nu / max(mu_k[0], rule.nu)
    arguments: Any = (rule.nu, mu_k)
    return solve_ivp(
        rates,
        (start, end),
        state,
        method="LSODA",
        dense_output=True,
        events=events,
        args=arguments,
        rtol=_RELATIVE_TOLERANCE,
        atol=_ABSOLUTE_TOLERANCE * scale_of_n,
    )


def _tail_excess(_time: float, state: Floats, _nu: float, _mu_k: Floats) -> float:
    """Return a number that rises through zero when the largest size that is followed stops being negligible."""
    return float(state[-1] * len(state) ** 2 - _NEGLIGIBLE_TAIL)


def _rate_excess(time: float, state: Floats, nu: float, mu_k: Floats) -> float:
    """Return a number that falls through zero when the state has settled."""
    fastest_rate = np.abs(rates(time, state, nu, mu_k)).max()
    n = state[1:].sum()
    return float(fastest_rate / nu - _SETTLED_RATE * n)
