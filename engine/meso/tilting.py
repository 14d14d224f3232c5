"""A large ring at any density, from a small one: weight each state by z^M, with z giving that density."""

import numpy as np

from engine.arrays import Floats
from engine.meso.chain import Chain

_BISECTIONS = 60
_LOG_Z = 30.0


class Tilted:
    """Averages over the chain under the weight z^M, at each density of `rho`: the first axis of results."""

    def __init__(self, chain: Chain, rho: Floats) -> None:
        self.chain, self.rho = chain, rho
        self.occupancy = np.arange(chain.cells + 1.0)
        low, high = np.full(len(rho), -_LOG_Z), np.full(len(rho), _LOG_Z)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            self._powers = np.exp(middle[:, None] * (self.occupancy - chain.cells / 2))
            dense = self.mean(chain.weight * self.occupancy) > rho * chain.cells
            low, high = np.where(dense, low, middle), np.where(dense, middle, high)
        self._excess = self.occupancy - rho[:, None] * chain.cells
        self.chi = self._moment(chain.weight, 2) / chain.cells  # var(M)/L

    def mean(self, table: Floats) -> Floats:
        """The mean of a quantity, given its table over M in the steady state."""
        return np.asarray((self._powers @ table).T / (self._powers @ self.chain.weight)).T

    def mean_after(self, table: Floats) -> Floats:
        """The same over the states just after an avalanche."""
        return np.asarray((self._powers @ table).T / (self._powers @ self.chain.weight_after)).T

    def per_cell(self, table: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean per cell of a quantity with one column, and its first two derivatives by ρ.

        Derivatives by ln z are cumulants with M, and dρ/d ln z = χ.
        """
        cells, weight = self.chain.cells, self.chain.weight
        mean = self.mean(table)
        slope = self._moment(table, 1) / (cells * self.chi)
        bend = self._moment(table, 2) - mean * cells * self.chi - slope * self._moment(weight, 3)
        return mean / cells, slope, bend / (cells * self.chi**2)

    def _moment(self, table: Floats, order: int) -> Floats:
        return np.asarray((self._powers * self._excess**order) @ table / (self._powers @ self.chain.weight))
