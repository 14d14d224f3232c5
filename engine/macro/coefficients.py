"""The histogram method: drift and diffusion of dx = a dt + √b dW from binned increments."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints


@dataclass(frozen=True)
class Coefficients:
    """a(x) = <Δx>/dt and b(x) = <Δx²>/dt: raw moments of the increments that start in each bin.

    `x` is the mean starting value in the bin. Errors are standard errors: in a Markov series the
    increments from one narrow bin are uncorrelated, however slowly the series itself moves.
    """

    x: Floats
    count: Ints
    a: Floats
    a_error: Floats
    b: Floats
    b_error: Floats

    @classmethod
    def from_sums(cls, x: Floats, count: Ints, first: Floats, second: Floats, fourth: Floats, dt: float = 1.0) -> Self:
        """From each bin's ΣΔx, ΣΔx² and ΣΔx⁴. Every count is at least 2."""
        mean, square = first / count, second / count
        a_error = np.sqrt(np.maximum(square - mean**2, 0) / (count - 1))
        b_error = np.sqrt(np.maximum(fourth / count - square**2, 0) / (count - 1))
        return cls(x, count, mean / dt, a_error / dt, square / dt, b_error / dt)

    def chosen(self, bins: NDArray[np.bool_]) -> Self:
        return type(self)(**{name: values[bins] for name, values in vars(self).items()})

    @property
    def root_b(self) -> Floats:
        return np.sqrt(self.b)

    @property
    def root_b_error(self) -> Floats:
        return self.b_error / (2 * np.where(self.b > 0, self.root_b, np.inf))
