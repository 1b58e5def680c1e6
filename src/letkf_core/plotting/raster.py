"""Fields on any grid as regular images, so that no seam, fold or face shows in a map."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.stencils import horizontal_stencil
from letkf_core.io.ensembles.grids.horizontal import Horizontal

PIXELS = (240, 400)


class Raster:
    """`along` holds the image's axes. A moving grid is drawn where it is last."""

    def __init__(self, horizontal: Horizontal) -> None:
        grid, self._stencil = horizontal.frames[-1], None
        self.labels = [f"{a.name} ({a.units})" if a.units else a.name for a in horizontal.axes]
        if grid.spherical and horizontal.axes[0].aliases:
            self.labels = ["Latitude (°)", "Longitude (°)"]
        if grid.rectilinear:
            self.along = [grid.monotonic_axis(name) for name in grid.names]
            return
        points = grid.points()
        y, x = points[np.isfinite(points).all(axis=1)].T
        spans = (y.min(), y.max()), _longitudes(x) if grid.spherical else (x.min(), x.max())
        self.along = [np.linspace(a, b, n) for (a, b), n in zip(spans, PIXELS, strict=True)]
        pixels = np.stack(np.meshgrid(*self.along, indexing="ij"), axis=-1)
        self._stencil = horizontal_stencil(grid, pixels.reshape(-1, 2))

    def of(self, values: Array) -> Array:
        return values if self._stencil is None else self._stencil(values.ravel()).reshape(PIXELS)


def _longitudes(lon: Array) -> tuple[float, float]:
    """From west to east of a region, on whichever side of the date line it lies."""
    around = np.unique(lon % 360)
    gaps = np.diff(around, append=around[0] + 360)
    if gaps.max() < 30:
        return -180.0, 180.0
    west = (around[np.argmax(gaps)] + gaps.max() + 180) % 360 - 180
    return west, west + 360 - gaps.max()
