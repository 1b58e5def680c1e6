"""One horizontal grid of a file."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.distance import nearest_points
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.stencils import horizontal_stencil
from letkf_core.io.ensembles.axes import Axis

MOST_NODES = 4


@dataclass(frozen=True, eq=False)
class Horizontal:
    dims: tuple[str, ...]
    grid: Grid
    axes: tuple[Axis, ...]  # The coordinates in which a table gives positions.
    shift: int = 0  # The grid's longitudes are the dataset's, rolled by this many.
    source: str = ""  # Where the positions come from, unless they are the dimensions' own.
    moves: bool = False  # As a nest that follows a storm. The first dimension is then time.
    own: "Horizontal | None" = None  # The same points by their projected or rotated axes.
    angle: Callable[[], Array] | None = None  # From east to a projection's x, in radians.
    fault: str = ""  # Why a projected grid has no latitudes and longitudes.

    @cached_property
    def frames(self) -> list[Grid]:
        """The grid at each time, or the only one."""
        if not self.moves:
            return [self.grid]
        position = self.grid.position
        return [
            Grid.from_points({name: values[time] for name, values in position.items()})
            for time in range(self.grid.shape[0])
        ]

    def stencil_in(self, time: int, points: Array) -> Stencil:
        """Into the whole grid, from one of its `frames`. All have `MOST_NODES`."""
        index, weight = horizontal_stencil(self.frames[time], points)
        spare = (0, 0), (0, MOST_NODES - index.shape[1])
        index = np.pad(index, spare, "edge") + time * self.frames[time].size
        return Stencil(index, np.pad(weight, spare))

    def stencil_to(self, other: "Horizontal") -> Stencil:
        """To all points of a staggered grid. Those beyond the edge read the nearest point."""
        stencils = []
        for time, (ours, theirs) in enumerate(zip(self.frames, other.frames, strict=True)):
            points = theirs.points()
            index, weight = self.stencil_in(time, points)
            if (beyond := np.isnan(weight).any(axis=1)).any():
                index[beyond] = nearest_points(ours, points[beyond])[:, None] + time * ours.size
                weight[beyond] = np.eye(MOST_NODES)[0]
            stencils.append((index, weight))
        return Stencil(*map(np.concatenate, zip(*stencils, strict=True)))

    def describe(self) -> str:
        grid = self.grid
        names = self.dims if self.source else [axis.name for axis in self.axes]
        sizes = " × ".join(f"{n:,} {name}" for n, name in zip(grid.shape, names, strict=True))
        if not grid.rectilinear:
            kinds = {1: "mesh", 2: "curvilinear"}
            kind = "moving" if self.moves else kinds.get(len(grid.shape), "in faces")
        elif grid.spherical:
            kind = "global" if grid.period else "regional"
        else:
            kind = "Cartesian" + "".join(f", periodic in {name}" for name in grid.period)
        return f"{sizes} ({kind}{f', {self.source}' if self.source else ''})"
