"""The kinetic equation: how n_k grows from the empty ring. Time is in steps per cell, and the ring is large.

It counts the gains and losses of clusters as eqs. (9)–(13) do, and keeps the empty 1-clusters h as an unknown
in place of (18). So it too takes neighbouring clusters to be independent, and it ends on the steady state
of `balance`. docs/model.md writes it out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from engine.arrays import Floats
from engine.rule import Rule

MAX_SIZES = 4096

_FIRST_SIZES = 32
# More sizes are followed once k²·n_k of the largest exceeds this. It is about the error that ρ then has.
_NEGLIGIBLE_TAIL = 1e-7
# The equation has settled when no rate of change, over ν, exceeds this share of n.
_SETTLED = 1e-10


@dataclass(frozen=True, eq=False)
class Filling:
    """The ring at each `time`, the first axis of every array. NaN once clusters have outgrown the sizes followed."""

    time: Floats
    n_k: Floats

    @property
    def rho(self) -> Floats:
        return self.moment(1)

    @property
    def n(self) -> Floats:
        return self.moment(0)

    def moment(self, order: int) -> Floats:
        return np.einsum("tk,k->t", self.n_k, np.arange(1.0, self.n_k.shape[1] + 1) ** order)


def rates(_time: float, state: Floats, nu: float, mu_k: Floats) -> Floats:
    """The time derivative of the state (h, n₁, n₂, …)."""
    h, n_k, k = state[0], state[1:], np.arange(1, len(state))
    n, rho, avalanches = n_k.sum(), k @ n_k, (mu_k * k) @ n_k
    p_k, h_over_n = (n_k / n, h / n) if n > 0 else (n_k, 0.0)
    gains = np.zeros_like(n_k)
    gains[0] = 1 - rho - 2 * n + h  # A cell with no occupied neighbour fills,
    gains[1:] += 2 * (1 - h_over_n) * n_k[:-1]  # or one beside a cluster,
    gains[2:] += h * np.convolve(p_k, p_k)[: len(n_k) - 2]  # or one between two.
    return np.append(2 * nu * (n - h) - nu * h - 2 * h_over_n * avalanches, nu * gains - (2 * nu + k * mu_k) * n_k)


def from_empty(rule: Rule, time: Floats, most_sizes: int = MAX_SIZES) -> Filling:
    """Solve the equation at these times. The sizes followed are doubled as the clusters grow, up to `most_sizes`."""

    def tail_grows(_time: float, state: Floats, *_: object) -> float:
        return float(state[-1] * len(state) ** 2 - _NEGLIGIBLE_TAIL)

    def settles(time: float, state: Floats, nu: float, mu_k: Floats) -> float:
        return float(np.abs(rates(time, state, nu, mu_k)).max() / nu - _SETTLED * state[1:].sum())

    events: list[Any] = [tail_grows, settles]
    for event in events:
        event.terminal = True
    state, now, end = np.zeros(1 + _FIRST_SIZES), 0.0, float(time.max(initial=0))
    found = np.zeros((len(time), 1 + most_sizes))
    # Where avalanches far outpace fills, n is about ν/μ₁.
    precision = 1e-14 * min(1.0, rule.nu / max(rule.toppling(np.array([1]))[0], rule.nu))
    while now < end:
        arguments: Any = (rule.nu, rule.toppling(np.arange(1, len(state))))
        solved = solve_ivp(
            rates,
            (now, end),
            state,
            "LSODA",
            dense_output=True,
            events=events,
            args=arguments,
            rtol=1e-9,
            atol=precision,
        )
        assert solved.sol is not None and solved.t_events is not None
        if (covered := (time > now) & (time <= solved.t[-1])).any():
            found[covered, : len(state)] = solved.sol(time[covered]).T
        state, now = solved.y[:, -1], float(solved.t[-1])
        if len(solved.t_events[1]):
            found[time > now, : len(state)] = state
            break
        if now < end and (len(state) > most_sizes or not solved.success):
            found[time > now] = np.nan
            break
        state = np.pad(state, (0, len(state) - 1 if now < end else 0))
    return Filling(time, np.maximum(found[:, 1 : len(state)], 0))
