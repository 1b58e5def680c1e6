"""Akima's (1978) interpolation from scattered grid points, which Yang et al. (2009) use.

The points are triangulated, and first and second derivatives at each are estimated from its
nearest neighbours. In each triangle the surface is the quintic that has those values at the
corners, and whose slope across each side is a cubic along it. So it is smooth across the sides.
"""

from math import perm

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from letkf_core.arrays import Array
from letkf_core.errors import InputError

NEIGHBOURS = 4  # Akima advises 3 to 5. Any that are as near as the last of these count too.
POWERS = [(i, j) for i in range(6) for j in range(6 - i)]
DERIVATIVES = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]  # Orders in y and x.


def akima_matrix(known: Array) -> sparse.csr_array:
    """The matrix from the values at the true points of `known`, `(y, x)`, to the flat grid.

    x is periodic. Both walls need a known point, so that no point has to be extrapolated.
    """
    if known.ndim != 2 or len(known) < 2 or not known[[0, -1]].any(axis=1).all():
        raise InputError("known must be (y, x), with a true point on the first and the last row")
    columns, nodes = known.shape[1], np.argwhere(known).astype(float)
    along_y, along_x = _slopes(nodes, columns)
    mixed = (along_y @ along_x + along_x @ along_y) / 2
    estimates = [np.eye(len(nodes)), along_y, along_x, along_y @ along_y, mixed, along_x @ along_x]
    at_nodes = np.stack(estimates, axis=1)
    mesh = Delaunay(np.concatenate([nodes + np.array([0, turn * columns]) for turn in (-1, 0, 1)]))
    points = np.argwhere(np.ones(known.shape)).astype(float)
    triangle_of = mesh.find_simplex(points, tol=1e-9)
    matrix = np.empty((len(points), len(nodes)))
    for triangle in np.unique(triangle_of):
        corners, inside = mesh.simplices[triangle], triangle_of == triangle
        shapes = _quintic(mesh.points[corners], points[inside])
        matrix[inside] = shapes @ np.concatenate(at_nodes[corners % len(nodes)])
    return sparse.csr_array(np.where(np.abs(matrix) < 1e-12, 0.0, matrix))


def _slopes(nodes: Array, period: int) -> Array:
    """The matrices `(axis, node, node)` from values to their derivatives.

    The slope at a node is that of the sum of the upward normals of the triangles that it forms
    with each pair of its neighbours.
    """
    slopes = np.zeros((2, len(nodes), len(nodes)))
    for number, node in enumerate(nodes):
        offsets = nodes - node
        offsets[:, 1] = (offsets[:, 1] + period / 2) % period - period / 2
        squares = (offsets**2).sum(axis=1)
        for reach in np.sort(squares)[min(NEIGHBOURS, len(nodes) - 1) :]:
            near = np.flatnonzero((squares > 0) & (squares <= reach))
            y, x = offsets[near].T
            areas = np.outer(y, x) - np.outer(x, y)
            if areas.any():  # Otherwise all lie on one line, and the next is needed.
                break
        else:
            raise InputError("the known points lie on one line")
        weights = np.stack([np.sign(areas) @ x, -np.sign(areas) @ y]) / (np.abs(areas).sum() / 2)
        slopes[:, number, near] = weights
        slopes[:, number, number] = -weights.sum(axis=1)
    return slopes


def _quintic(corners: Array, points: Array) -> Array:
    """The weights at `points` of the `DERIVATIVES` at each corner, as `(point, 18)`."""
    centre, size = corners.mean(axis=0), np.ptp(corners, axis=0).max()
    corners, points = (corners - centre) / size, (points - centre) / size
    given = np.stack([_terms(corners, order) / size ** sum(order) for order in DERIVATIVES], axis=1)
    conditions = list(given.reshape(-1, len(POWERS)))
    for start, side in zip(corners, np.roll(corners, 1, axis=0) - corners, strict=True):
        along = start + np.linspace(0, 1, 5)[:, None] * side
        across = side[1] * _terms(along, (1, 0)) - side[0] * _terms(along, (0, 1))
        conditions.append(np.diff(across, 4, axis=0)[0])  # A cubic has no fourth difference.
    return _terms(points, (0, 0)) @ np.linalg.inv(conditions)[:, :-3]


def _terms(points: Array, order: tuple[int, int]) -> Array:
    """A derivative of each monomial of `POWERS`, as `(point, monomial)`."""
    factors = [perm(i, order[0]) * perm(j, order[1]) for i, j in POWERS]
    return factors * (points[:, None] ** np.maximum(np.subtract(POWERS, order), 0)).prod(axis=-1)
