"""The problem that the analysis benchmarks share."""

import numpy as np

from letkf_core import Grid, Observations
from letkf_core.arrays import Array

MEMBERS, VARIABLES, PER_STATION = 20, 7, 21


def channel(times: int = 1) -> tuple[Array, Array, Observations, Grid]:
    """A 64×33 grid with 128 stations of 21 observations, or a grid `times` as tall.

    The spread equals the observation error, which is more than in a filter that has spun up, and
    so costs the kernel more steps.
    """
    rng = np.random.default_rng(0)
    ny, nx = 33 * times, 64
    grid = Grid.cartesian({"y": np.arange(ny), "x": np.arange(nx)}, period={"x": nx})
    stations = rng.choice(ny * nx, 128 * times, replace=False)
    y, x = np.divmod(stations.repeat(PER_STATION), nx)
    observations = Observations(rng.normal(size=len(y)), 1.0, {"y": y, "x": x})
    ensemble = rng.normal(size=(MEMBERS, VARIABLES, ny, nx))
    return ensemble, rng.normal(size=(MEMBERS, len(y))), observations, grid
