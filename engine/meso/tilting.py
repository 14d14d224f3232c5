"""A large ring at any density, from a small one: weight each state by z^M, with z giving that density."""

import numpy as np
from scipy.optimize.elementwise import find_root

from engine.arrays import Floats
from engine.meso.chain import Chain

# ln z is sought within this of zero, which reaches densities within 10⁻¹² of 0 and 1.
_LOG_Z = 30.0


class Tilted:
    """Averages over the chain under the weight z^M, at each density of `rho`: the first axis of results."""

    def __init__(self, chain: Chain, rho: Floats) -> None:
        self.chain, self.rho = chain, rho
        self.occupancy = np.arange(chain.cells + 1.0)
        log_z = find_root(self._surplus, (-_LOG_Z, _LOG_Z), args=(rho,)).x
        self._powers = self._powers_of(log_z)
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

    def _powers_of(self, log_z: Floats) -> Floats:
        """z^M as [density, M], over a common factor that keeps it in range."""
        return np.exp(log_z[..., None] * (self.occupancy - self.chain.cells / 2))

    def _surplus(self, log_z: Floats, rho: Floats) -> Floats:
        """By how much the density under this weight exceeds `rho`."""
        weights = self._powers_of(log_z) * self.chain.weight
        return weights @ self.occupancy / weights.sum(axis=-1) / self.chain.cells - rho

    def _moment(self, table: Floats, order: int) -> Floats:
        return np.asarray((self._powers * self._excess**order) @ table / (self._powers @ self.chain.weight))
