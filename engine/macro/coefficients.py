"""The histogram method: the drift and diffusion of dx = a dt + √b dW, from increments that are binned by x."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints


@dataclass(frozen=True)
class Coefficients:
    """The drift a(x) = <Δx>/dt and the diffusion b(x) = <Δx²>/dt, with an entry for each bin.

    They are raw moments of the increments Δx that start in the bin. Their errors are the standard errors of independent
    samples: in a Markov series the increments from one narrow bin are uncorrelated, however slowly the series moves.
    """

    x: Floats  # The mean starting value in the bin.
    count: Ints  # The number of increments.
    a: Floats
    a_error: Floats
    b: Floats
    b_error: Floats

    @classmethod
    def from_sums(cls, x: Floats, count: Ints, first: Floats, second: Floats, fourth: Floats, dt: float = 1.0) -> Self:
        """Work out the coefficients from each bin's ΣΔx, ΣΔx² and ΣΔx⁴. Every count must be at least 2."""
        mean = first / count
        mean_square = second / count
        mean_fourth_power = fourth / count
        variance = np.maximum(mean_square - mean**2, 0)
        variance_of_square = np.maximum(mean_fourth_power - mean_square**2, 0)
        return cls(
            x=x,
            count=count,
            a=mean / dt,
            a_error=np.sqrt(variance / (count - 1)) / dt,
            b=mean_square / dt,
            b_error=np.sqrt(variance_of_square / (count - 1)) / dt,
        )

    def chosen(self, bins: NDArray[np.bool_]) -> Self:
        """Return the coefficients of only those bins for which the mask `bins` is true."""
        return type(self)(
            x=self.x[bins],
            count=self.count[bins],
            a=self.a[bins],
            a_error=self.a_error[bins],
            b=self.b[bins],
            b_error=self.b_error[bins],
        )

    @property
    def root_b(self) -> Floats:
        """The amplitude of the noise, √b."""
        return np.sqrt(self.b)

    @property
    def root_b_error(self) -> Floats:
        """The standard error of √b, which is b_error/(2√b). It is 0 where b is 0."""
        return self.b_error / (2 * np.where(self.b > 0, self.root_b, np.inf))
