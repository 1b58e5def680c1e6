"""Horizontal vectors: the angle of a grid's axes, turning, and interpolation on the sphere."""

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, real_array
from letkf_core.geometry.distance import unit_vectors
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.stencils import in_polar_caps


def grid_angle(grid: Grid) -> Array:
    """In radians, anticlockwise from east to the direction in which the last index rises.

    On a plane, east is along the coordinate `x`, or else along the last one.
    """
    if len(grid.shape) < 2 or len(grid.names) != 2 or grid.shape[-1] < 2:
        raise InputError(
            "the angle of a grid's axes needs two coordinates in rows and columns, "
            f"got {', '.join(grid.names)} of shape {grid.shape}"
        )
    points = np.stack([grid.position[name] for name in grid.names], axis=-1)
    angle = _angle_of_rows(grid, points)
    if grid.active is not None:  # Land may have placeholders for positions.
        trusted = _angle_of_rows(grid, np.where(grid.active[..., None], points, np.nan))
        angle = np.where(np.isnan(trusted), angle, trusted)
    if np.isnan(angle).any() and grid.shape[-2] > 1:
        # A row that is one point, on the grid's own pole, is at a right angle to its columns.
        across = _angle_of_rows(grid, points.swapaxes(-2, -3)).swapaxes(-1, -2)
        turn = np.copysign(np.pi / 2, np.nansum(np.sin(angle - across)))
        angle = np.where(np.isnan(angle), across + turn, angle)
    return angle


def _angle_of_rows(grid: Grid, points: Array) -> Array:
    if grid.spherical:
        tangent = _along_rows(np.diff(unit_vectors(points), axis=-2))
        east, north = ((tangent * towards).sum(axis=-1) for towards in _frame(points))
    else:
        steps = np.diff(points, axis=-2)
        for name, period in grid.period.items():
            step = steps[..., grid.names.index(name)]
            step -= period * np.rint(step / period)
        north, east = np.moveaxis(_along_rows(steps), -1, 0)[:: -1 if grid.names[0] == "x" else 1]
    return np.asarray(np.arctan2(north, east))


def to_east_north(u: ArrayLike, v: ArrayLike, angle: ArrayLike) -> tuple[Array, Array]:
    """From the components along a grid's x axis, at `angle`, and at a right angle to its left."""
    x, y, turn = real_array("u", u), real_array("v", v), real_array("angle", angle)
    return x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn)


def to_grid_axes(east: ArrayLike, north: ArrayLike, angle: ArrayLike) -> tuple[Array, Array]:
    """The inverse of `to_east_north`."""
    return to_east_north(east, north, -real_array("angle", angle))


def wind_stencil(
    grid: Grid,
    stencil: Stencil,
    points: Array,
    stored: str,
    wanted: str,
    angle: ArrayLike | None = None,
) -> Stencil:
    """What the component `stored`, "x" or "y", adds to the one `wanted`, "east" or "north".

    East at a node is not east at the target, least of all near a pole, so each node's vector is
    carried there along the great circle. `stencil` reads that component at `points`, with the grid
    last in its indices. `angle` is that of the x axis; without it, x is east.
    """
    is_y = one_of("stored", stored, ("x", "y")) == "y"
    is_north = one_of("wanted", wanted, ("east", "north")) == "north"
    node = stencil.index % grid.size
    cos, sin = np.ones(node.shape), np.zeros(node.shape)
    if grid.spherical:
        origins = grid.points(node.ravel()).reshape(*node.shape, 2)
        if angle is not None or not grid.rectilinear:
            cos, sin = _carried(origins, points[:, None])
        else:
            # Components are smooth in latitude and longitude, and change sign across a pole.
            far_side = np.cos(np.radians(origins[..., 1] - points[:, None, 1])) < 0
            north, south = in_polar_caps(grid, points)
            cos[far_side & (north | south)[:, None]] = -1.0
    if angle is not None:
        turn = real_array("angle", angle)
        if turn.shape not in ((), grid.shape):
            raise InputError(f"angle must have the grid's shape {grid.shape}, got {turn.shape}")
        cos, sin = to_east_north(cos, sin, turn.ravel()[node] if turn.ndim else turn)
    share = cos if is_y == is_north else sin if is_north else -sin
    return Stencil(stencil.index, np.where(stencil.weight == 0, 0.0, stencil.weight * share))


def _frame(points: Array) -> tuple[Array, Array]:
    """The unit vectors to the east and north. On a pole they are those of its longitude."""
    lat, lon = np.radians(points[..., 0]), np.radians(points[..., 1] % 360)
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros(lon.shape)], axis=-1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], axis=-1)
    return east, north


def _carried(origins: Array, targets: Array) -> tuple[Array, Array]:
    """The eastward and northward part, at the targets, of a unit vector east at the origins."""
    here, there = np.radians(origins[..., 0]), np.radians(targets[..., 0])
    half = np.radians(targets[..., 1] - origins[..., 1]) / 2
    # The convergence of the meridians, by Napier's analogy.
    turn = -2 * np.arctan2(
        np.sin(half) * np.sin((here + there) / 2), np.cos(half) * np.cos((there - here) / 2)
    )
    return np.cos(turn), np.sin(turn)


def _along_rows(steps: Array) -> Array:
    """The direction at each point, to second order, from the `(..., step, axis)` between them."""
    length = np.linalg.norm(steps, axis=-1, keepdims=True)
    usual = np.median(known) if len(known := length[length > 0]) else 0.0
    unit = steps / np.where(length > 1e-4 * usual, length, np.nan)
    unit = np.pad(unit, [(0, 0)] * (unit.ndim - 2) + [(2, 2), (0, 0)], constant_values=np.nan)
    earlier, before, after, later = (unit[..., n : unit.shape[-2] - 3 + n, :] for n in range(4))
    tangent = before + after
    # At the end of a row, and beside a point without a position or a repeated one.
    for one_sided in (3 * after - later, 3 * before - earlier, after, before):
        tangent = np.where(np.isnan(tangent), one_sided, tangent)
    return tangent
