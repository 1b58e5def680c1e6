"""Error and spread of an ensemble."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled


def error_and_spread(ensemble: Array, truth: Array, area: Array) -> Array:
    """`(2, field)`: the RMS error of the mean, and the RMS spread, weighted by `area`.

    `ensemble` is `(member, field, *grid.shape)`. Points where the truth is NaN do not count. One
    member has no spread.
    """
    members, fields = ensemble.shape[:2]
    flat = np.ascontiguousarray(ensemble).reshape(members, fields, -1)
    return _error_and_spread(flat, truth.reshape(fields, -1), area.ravel())


@compiled()
def _error_and_spread(ensemble: Array, truth: Array, area: Array) -> Array:
    members, fields, points = ensemble.shape
    scores = np.empty((2, fields))
    mean, squares = np.empty(points), np.empty(points)
    for f in range(fields):
        mean[:], squares[:] = 0.0, 0.0
        for m in range(members):
            for p in range(points):
                mean[p] += ensemble[m, f, p]
        mean /= members
        for m in range(members):
            for p in range(points):
                squares[p] += (ensemble[m, f, p] - mean[p]) ** 2
        error = spread = total = 0.0
        for p in range(points):
            if not np.isnan(truth[f, p]):
                error += area[p] * (mean[p] - truth[f, p]) ** 2
                spread += area[p] * squares[p]
                total += area[p]
        scores[0, f] = np.sqrt(error / total)
        scores[1, f] = np.sqrt(spread / total / max(members - 1, 1))
    return scores
