"""The largest error of any coefficient, as a share of the largest true one, beside other tools on the same series."""

import warnings
from importlib.util import find_spec

import numpy as np
from kramersmoyal import km
from numpy.polynomial.polynomial import polyfit

from engine import fit_series
from tests.benchmarks.timing import seconds
from tests.series import MODELS, sampled

CASES = [("ou", 0.05, 0.22), ("well", 0.05, 0.14), ("well", 0.4, 0), ("multiplicative", 0.5, 0)]
SEEDS = 3


def ours(x, dt):
    equation = fit_series(x, dt).equation
    return equation.a[:4], equation.b[:3]


def kramersmoyal(x, dt):
    (weights, first, second), (at,) = km(x, bins=[200], powers=2)
    weights = np.sqrt(np.maximum(weights, 0))
    return polyfit(at, first / dt, 3, w=weights), polyfit(at, 2 * second / dt, 2, w=weights)


def pydaddy(x, dt):
    from pydaddy import Characterize

    with warnings.catch_warnings(action="ignore"):
        found = Characterize([x], t=dt, show_summary=False)
        return (np.asarray(found.fit(name, order=order, threshold=0.02).coeffs) for name, order in (("F", 3), ("G", 2)))


def main():
    tools = [ours, kramersmoyal, *([pydaddy] if find_spec("pydaddy") else [])]
    for model, dt, noise in CASES:
        series, results = [sampled(model, 200_000, dt, noise, seed) for seed in range(SEEDS)], []
        for tool in tools:
            errors = [
                [
                    np.abs(found - true).max() / np.abs(true).max()
                    for found, true in zip(tool(x, dt), MODELS[model], strict=True)
                ]
                for x in series
            ]
            results.append("{}: a {:.1%}, b {:.1%}".format(tool.__name__, *np.mean(errors, axis=0)))
        print(f"{model}, dt {dt}, noise {noise}.", "; ".join(results))
    fit = fit_series(sampled("well", 10**6, 0.05, 0.14, 0), 0.05)
    print(f"the equation and its verdicts, on 10⁶ samples: {seconds(lambda: fit.verdicts):.1f} s")
