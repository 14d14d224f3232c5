"""How far a curve lies from measured points, beyond what its theory itself gets wrong."""

import numpy as np

from engine.arrays import Floats

# A point contradicts a curve if it lies this many of its standard errors beyond the curve's expected error.
# A view has a few hundred points, and chance alone takes one in 16,000 that far.
_SIGNIFICANT_SIGMAS = 4
# A point with a larger relative error rests on too few events for that error to be Gaussian.
_MAX_RELATIVE_ERROR = 0.2


def binning_error(x: Floats, y: Floats, bin_width: float) -> Floats:
    """Return by how much the mean of a smooth function over a bin differs from the line drawn through its samples.

    The mean over a bin of width w differs from the value at its middle by y″w²/24. A straight line between samples that
    are d apart differs from the function by up to y″d²/8. The result is 0 where y″ is not known.
    """
    if len(x) < 3:
        return np.zeros(len(x))
    with np.errstate(all="ignore"):
        slopes = np.diff(y) / np.diff(x)
        spacing = (x[2:] - x[:-2]) / 2
        curvature = np.abs(np.diff(slopes)) / spacing
        errors = curvature * (bin_width**2 / 24 + spacing**2 / 8)
    return np.nan_to_num(np.pad(errors, 1, mode="edge"), nan=0, posinf=np.inf)


def raised_to_misses(x: Floats, expected_errors: Floats, point_x: Floats, misses: Floats, noise: Floats) -> Floats:
    """Return a curve's expected errors at `x`, raised wherever measured points show that they are too small.

    `misses` are the distances of the points from the curve, and `noise` their standard errors. Both are relative, as
    the expected errors are. A significant miss becomes the error of the curve's samples on either side of it.
    """
    with np.errstate(invalid="ignore"):
        allowed = np.interp(point_x, x, expected_errors) + _SIGNIFICANT_SIGMAS * noise
        is_precise = noise <= _MAX_RELATIVE_ERROR * np.maximum(misses, 1)
        contradicts = is_precise & (misses > allowed)

    raised = np.array(expected_errors)
    sample_before = np.searchsorted(x, point_x[contradicts], side="right") - 1
    sample_after = np.searchsorted(x, point_x[contradicts], side="left")
    np.maximum.at(raised, sample_before, misses[contradicts])
    np.maximum.at(raised, sample_after, misses[contradicts])
    return raised
