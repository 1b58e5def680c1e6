"""Which columns hold a row's coordinates, and its horizontal position."""

from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.formats.dart import UNIT_DOMAIN
from letkf_core.io.tables.table import LATITUDE, Table


def read_points(table: Table, layout: Layout) -> tuple[list[Any], Array]:
    """The headers of the horizontal coordinates, and their values as `(row, axis)`."""
    lacking = [axis.name for axis in layout.horizontal if column_of(table, axis) is None]
    if lacking and table.find(LATITUDE) and "lat" not in layout.horizontal[0].aliases:
        raise InputError(
            f"{table.source} has no column {lacking[0]!r}; the ensemble's grid is not one of "
            "latitudes and longitudes, so positions must be in its own coordinates"
        )
    headers = [
        column_of(table, axis) or table.need([*axis.aliases, axis.name])
        for axis in layout.horizontal
    ]
    if layout.grid.spherical:
        columns = [table.latitudes(headers[0]), table.longitudes(headers[1])]
    elif headers[-1] in UNIT_DOMAIN:
        columns = [
            _fractions(table, *pair) for pair in zip(headers, layout.horizontal, strict=True)
        ]
    else:
        # Either axis may name the unit that they share.
        unit = max(axis.units for axis in layout.horizontal)
        columns = [table.measures(header, unit, "the grid") for header in headers]
    return headers, np.stack(columns, axis=1)


def standard_name(axis: Axis) -> str:
    return axis.aliases[0] if axis.aliases else axis.name


def column_of(table: Table, axis: Axis) -> Any:
    """The header that has the ensemble's name for `axis`, or else a usual one."""
    for names in ([axis.name], axis.aliases[:1], axis.aliases):
        if (header := table.find(names)) is not None:
            return header
    return None


def _fractions(table: Table, header: Any, axis: Axis) -> Array:
    if axis.values.min() < 0 or axis.values.max() > 1:
        raise InputError(
            f"{table.source} has DART's positions from 0 to 1, but the ensemble's {axis.name!r} "
            f"runs from {axis.values.min():g} to {axis.values.max():g}; scale that axis likewise"
        )
    return table.numbers(header)
