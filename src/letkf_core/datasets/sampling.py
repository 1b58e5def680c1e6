"""Linear interpolation of an ensemble's variables to the rows of a table."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.rows import Rows, column_of, standard_name
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil, axis_stencil, combine, point_stencil
from letkf_core.io.ensembles.axes import Axis, plain_axis
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.tiles import Tiles, run
from letkf_core.observations.operator import interpolate

# NetCDF's default fill is 9.97e36, and a file need not declare it.
UNDECLARED_FILL = 1e30


def locate(
    dataset: xr.Dataset, layout: Layout, rows: Rows, name: str, which: Array
) -> tuple[Stencil, Array]:
    """How the rows `which` read the variable `name`, and for each, why it cannot, or ''."""
    reason = np.full(len(which), "", dtype=object)
    stencils = []
    sizes = layout.between[name]
    known = {axis.dim: axis for axis in (layout.level, layout.time) if axis is not None}
    for dim, size in sizes.items():
        if size == 1:
            stencils.append(Stencil(np.zeros((len(which), 1), np.intp), np.ones((len(which), 1))))
            continue
        axis = known.get(dim) or plain_axis(dataset, dim)
        at = _coordinate(layout, rows, axis, name)[which]
        stencils.append(axis_stencil(axis.metric(axis.values), axis.metric(at)))
        reason[np.isnan(stencils[-1].weight[:, 0])] = f"outside the {_plural(layout, axis)}"
        reason[np.isnan(at)] = f"missing {standard_name(axis)}"
    if (level := layout.level) and len(level.values) == 1 and level.dim in (None, *sizes):
        elsewhere = np.abs(rows.level[which] - level.values[0]) > 1e-6 * abs(level.values[0])
        reason[elsewhere] = "outside the levels"
    stencils.append(horizontal_stencil(layout.grid, rows.points[which]))
    reason[np.isnan(stencils[-1].weight).any(axis=1)] = "outside the grid"
    return combine(stencils, (*sizes.values(), layout.grid.size)), reason


def horizontal_stencil(grid: Grid, points: Array) -> Stencil:
    """Bilinear. Between a global grid's last row and the pole, it reaches across the pole."""
    stencil = point_stencil(grid, points)
    if not (grid.spherical and grid.period and grid.shape[0] > 1):
        return stencil
    for sign in (1, -1):
        towards = sign * grid.axes["lat"]
        inner, last = np.sort(towards)[-2:]
        cap = sign * points[:, 0] > last
        if cap.any() and 90 - last <= 1.01 * (last - inner):
            far = (sign * points[cap, :1] - last) / (2 * (90 - last))
            sides = [
                axis_stencil(grid.monotonic_axis("lon"), points[cap, 1] + turn, 360.0)
                for turn in (0, 180)
            ]
            row = np.argmax(towards) * grid.shape[1]
            stencil.index[cap] = row + np.hstack([side.index for side in sides])
            stencil.weight[cap] = np.hstack([sides[0].weight * (1 - far), sides[1].weight * far])
    return stencil


def sample(
    step: str, dataset: xr.Dataset, layout: Layout, stencils: Mapping[str, Stencil]
) -> dict[str, Array]:
    """Each variable at its stencil's targets, `(member, target)`; NaN beside a masked point.

    The terms of every sum are added in one order, so no tiling changes a bit of the result.
    """
    tiles = Tiles(dataset, layout)
    tasks, places = [], []
    for name, stencil in stencils.items():
        field, point = np.divmod(stencil.index, layout.grid.size)
        along = np.unravel_index(point, layout.grid.shape)
        tile_of = tiles.containing(along)
        inside = (tile_of == tile_of[:, :1]).all(axis=1)
        # A target that straddles tiles is read node by node, and summed here.
        whole, split = np.flatnonzero(inside), np.flatnonzero(~inside)
        groups: dict[int, list[tuple[Array, slice]]] = {}
        for targets, nodes in [
            (whole, slice(None)),
            *((split, slice(n, n + 1)) for n in range(tile_of.shape[1])),
        ]:
            for tile, here in _grouped(tile_of[targets, nodes][:, 0]).items():
                groups.setdefault(tile, []).append((targets[here], nodes))
        for tile, parts in groups.items():
            reads = [
                (
                    field[part],
                    [i[part] - s.start for i, s in zip(along, tiles.windows[tile], strict=True)],
                    stencil.weight[part],
                )
                for part in parts
            ]
            tasks.append(tiles.task(partial(_read, reads), tile, [name]))
            places.append((name, parts))
    terms = [
        (nodes.start or 0, name, targets, values)
        for (name, parts), result in zip(places, run(step, tasks), strict=True)
        for (targets, nodes), values in zip(parts, result, strict=True)
    ]
    sums = {name: np.zeros((layout.members, len(s.index))) for name, s in stencils.items()}
    for _, name, targets, values in sorted(terms, key=lambda term: term[0]):
        sums[name][:, targets] += values
    return sums


def _read(reads: list[tuple[Array, list[Array], Array]], tile: Array) -> list[Array]:
    results = []
    for field, along, weight in reads:
        between = tile.shape[1 : -len(along)]
        index = [*(np.unravel_index(field, between) if between else ()), *along]
        # Only the nodes are copied, since a tile may be a view in any order.
        at: list[Any] = [slice(None), *(i.ravel() for i in index)]
        values = tile[tuple(at)].astype(float, order="C")
        values[np.abs(values) > UNDECLARED_FILL] = np.nan
        nodes = np.arange(weight.size).reshape(weight.shape)
        results.append(interpolate(values, nodes, np.ascontiguousarray(weight)))
    return results


def _grouped(labels: Array) -> dict[int, Array]:
    order = np.argsort(labels, kind="stable")
    distinct, first = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, first[1:]), strict=False))


def _coordinate(layout: Layout, rows: Rows, axis: Axis, name: str) -> Array:
    if axis is layout.level or axis is layout.time:
        if standard_name(axis) in rows.parsed:
            return rows.level if axis is layout.level else rows.time
    elif (header := column_of(rows.table, axis)) is not None:
        return rows.table.measures(header, axis.units, repr(axis.name))
    raise InputError(
        f"{rows.table.source} needs a column {standard_name(axis)!r}, because {name!r} has "
        f"{len(axis.values)} {_plural(layout, axis)}"
    )


def _plural(layout: Layout, axis: Axis) -> str:
    return (
        f"{standard_name(axis)}s" if axis in (layout.level, layout.time) else f"{axis.name} values"
    )
