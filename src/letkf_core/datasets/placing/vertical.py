"""The one coordinate in which fields and observations meet for vertical localization."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.placing.columns import Columns, metric
from letkf_core.datasets.placing.layers import surface_index
from letkf_core.errors import InputError
from letkf_core.geometry.columns import ColumnLevels
from letkf_core.geometry.localization import Localization
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.levels.finding import are_twins
from letkf_core.io.ensembles.levels.levels import Levels, along

LARGEST_IN_LN_P = 20.0
_SEA_LEVEL = {"pressure": 1000.0, "height": 0.0, "depth": 0.0}
_NOWHERE = np.full((1, 1, 1), np.nan)


@dataclass(frozen=True)
class Coordinate:
    kind: str = ""  # That of a scale, or '' for the labels of the main axis.
    size: float = 1.0  # Of its unit, in the scale's.
    units: str = ""
    is_used: bool = False  # Without vertical localization, no column is worked out for it.


@dataclass(frozen=True, eq=False)
class FieldLevels:
    """Field `f` lies at `rows[row_of[f]]`, of one value or of one for each point."""

    rows: Array
    row_of: Array
    points: Array | None = None

    def at(self, points: Array) -> "FieldLevels":
        return (
            self
            if self.rows.shape[1] == 1
            else FieldLevels(self.rows[:, points], self.row_of, points)
        )

    def for_filter(self, shape: tuple[int, ...]) -> Any:
        values = self.rows[self.row_of]
        if self.points is not None:
            return ColumnLevels(values, self.points)
        return values[:, 0] if values.shape[1] == 1 else values.reshape(len(values), *shape)


def chosen_coordinate(layout: Layout, vertical: Localization | None, by_label: bool) -> Coordinate:
    """`by_label` says that the user counts in the main axis's own values."""
    main, is_used = layout.vertical, vertical is not None
    if vertical is not None and main is None:
        raise InputError(
            "vertical or vertical_radius needs a level axis, but the ensemble has none"
        )
    if main is None or (vertical is None and not main.axis.kind):
        return Coordinate()
    kinds = list(main.scales)
    if main.level_means is None and (by_label or not kinds):
        return Coordinate("", 1.0, main.axis.units or f"in {main.axis.name}", is_used)
    is_long = vertical is not None and vertical.reach > LARGEST_IN_LN_P
    kind = (
        "height"
        if is_long and "height" in kinds
        else "pressure"
        if "pressure" in kinds
        else kinds[0]
    )
    if vertical is not None and kind == "pressure" and is_long:
        raise InputError(
            "on pressure levels vertical_radius is a difference of ln p, where 0.7 halves the "
            f"pressure; got {vertical.reach:g}"
        )
    if main.level_means is not None and main.level_means[0] == kind:
        units = "in ln p" if kind == "pressure" else main.axis.units
        size = main.level_means[1] if main.axis.kind or kind != "pressure" else 1.0
        return Coordinate(kind, size, units, is_used)
    return Coordinate(kind, 1.0, "in ln p" if kind == "pressure" else "m", is_used)


class Vertical:
    def __init__(self, columns: Columns, coordinate: Coordinate) -> None:
        self.columns, self.coordinate = columns, coordinate
        self._layout = columns.layout

    def in_units(self, values: Array) -> Array:
        """From the metric of the coordinate's scale."""
        kind, size = self.coordinate.kind, self.coordinate.size
        return values - math.log(size) if kind == "pressure" else values / size

    def of_variable(self, name: str) -> Array:
        """`(time, level, point)`; NaN for a variable that has no place."""
        layout, kind = self._layout, self.coordinate.kind
        grid, levels, main = layout.grids[name], layout.levels.get(name), layout.vertical
        if main is None or not (self.coordinate.is_used or (levels is main and main.axis.dim)):
            return _NOWHERE
        if levels is None:
            return self.surface(grid) if name in layout.surface else _NOWHERE
        if kind in levels.scales or (levels is main and not kind):
            return self.in_units(self.columns.profile(levels, kind, grid).levels)
        if (
            not kind
            and not levels.axis.kind
            and (labels := _shared_labels(levels, main)) is not None
        ):
            return labels[None, :, None]
        # The soil or the sea under an atmosphere, or a level such as 2 m.
        is_low = levels.axis.kind == "height" and levels.axis.values.max() <= 10
        is_below = "depth" in levels.scales or "soil" in levels.axis.name.lower()
        return self.surface(grid) if is_low or is_below else _NOWHERE

    def surface(self, grid: Horizontal) -> Array:
        main, kind = self._layout.vertical, self.coordinate.kind
        if main is None or not (main.upward is not None or main.scales.keys() - {"named"}):
            return _NOWHERE
        profile = self.columns.profile(main, kind, grid)
        nearest = profile.levels[:, surface_index(self.columns, main, grid), None]
        if not kind or kind == "named":
            return self.in_units(nearest)
        ends, outward = list(profile.ends), np.fmax if kind == "pressure" else np.fmin
        if main.axis.kind:
            ground = main.scales[kind].ends if kind != "depth" else ()
            if ends := [self.columns.evaluated(end, kind, None, grid) for end in ground]:
                return self.in_units(ends[0])
            ends = [metric(kind, np.full((1, 1, 1), _SEA_LEVEL[kind]))]
        for end in ends:
            nearest = outward(nearest, end)
        return self.in_units(nearest)

    def of_fields(self, part: Layout) -> FieldLevels:
        """For the stacked variables of one grid."""
        blocks: list[Array] = []
        row_of, first = [], dict[Any, int]()
        time = part.time and part.time.dim
        for name, sizes in part.between.items():
            values, levels = self.of_variable(name), part.levels.get(name)
            key = (levels, name in part.surface)
            if key not in first:
                first[key] = sum(map(len, blocks))
                blocks.append(values.reshape(-1, values.shape[2]))
            dims = [time or "time", (levels and levels.axis.dim) or "level"]
            row = xr.Variable(
                dims, np.arange(math.prod(values.shape[:2])).reshape(values.shape[:2])
            )
            row = row.isel({d: 0 for d in dims if d not in sizes or row.sizes[d] == 1})
            row_of.append(first[key] + row.set_dims(dict(sizes)).values.ravel())
        width = max(block.shape[1] for block in blocks)
        rows = np.concatenate([np.broadcast_to(block, (len(block), width)) for block in blocks])
        return FieldLevels(rows, np.concatenate(row_of))


def _shared_labels(levels: Levels, main: Levels) -> Array | None:
    """Interfaces in the labels of their layers."""
    ours, theirs = levels.axis, main.axis
    if are_twins(levels, main) and (ours.values % 1 == 0).all():
        return along("a", xr.Variable("a", theirs.values), xr.Variable("b", ours.values)).values
    is_alike = ours.units == theirs.units and "soil" not in ours.name.lower()
    return ours.values if is_alike and abs(len(ours.values) - len(theirs.values)) <= 1 else None
