"""The Ito process dx = a(x) dt + √b(x) dW, eq. (49): its paths and its stationary density."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import cumulative_trapezoid

from engine.arrays import Floats
from engine.checks import whole, within
from engine.errors import InputError
from engine.jit import kernel

MAX_SAMPLES = 10**9
MAX_SUBSTEPS = 10**6

_NOISE_BLOCK = 1 << 18
# An Euler step of h relaxation times makes the variance h/2 too large, and is unstable from h = 2.
# These bound h where the process spends its time, and anywhere between the walls.
_TYPICAL_STEP, _STEEPEST_STEP = 0.05, 0.5
# One kick may not cross more than this share of the way between the walls.
_WIDEST_KICK = 0.25


@dataclass(frozen=True)
class ItoProcess:
    """A process given by a and b on the evenly spaced grid `x`, whose ends are reflecting walls.

    `wider` is the same process on a coarser grid that reaches further, for paths that start out there.
    """

    x: Floats
    a: Floats
    b: Floats
    wider: "ItoProcess | None" = field(default=None, repr=False)

    def path(self, start: float, samples: int, dt: float, seed: int, substeps: int = 1) -> Floats:
        """Solve dx = a dt + √b dW by the Euler–Maruyama method.

        Parameters
        ----------
        start : float
            The value at time 0.
        samples : int
            How many values to return.
        dt : float
            The time between them; for a theory's process, in avalanches.
        seed : int
            Fixes the noise.
        substeps : int
            The least number of Euler steps between two values. More are taken where so few would be
            unstable, or would make the variance over 2.5% too large.

        Returns
        -------
        numpy.ndarray
            The values at dt, 2·dt, …
        """
        outermost = self.wider or self
        start = within("start", start, float(outermost.x[0]), float(outermost.x[-1]))
        samples, dt = whole("samples", samples, 0, MAX_SAMPLES), within("dt", dt, 1e-300, 1e300)
        seed, substeps = whole("seed", seed, 0, 2**128), whole("substeps", substeps, 1, MAX_SUBSTEPS)
        process = self if self.x[0] <= start <= self.x[-1] else outermost
        longest = process.longest_step()
        if dt > MAX_SUBSTEPS * longest:
            raise InputError(f"dt must be at most {MAX_SUBSTEPS * longest:.3g} for this process, not {dt:g}")
        return process.integrate(start, samples, dt, seed, max(substeps, math.ceil(dt / longest)))

    def longest_step(self) -> float:
        """The longest Euler step that is stable and accurate."""
        rate = np.abs(np.gradient(self.a, self.x))
        typical = np.average(rate, weights=self.stationary_density())
        crossing = self.b.max() / (_WIDEST_KICK * (self.x[-1] - self.x[0])) ** 2
        return float(1 / max(typical / _TYPICAL_STEP, rate.max() / _STEEPEST_STEP, crossing))

    def integrate(self, start: float, samples: int, dt: float, seed: int, substeps: int) -> Floats:
        """As `path`, with exactly these substeps and no checks."""
        random = np.random.default_rng(seed)
        drift = np.array(self.a, dtype=float) * (dt / substeps)
        spread = np.sqrt(np.maximum(self.b, 0.0) * (dt / substeps))
        low, high = float(self.x[0]), float(self.x[-1])
        values = np.empty(samples)
        value = min(max(float(start), low), high)
        block = max(1, _NOISE_BLOCK // substeps)
        for first in range(0, samples, block):
            out = values[first : first + block]
            _euler(value, low, high, drift, spread, random.standard_normal((len(out), substeps)), out)
            value = float(out[-1])
        return values

    def stationary_density(self) -> Floats:
        """p(x) ∝ exp(∫ 2a/b dx)/b on the grid: the Fokker–Planck solution without a current."""
        potential = cumulative_trapezoid(2 * self.a / self.b, self.x, initial=0)
        density = np.exp(potential - potential.max()) / self.b
        return np.asarray(density / np.trapezoid(density, self.x))


@kernel
def _euler(x: float, low: float, high: float, drift: Floats, spread: Floats, noise: Floats, out: Floats) -> None:
    last = len(drift) - 1
    scale = last / (high - low)
    for sample in range(len(out)):
        for substep in range(noise.shape[1]):
            place = (x - low) * scale
            i = min(int(place), last - 1)
            part = place - i
            x += drift[i] + part * (drift[i + 1] - drift[i])
            x += (spread[i] + part * (spread[i + 1] - spread[i])) * noise[sample, substep]
            if x < low:
                x = min(2 * low - x, high)
            elif x > high:
                x = max(2 * high - x, low)
        out[sample] = x
