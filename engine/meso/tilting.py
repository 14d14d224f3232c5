"""A large ring at any density, from the Markov chain of a small one, by exponential tilting.

Each state of the small ring of L cells is weighted by z^M, where M is its number of occupied cells. z is chosen so that
the mean of M/L is the wanted density ρ. Averages under that weight approach those of a large ring at that density.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from engine.arrays import Floats
from engine.meso.chain import Chain

# ln z is sought within this distance of zero, which reaches densities within 10⁻¹² of 0 and 1.
_MAX_LOG_Z = 30.0


class PerCell(NamedTuple):
    """The mean per cell of a quantity, with its first and second derivatives with respect to ρ."""

    value: Floats
    slope: Floats
    curvature: Floats


class Tilted:
    """Averages over the chain under the weight z^M, at each density in `rho`.

    The methods take a table of `Chain`, whose first axis is M. The first axis of their results is the density.
    `chi` is χ = var(M)/L at each density.
    """

    def __init__(self, chain: Chain, rho: Floats) -> None:
        self.chain = chain
        self.rho = rho
        self.occupancy = np.arange(chain.cells + 1.0)  # M
        log_z = find_root(self._density_residual, (-_MAX_LOG_Z, _MAX_LOG_Z), args=(rho,)).x
        self._z_powers = self._powers_of_z(log_z)
        self._deviation = self.occupancy - rho[:, None] * chain.cells  # δ = M − Lρ, as [density, M]
        self.chi = self._mean_with_deviation(chain.weight, 2) / chain.cells

    def mean(self, table: Floats) -> Floats:
        """Return the mean of a quantity over all steps: Σ z^M table[M] / Σ z^M weight[M]."""
        return self._mean(table, self.chain.weight)

    def mean_after(self, table: Floats) -> Floats:
        """Return the mean of a quantity over the states just after an avalanche, with the same z."""
        return self._mean(table, self.chain.weight_after)

    def per_cell(self, table: Floats) -> PerCell:
        """Return f = <X>/L and its derivatives with respect to ρ, for a quantity X whose table has a single column.

        Derivatives with respect to ln z are joint cumulants with M, and dρ/d ln z = χ. So, with δ = M − Lρ,

            f′ = <Xδ>/(Lχ)
            f″ = (<Xδ²> − <X>·Lχ − f′·<δ³>)/(Lχ²)
        """
        cells = self.chain.cells
        mean_x = self.mean(table)
        mean_x_delta = self._mean_with_deviation(table, 1)
        mean_x_delta_squared = self._mean_with_deviation(table, 2)
        mean_delta_cubed = self._mean_with_deviation(self.chain.weight, 3)

        slope = mean_x_delta / (cells * self.chi)
        third_cumulant = mean_x_delta_squared - mean_x * cells * self.chi
        curvature = (third_cumulant - slope * mean_delta_cubed) / (cells * self.chi**2)
        return PerCell(mean_x / cells, slope, curvature)

    def _powers_of_z(self, log_z: Floats) -> Floats:
        """Return z^M as [density, M], divided by the common factor z^(L/2), which keeps it in range."""
        return np.exp(log_z[..., None] * (self.occupancy - self.chain.cells / 2))

    def _density_residual(self, log_z: Floats, rho: Floats) -> Floats:
        """Return by how much the mean of M/L under this weight exceeds `rho`."""
        weights = self._powers_of_z(log_z) * self.chain.weight
        mean_occupancy = weights @ self.occupancy / weights.sum(axis=-1)
        return mean_occupancy / self.chain.cells - rho

    def _mean(self, table: Floats, weight: Floats) -> Floats:
        weighted_sum = self._z_powers @ table
        total_weight = self._z_powers @ weight
        # Transposing puts the density last, so that this works for a table with or without columns.
        return np.asarray(weighted_sum.T / total_weight).T

    def _mean_with_deviation(self, table: Floats, power: int) -> Floats:
        """Return <X·δ^power> for the quantity X of this table. The table `chain.weight` stands for X = 1."""
        weighted_sum = (self._z_powers * self._deviation**power) @ table
        total_weight = self._z_powers @ self.chain.weight
        return np.asarray(weighted_sum / total_weight)
