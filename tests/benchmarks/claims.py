"""The claims of `fit` on series of known kinds: the count of fixed points, errors that cover, and false alarms."""

from collections import Counter

import numpy as np

from engine import fit_series
from tests.kinds import KINDS


def study(kind, samples, seeds):
    """Whether each count was right; the errors of x and of the relaxation times, in standard errors; the failures."""
    counts, places, times, failures = [], [], [], Counter()
    for seed in seeds:
        fit = fit_series(kind.sample(samples, seed), kind.dt)
        counts.append(len(fit.fixed_points) == len(kind.roots))
        failures.update(verdict.name for verdict in fit.verdicts if verdict.passed is False)
        if fit.equation.form == "spline":
            failures["spline"] += 1
        if any(fit.summary()["set_aside"].values()):
            failures["set aside"] += 1
        for point, root in zip(fit.fixed_points, kind.roots, strict=True) if counts[-1] else ():
            places.append((point.x - root) / point.x_error)
            times.append((point.relaxation_time - kind.relaxation_time(root)) / point.relaxation_time_error)
    return counts, np.abs(places), np.abs(times), failures


def main(samples=20_000, seeds=range(40), names=KINDS):
    for name in names:
        counts, places, times, failures = study(KINDS[name], samples, seeds)
        covered = f"x {np.mean(places < 2):.0%}, relaxation time {np.mean(times < 2):.0%}"
        print(
            f"{name}: count right in {sum(counts)} of {len(counts)}; covered: {covered}; {dict(failures)}", flush=True
        )
