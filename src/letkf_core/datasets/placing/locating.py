"""The stencil with which each row of a table reads a variable."""

import math
from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.placing.columns import Columns, Profile, metric, pick
from letkf_core.datasets.placing.layers import layer_bounds, surface_index
from letkf_core.datasets.placing.wanted import wanted_levels
from letkf_core.datasets.rows import Rows, column_of, standard_name
from letkf_core.errors import InputError
from letkf_core.geometry.interpolation import Stencil, axis_stencil, combine
from letkf_core.geometry.stencils import column_stencil
from letkf_core.io.ensembles.axes import Axis, plain_axis
from letkf_core.io.ensembles.grids.horizontal import MOST_NODES, Horizontal
from letkf_core.io.ensembles.levels.levels import Levels

OUTSIDE_LEVELS = "outside the levels"
OTHER_KIND = "level of another kind"
_ROWS_AT_ONCE = 20_000


class Located(NamedTuple):
    """The nodes of each row. With levels they come in pairs, the smaller coordinate first."""

    time: Array
    level: Array
    point: Array
    stencil: Stencil  # Into the variable's flattened `(*between, *grid)`.
    reason: Array  # Why a row cannot read the variable, or ''.
    wanted: dict[str, Array]  # The rows' levels, by their kind.

    def at(self, values: Array) -> Array:
        """An array `(time, level, point)` of a profile, interpolated to the rows."""
        index = tuple(i if n > 1 else i * 0 for i, n in zip(self[:3], values.shape, strict=True))
        weight = self.stencil.weight
        return np.asarray(np.where(weight == 0, 0.0, values[index] * weight).sum(axis=1))


def locate(columns: Columns, rows: Rows, name: str, which: Array) -> Located:
    layout = columns.layout
    grid, levels, sizes = layout.grids[name], layout.levels.get(name), layout.between[name]
    reason = np.full(len(which), "", dtype=object)
    level_dim, time_dim = levels and levels.axis.dim, layout.time and layout.time.dim
    others = {dim: size for dim, size in sizes.items() if dim != level_dim}
    stencils = [_only(len(which))]
    stencils += [_along(columns, rows, name, which, d, n, reason) for d, n in others.items()]
    outer = combine(stencils, (1, *others.values()))
    along = dict(
        zip(["", *others], np.unravel_index(outer.index, (1, *others.values())), strict=True)
    )
    times = along.get(time_dim or "", along[""])
    in_time = _only(len(which))
    if grid.moves:
        in_time = _along(columns, rows, name, which, grid.dims[0], len(grid.frames), reason)
    across = _across(grid, rows.points[which], in_time)
    outside = np.isnan(across.weight).any(axis=1) & ~np.isnan(in_time.weight[:, 0])

    pieces, wanted = [across] * times.shape[1], {}
    if levels is not None:
        wanted = wanted_levels(columns.layout, rows, name, which)
        pieces = [_in_columns(columns, levels, grid, across, wanted, at) for at in times.T]
        for piece, weight in zip(pieces, outer.weight.T, strict=True):
            reason[(reason == "") & (weight != 0) & np.isnan(piece.weight[:, 0])] = OUTSIDE_LEVELS
        unplaced = np.isnan([np.full(len(which), np.nan), *wanted.values()]).all(axis=0)
        reason[unplaced] = np.where(rows.has_vertical[which], OTHER_KIND, "missing level")[unplaced]
    reason[outside] = "outside the grid"

    width = pieces[0].index.shape[1]
    level, point = np.divmod(np.hstack([piece.index for piece in pieces]), grid.grid.size)
    share = outer.weight.repeat(width, axis=1)
    weight = np.where(share == 0, 0.0, share * np.hstack([piece.weight for piece in pieces]))
    field = np.zeros_like(level)
    for dim, size in sizes.items():
        field = field * size + (level if dim == level_dim else along[dim].repeat(width, axis=1))
    stencil = Stencil(field * grid.grid.size + point, weight)
    return Located(times.repeat(width, axis=1), level, point, stencil, reason, wanted)


def within_the_layer(weight: Array) -> Array:
    """Each pair of depths with all its weight on the upper one, if that is the nearer."""
    upper, lower = weight[:, ::2], weight[:, 1::2]
    is_nearer = np.abs(upper) >= np.abs(lower)
    pairs = np.where(is_nearer, upper + lower, upper), np.where(is_nearer, 0.0, lower)
    return np.stack(pairs, axis=-1).reshape(weight.shape)


def _only(count: int) -> Stencil:
    return Stencil(np.zeros((count, 1), np.intp), np.ones((count, 1)))


def _across(grid: Horizontal, points: Array, in_time: Stencil) -> Stencil:
    """A moving grid is read in the frames before and after each observation."""
    if not grid.moves:
        return grid.stencil_in(0, points)
    weight = np.zeros((*in_time.index.shape, MOST_NODES))
    index = np.zeros(weight.shape, np.intp)
    for time in range(len(grid.frames)):
        row, side = np.nonzero((in_time.index == time) & (in_time.weight != 0))
        if len(row):
            stencil = grid.stencil_in(time, points[row])
            index[row, side] = stencil.index
            weight[row, side] = stencil.weight * in_time.weight[row, side, None]
    flat = (len(points), math.prod(index.shape[1:]))
    return Stencil(index.reshape(flat), weight.reshape(flat))


def _in_columns(
    columns: Columns,
    levels: Levels,
    grid: Horizontal,
    across: Stencil,
    wanted: dict[str, Array],
    time: Array,
) -> Stencil:
    """Into `(level, point)`. Each row is placed by the one kind of level that it has."""
    count, size = across.index.shape[1], grid.grid.size
    index = across.index.repeat(2, axis=1)
    weight = np.full((len(index), 2 * count), np.nan)
    for kind, values in wanted.items():
        if not len(given := np.flatnonzero(~np.isnan(values))):
            continue
        if kind == "surface":
            index[given] += surface_index(columns, levels, grid) * size
            weight[given] = np.kron(across.weight[given], [1.0, 0.0])
            continue
        profile = columns.profile(levels, kind, grid)
        for some in np.array_split(given, math.ceil(len(given) / _ROWS_AT_ONCE)):
            nodes, at = Stencil(across.index[some], across.weight[some]), metric(kind, values[some])
            if profile.levels.size == len(levels.axis.values) and not profile.ends:
                found = _on_fixed(levels, kind, profile, nodes, at, size)
            else:
                own, *ends = (
                    pick(a, time[some, None], nodes.index) for a in (profile.levels, *profile.ends)
                )
                found = column_stencil(nodes, own, at, size, layer_bounds(levels, kind, own, ends))
            index[some], weight[some] = found
    return Stencil(index, weight)


def _on_fixed(
    levels: Levels, kind: str, profile: Profile, across: Stencil, at: Array, size: int
) -> Stencil:
    values = profile.levels.ravel()
    low, high = layer_bounds(levels, kind, values, [])
    slack = 1e-6 * (1.0 if kind == "pressure" else np.abs(values).max())
    within = (at >= low - slack) & (at <= high + slack)
    at = np.where(within, at.clip(values.min(), values.max()), np.nan)
    level, share = axis_stencil(values, at)
    if len(values) == 1:
        level, share = level.repeat(2, axis=1), np.kron(share, [1.0, 0.0])
    index = across.index[:, :, None] + level[:, None] * size
    weight = across.weight[:, :, None] * share[:, None]
    return Stencil(index.reshape(len(at), -1), weight.reshape(len(at), -1))


def _along(
    columns: Columns, rows: Rows, name: str, which: Array, dim: str, size: int, reason: Array
) -> Stencil:
    """In time, or along a dimension that has no role, such as a wave number."""
    if size == 1:
        return _only(len(which))
    time = columns.layout.time
    is_time = time is not None and time.dim == dim
    axis: Axis = time if time is not None and is_time else plain_axis(columns.dataset, dim)
    label = standard_name(axis)
    plural = "times" if is_time else f"{axis.name} values"
    if is_time and "time" in rows.parsed:
        at = rows.time[which]
    elif not is_time and (header := column_of(rows.table, axis)) is not None:
        at = rows.table.measures(header, axis.units, repr(axis.name))[which]
    else:
        raise InputError(
            f"{rows.table.source} needs a column {label!r}, because {name!r} has {size} {plural}"
        )
    stencil = axis_stencil(axis.values, at)
    reason[np.isnan(stencil.weight[:, 0])] = f"outside the {plural}"
    reason[np.isnan(at)] = f"missing {label}"
    return stencil
