"""The Ito process dx = a(x) dt + √b(x) dW, eq. (49) of the paper: its paths, its density and its memory."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from engine.arrays import Floats
from engine.checks import checked_float, checked_int
from engine.errors import InputError
from engine.jit import kernel

MAX_SAMPLES = 10**9
MAX_SUBSTEPS = 10**6

# Random numbers are drawn in blocks of about this many.
_NOISE_BLOCK = 1 << 18

# An Euler step of h relaxation times makes the variance too large by the share h/2, and is unstable from h = 2.
_MAX_TYPICAL_STEP = 0.05  # The limit on h where the process spends its time.
_MAX_STEP_ANYWHERE = 0.5  # The limit on h anywhere between the walls.
# The standard deviation of the noise in one step may be at most this share of the distance between the walls.
_MAX_NOISE_SHARE = 0.25

# The generator leaves out the ends of the grid at which the stationary density is below this share of its peak.
_MIN_DENSITY_SHARE = 1e-14
# A mode with less than this share of the variance is dropped.
_MIN_MODE_SHARE = 1e-9


class RelaxationModes(NamedTuple):
    """The autocorrelation of an Ito process, as C(t) = Σ share·exp(−rate·t). No share is negative, so neither is C."""

    shares: Floats
    rates: Floats

    def autocorrelation(self, times: Floats) -> Floats:
        """Return C at these times."""
        return np.asarray(np.einsum("tm,m->t", np.exp(-np.outer(times, self.rates)), self.shares))


@dataclass(frozen=True)
class ItoProcess:
    """An Ito process, given by its drift `a` and its diffusion `b` on the evenly spaced grid `x`.

    The ends of the grid are reflecting walls. `wider` is the same process on a coarser grid that reaches further, which
    is used for a path that starts outside `x`.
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
            The time between two values. For a theory's process, time is counted in avalanches.
        seed : int
            The seed of the noise. The same seed gives the same path.
        substeps : int
            The minimum number of Euler steps between two values. More are taken if this many would be
            unstable, or would make the variance over 2.5% too large.

        Returns
        -------
        numpy.ndarray
            The values at the times dt, 2·dt, …
        """
        widest = self.wider or self
        start = checked_float("start", start, float(widest.x[0]), float(widest.x[-1]))
        samples = checked_int("samples", samples, 0, MAX_SAMPLES)
        dt = checked_float("dt", dt, 1e-300, 1e300)
        seed = checked_int("seed", seed, 0, 2**128)
        substeps = checked_int("substeps", substeps, 1, MAX_SUBSTEPS)

        process = self if self.x[0] <= start <= self.x[-1] else widest
        longest_step = process.longest_step()
        max_dt = MAX_SUBSTEPS * longest_step
        if dt > max_dt:
            raise InputError(f"dt must be at most {max_dt:.3g} for this process, not {dt:g}")
        needed_substeps = math.ceil(dt / longest_step)
        return process.integrate(start, samples, dt, seed, max(substeps, needed_substeps))

    def longest_step(self) -> float:
        """Return the longest Euler step that is stable and accurate.

        The step must be short beside the local relaxation time 1/|da/dx|, and its noise must be small beside the
        distance between the walls. Each of these limits gives a number of steps per unit of time.
        """
        relaxation_rate = np.abs(np.gradient(self.a, self.x))
        typical_rate = np.average(relaxation_rate, weights=self.stationary_density())
        steps_for_accuracy = typical_rate / _MAX_TYPICAL_STEP
        steps_for_stability = relaxation_rate.max() / _MAX_STEP_ANYWHERE

        max_noise = _MAX_NOISE_SHARE * (self.x[-1] - self.x[0])
        steps_for_noise = self.b.max() / max_noise**2
        return float(1 / max(steps_for_accuracy, steps_for_stability, steps_for_noise))

    def integrate(self, start: float, samples: int, dt: float, seed: int, substeps: int) -> Floats:
        """Return a path as `path` does, but with exactly this many substeps, and without checking the arguments.

        A start outside the walls is moved to the nearer wall.
        """
        euler_step = dt / substeps
        drift_per_step = np.array(self.a, dtype=float) * euler_step
        noise_per_step = np.sqrt(np.maximum(self.b, 0.0) * euler_step)
        low = float(self.x[0])
        high = float(self.x[-1])

        random = np.random.default_rng(seed)
        path = np.empty(samples)
        x = min(max(float(start), low), high)
        samples_per_block = max(1, _NOISE_BLOCK // substeps)
        for first in range(0, samples, samples_per_block):
            block = path[first : first + samples_per_block]
            normals = random.standard_normal((len(block), substeps))
            _euler_maruyama(x, low, high, drift_per_step, noise_per_step, normals, block)
            x = float(block[-1])
        return path

    def stationary_density(self) -> Floats:
        """Return the stationary probability density on the grid `x`.

        It is p(x) ∝ exp(∫ 2a/b dx)/b, the solution of the Fokker–Planck equation that has no probability current.
        """
        exponent = cumulative_trapezoid(2 * self.a / self.b, self.x, initial=0)
        unnormalised = np.exp(exponent - exponent.max()) / self.b
        return np.asarray(unnormalised / np.trapezoid(unnormalised, self.x))


def relaxation_modes(process: ItoProcess) -> RelaxationModes:
    """Return the modes of the process's autocorrelation, from its generator.

    With the stationary density p, the generator is L f = (p·b·f′)′/(2p). On the grid, that is a walk in which the point
    i has the mass m_i = p_i·Δx, or half of that at a wall, and neighbours exchange the flow

        J = √(p_i b_i · p_{i+1} b_{i+1})/(2Δx).

    So −√m·L/√m is a symmetric matrix. Its eigenvalues are the rates, and the squared components of √m·(x − x̄) along
    its eigenvectors are the shares of the variance.
    """
    density = process.stationary_density()
    min_density = _MIN_DENSITY_SHARE * density.max()
    notable = np.flatnonzero(density > min_density)
    visited = slice(max(notable[0] - 1, 0), notable[-1] + 2)
    x = process.x[visited]
    p = np.maximum(density[visited], min_density)
    spacing = x[1] - x[0]

    mass = p * spacing
    mass[[0, -1]] /= 2
    root_pb = np.sqrt(p * process.b[visited])
    flow = root_pb[:-1] * root_pb[1:] / (2 * spacing)
    leaving_rate = (np.append(flow, 0) + np.append(0, flow)) / mass
    coupling = flow / np.sqrt(mass[:-1] * mass[1:])
    # Unlike scipy's solver for tridiagonal matrices, this one lets other threads run. It reads the lower triangle.
    rates, vectors = np.linalg.eigh(np.diag(leaving_rate) - np.diag(coupling, -1))

    deviation = np.sqrt(mass) * (x - np.average(x, weights=mass))
    variances = np.einsum("x,xm->m", deviation, vectors) ** 2
    is_kept = variances > _MIN_MODE_SHARE * variances.sum()
    return RelaxationModes(variances[is_kept] / variances[is_kept].sum(), np.maximum(rates[is_kept], 0))


@kernel
def _euler_maruyama(
    x: float, low: float, high: float, drift: Floats, noise: Floats, normals: Floats, out: Floats
) -> None:
    """Take the steps x → x + drift(x) + noise(x)·ξ from `x`, reflecting at the walls `low` and `high`.

    `drift` and `noise` are a·Δt and √(b·Δt) on an even grid between the walls, and are interpolated linearly.
    `normals` holds ξ as [sample, substep]. The value after each sample's substeps is written to `out`.
    """
    intervals = len(drift) - 1
    intervals_per_unit = intervals / (high - low)
    for sample in range(len(out)):
        for substep in range(normals.shape[1]):
            position = (x - low) * intervals_per_unit
            i = min(int(position), intervals - 1)
            fraction = position - i
            x += drift[i] + fraction * (drift[i + 1] - drift[i])
            x += (noise[i] + fraction * (noise[i + 1] - noise[i])) * normals[sample, substep]
            if x < low:
                x = min(2 * low - x, high)
            elif x > high:
                x = max(2 * high - x, low)
        out[sample] = x
