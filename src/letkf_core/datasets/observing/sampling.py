"""Reading an ensemble's variables at stencils, tile by tile."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.geometry.interpolation import Stencil
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.tiles import Tiles, run
from letkf_core.observations.operator import interpolate

# NetCDF's default fill is 9.97e36, and a file need not declare it.
UNDECLARED_FILL = 1e30


def sample(
    step: str, dataset: xr.Dataset, layout: Layout, stencils: Mapping[str, Stencil]
) -> dict[str, Array]:
    """Each variable at its stencil's targets, `(member, target)`; NaN beside a masked point.

    The terms of every sum are added in one order, so no tiling changes a bit of the result.
    """
    tiles_of = {part.main: Tiles(dataset, part) for part in layout.parts}
    tasks, places = [], []
    for name, stencil in stencils.items():
        tiles, grid = tiles_of[layout.grids[name]], layout.grids[name].grid
        field, point = np.divmod(stencil.index, grid.size)
        along = np.unravel_index(point, grid.shape)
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
