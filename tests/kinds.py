"""Kinds of series whose fixed points are known, polynomial and not."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from engine.macro.process import ItoProcess


class Kind(NamedTuple):
    a: object
    b: object
    dt: float = 0.1
    reach: tuple = (-12, 12)
    noise: float = 0
    means: bool = False

    def sample(self, samples, seed):
        grid, parts = np.linspace(*self.reach, 8001), 10 if self.means else 1
        process, step = ItoProcess(grid, self.a(grid), self.b(grid) + 0 * grid), self.dt / parts
        path = process.integrate(self.roots[0], samples * parts, step, seed, substeps=max(2, round(step / 0.002)))
        return path.reshape(-1, parts).mean(axis=1) + np.random.default_rng([seed, 1]).normal(0, self.noise, samples)

    @property
    def roots(self):
        grid = np.linspace(*self.reach, 1000)
        return [brentq(self.a, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff(np.sign(self.a(grid))))]

    def relaxation_time(self, x):
        return -2e-6 / (self.a(x + 1e-6) - self.a(x - 1e-6))


def well(x):
    return x - x**3


KINDS = {
    "ou": Kind(lambda x: -x, lambda x: 1),
    "ou off zero": Kind(lambda x: 0.15 - x, lambda x: 1, dt=0.01),
    "ou with noise": Kind(lambda x: -x, lambda x: 1, dt=0.05, noise=0.22),
    "ou means": Kind(lambda x: -x, lambda x: 1, means=True),
    "multiplicative": Kind(lambda x: -x, lambda x: 0.5 + 0.2 * x**2, dt=0.5, reach=(-30, 30)),
    "square root": Kind(lambda x: 2 - x, lambda x: x, reach=(1e-3, 30)),
    "logistic": Kind(lambda x: x * (1 - x), lambda x: 0.1 * x**2, reach=(1e-2, 5)),
    "well": Kind(well, lambda x: 0.4, reach=(-4, 4)),
    "coarse well": Kind(well, lambda x: 0.4, dt=0.5, reach=(-4, 4)),
    "noisy well": Kind(well, lambda x: 0.4, dt=0.05, reach=(-4, 4), noise=0.15),
    "tilted well": Kind(lambda x: well(x) + 0.12, lambda x: 0.5, reach=(-4, 4)),
    "three wells": Kind(lambda x: -x * (x**2 - 1) * (x**2 - 4) / 4, lambda x: 0.9, dt=0.05, reach=(-4, 4)),
    "tanh": Kind(lambda x: -np.tanh(2 * x), lambda x: 1),
    "exponential": Kind(lambda x: 1 - np.exp(x), lambda x: 0.5, reach=(-12, 4)),
    "wavy noise": Kind(lambda x: -x, lambda x: 1 + 0.6 * np.sin(3 * x), dt=0.02),
    "soft wells": Kind(lambda x: 1.2 * np.tanh(2 * x) - x, lambda x: 0.5),
}
