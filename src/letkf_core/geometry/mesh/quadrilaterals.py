"""Bilinear interpolation in the cells between a curvilinear array's rows and columns.

Where those cells are long and skewed, Delaunay triangles would reach past a row of land.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.interpolation import GAP, Stencil
from letkf_core.geometry.mesh.gaps import sample
from letkf_core.simd import kernel

if TYPE_CHECKING:
    from letkf_core.geometry.mesh.mesh import Mesh

_ROUNDING = 1e-9
_MOST_STEPS = 40


def are_cells(mesh: "Mesh") -> bool:
    """Whether four neighbours in the array mostly form a parallelogram the size of two triangles.

    They do not if a mesh is merely stored in blocks.
    """
    shape, vectors = mesh.grid.shape, mesh.triangles.vectors
    triangle = sample(np.flatnonzero(np.isfinite(mesh.radius)))
    if len(shape) < 2 or min(shape[-2:]) < 2 or not len(triangle):
        return False
    vertex = mesh.triangles.corner[triangle]
    *faces, j, i = np.unravel_index(mesh.source[vertex[:, 0]], shape)
    first = (*faces, j.clip(max=shape[-2] - 2), i.clip(max=shape[-1] - 2))
    nodes = np.ravel_multi_index(first, shape) + np.array([[0], [1], [shape[-1]], [shape[-1] + 1]])
    (a, b, c, d), (p, q, r) = vectors[mesh.vertex_of[nodes]], vectors[vertex.T]
    length = partial(np.linalg.norm, axis=-1)
    sides, area = length([b - a, c - a]), length(np.cross(b - a, c - a))
    alike = np.abs(area - length(np.cross(q - p, r - p))) < 0.4 * area
    regular = length(a - b - c + d) < sides.max(axis=0) / 2
    return bool(np.mean(alike & regular & (sides.max(axis=0) < 6 * mesh.radius[triangle])) > 0.5)


def bilinear(mesh: "Mesh", targets: Array, triangle: Array, linear: Stencil) -> Stencil:
    """Replace `linear`, the stencil in each target's `triangle`, but at seams and on points."""
    grid, (rows, columns) = mesh.grid, mesh.grid.shape[-2:]
    index, weight = (np.hstack([array, array[:, :1]]) for array in linear)
    weight[:, 3] *= 0
    cell, place = linear.index[:, 0].copy(), np.empty((len(targets), 2))
    vectors = mesh.triangles.vectors, mesh.vertex_of, grid.placed, not grid.spherical
    _find_cells(*vectors, rows, columns, targets, cell, place)
    nodes = cell[:, None] + np.array([0, 1, columns, columns + 1])
    corners = mesh.vertex_of[nodes]
    a, b, c, d = mesh.triangles.vectors[corners.T]
    length = np.linalg.norm([c - a + d - b, b - a + d - c], axis=2).T / 2 + 1e-300
    # How far an edge bulges depends on its own length, however long the cell is across it.
    slack = mesh.slack(length[:, ::-1] / 2) * np.minimum(length[:, ::-1] / length, 1)
    within, nearly = (np.abs(place - 0.5) <= 0.5 + beyond for beyond in (_ROUNDING, slack))
    on_a_point = np.count_nonzero(linear.weight, axis=1) == 1
    wanted = within.all(axis=1) | nearly.all(axis=1) & np.isnan(linear.weight[:, 0])
    which = np.flatnonzero(wanted & ~on_a_point)
    index[which], weight[which] = mesh.source[corners[which]], np.nan
    # A target on the edge of a cell with land in it, within the slack, reads that edge.
    for close in (np.full((len(targets), 1), _ROUNDING), slack):
        at = place[which]
        t, s = np.where(np.abs(at - 0.5) >= 0.5 - close[which], at > 0.5, at).T
        shares = np.stack([(1 - t) * (1 - s), (1 - t) * s, t * (1 - s), t * s], axis=1)
        bad = ((shares != 0) & mesh.is_absent(index[which])).any(axis=1)
        wide = np.flatnonzero(~mesh.inside[triangle[which]])
        for axis, between in ((-2, t[wide] % 1 > 0), (-1, s[wide] % 1 > 0)):
            bad[wide] |= between & _is_gap(mesh, cell[which[wide]], axis)
        weight[which[~bad]], which = shares[~bad], which[bad]
    return Stencil(index, weight)


def _is_gap(mesh: "Mesh", cell: Array, axis: int) -> Array:
    """Whether each cell is much longer, along an axis of the array, than those on either side."""
    shape, vectors = mesh.grid.shape, mesh.triangles.vectors
    own, step = np.unravel_index(cell, shape)[axis][:, None], 1 if axis == -1 else shape[-1]
    line = cell[:, None] + ((own + np.arange(-2, 4)).clip(0, shape[axis] - 1) - own) * step
    sides = line, line + (shape[-1] + 1 - step)
    steps = sum(np.linalg.norm(np.diff(vectors[mesh.vertex_of[s]], axis=1), axis=2) for s in sides)
    steps = np.where(steps > 0, steps, np.nan)
    usual = np.fmax(np.fmin(steps[:, 0], steps[:, 1]), np.fmin(steps[:, 3], steps[:, 4]))
    return np.asarray(steps[:, 2] > GAP * usual)


@kernel()
def _find_cells(
    vectors: Array,
    vertex_of: Array,
    placed: Array,
    flat: bool,
    rows: int,
    columns: int,
    targets: Array,
    cell: Array,
    place: Array,
) -> None:
    """Step from `cell` towards each target, until its `place` is within 0 and 1 or the array ends.

    A cell is named by its first corner. The place is along the rows' axis, then the columns'.
    """
    for n in range(len(targets)):
        face, rest = divmod(cell[n], rows * columns)
        j, i = min(rest // columns, rows - 2), min(rest % columns, columns - 2)
        for _ in range(_MOST_STEPS):
            first = cell[n] = (face * rows + j) * columns + i
            t = s = np.nan
            above = first + columns
            if placed[first] and placed[first + 1] and placed[above] and placed[above + 1]:
                t, s = _place(
                    _seen_from(targets, n, vectors, vertex_of[first], flat),
                    _seen_from(targets, n, vectors, vertex_of[first + 1], flat),
                    _seen_from(targets, n, vectors, vertex_of[above], flat),
                    _seen_from(targets, n, vectors, vertex_of[above + 1], flat),
                )
            place[n, 0], place[n, 1] = t, s
            down = int(t > 1 + _ROUNDING and j < rows - 2) - int(t < -_ROUNDING and j > 0)
            right = int(s > 1 + _ROUNDING and i < columns - 2) - int(s < -_ROUNDING and i > 0)
            if not (down or right):
                break
            j, i = j + down, i + right


@kernel(inner=True)
def _seen_from(targets: Array, n: int, vectors: Array, vertex: int, flat: bool) -> complex:
    """A vertex in a plane whose origin is the target. NaN if it is on the far side of the globe."""
    x, y, z = targets[n, 0], targets[n, 1], targets[n, 2]
    a, b, c = vectors[vertex, 0], vectors[vertex, 1], vectors[vertex, 2]
    if flat:
        return complex(a / c - x / z, b / c - y / z)
    if a * x + b * y + c * z <= 0:
        return complex(np.nan, np.nan)
    if abs(z) > 0.7:  # East and north fail at a pole, so take them about another axis.
        x, y, z, a, b, c = y, z, x, b, c, a
    a, b, c = a - x, b - y, c - z
    return complex(x * b - y * a, (x * x + y * y) * c - z * (x * a + y * b))


@kernel(inner=True)
def _place(a: complex, b: complex, c: complex, d: complex) -> tuple[float, float]:
    """t and s with a + s(b - a) + t(c - a) + st(a - b - c + d) = 0, by Newton's method."""
    t = s = 0.5
    twist = a - b - c + d
    for _ in range(30):
        by_s, by_t = b - a + t * twist, c - a + s * twist
        miss = (a + s * by_s + t * (c - a)).conjugate()
        area = (by_s.conjugate() * by_t).imag
        ds, dt = -(miss * by_t).imag / area, (miss * by_s).imag / area
        t, s = t + dt, s + ds
        if abs(ds) + abs(dt) < 1e-10 or not max(abs(t - 0.5), abs(s - 0.5)) < 2:
            return t, s
    return np.nan, np.nan
