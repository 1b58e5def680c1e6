"""Whether positions on a projected or rotated grid are its own, or latitudes and longitudes."""

import numpy as np

from letkf_core.datasets.rows import column_of
from letkf_core.errors import InputError
from letkf_core.geometry.distance import distance
from letkf_core.geometry.localization import Localization
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.table import LATITUDE, Table


def uses_own_coordinates(
    layout: Layout, table: Table | None, localization: Localization | None
) -> bool:
    """The table's columns decide. If it has both kinds, or there is none, the radius does."""
    main = layout.main
    has_latitudes = table is not None and table.find(LATITUDE) is not None
    own = main.own or main
    has_own = table is None or all(column_of(table, axis) is not None for axis in own.axes)
    if main.fault and has_latitudes and not has_own:
        raise InputError(main.fault)
    if main.own is None or not has_own:
        return False
    if (table is not None and not has_latitudes) or own.grid.spherical or localization is None:
        return True
    is_numbered = all(
        np.array_equal(a.values, np.arange(len(a.values)) + a.values[0]) and not a.units
        for a in own.axes
    )
    # A radius below one step of the grid cannot be what is meant.
    if is_numbered:
        return localization.reach < _step(main)
    return localization.reach >= _step(own)


def _step(horizontal: Horizontal) -> float:
    grid = horizontal.grid
    some = np.arange(0, grid.size - 1, max(grid.size // 1000, 1))
    return float(np.nanmedian(distance(grid, grid.points(some), grid.points(some + 1))))
