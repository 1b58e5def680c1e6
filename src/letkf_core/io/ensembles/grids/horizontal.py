"""One horizontal grid of a file."""

from dataclasses import dataclass

from letkf_core.geometry.grid import Grid
from letkf_core.io.ensembles.axes import Axis


@dataclass(frozen=True, eq=False)
class Horizontal:
    dims: tuple[str, ...]
    grid: Grid
    axes: tuple[Axis, ...]  # The coordinates in which a table gives positions.
    shift: int = 0  # The grid's longitudes are the dataset's, rolled by this many.
