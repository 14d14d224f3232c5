"""Series whose equation is known."""

import numpy as np
from scipy.signal import lfilter

from engine.macro.process import ItoProcess


def ornstein_uhlenbeck(samples, dt, seed, rate=1.0, b=2.0):
    """Exact samples of dx = −rate·x dt + √b dW."""
    phi = np.exp(-rate * dt)
    noise = np.random.default_rng(seed).normal(0, np.sqrt(b * (1 - phi**2) / (2 * rate)), samples + 500)
    return lfilter([1], [1, -phi], noise)[500:]


def diffusion(a, b, samples, dt, seed, reach=4):
    grid = np.linspace(-reach, reach, 4001)
    return ItoProcess(grid, a(grid), b(grid)).path(0.5, samples, dt, seed, substeps=10)
