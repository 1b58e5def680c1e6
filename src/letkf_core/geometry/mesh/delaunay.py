"""The Delaunay triangles of points on the unit sphere, by inserting one after another (Lawson).

SciPy's Qhull takes some twenty times as long, and is slower still on lattices, where four points
share a circle.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.box_tree import z_order
from letkf_core.simd import kernel

# Turned so that no direction is a pole or lies on a lattice's line.
_TETRAHEDRON = (
    np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    @ np.array([[0.96, 0.28, 0], [-0.28, 0.96, 0], [0, 0, 1]])
    / np.sqrt(3)
)
_FACES = np.array([[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]])  # Face n lies opposite vertex n.


class Triangulation:
    """Triangles that cover the whole sphere. Points closer than `tolerance` are one vertex.

    Attributes:
        vectors: `(vertex, 3)`, along a space-filling curve. The last four are ghosts, which close
            the sphere where no point is near.
        order: For each vertex but the ghosts, the point that it came from.
        same_as: For each of those, itself, or the vertex that stands for it in the triangles.
        corner: `(triangle, 3)`, anticlockwise.
        across: The triangle opposite each corner.
        triangle_at: For each vertex, a triangle that it is part of.
    """

    def __init__(self, vectors: Array, tolerance: float) -> None:
        self.count, self.tolerance = len(vectors), tolerance
        self._low = np.array([column.min() for column in vectors.T])
        self._extent = max(*(np.ptp(column) for column in vectors.T), 1e-9)
        keys = self._keys_of(vectors)
        self.order = np.argsort(keys, kind="stable")
        self._keys = keys[self.order]
        self.vectors = np.concatenate([vectors.take(self.order, axis=0), _TETRAHEDRON])
        corner, across = np.empty((2, 2 * self.count + 4, 3), np.int32)
        corner[:4], across[:4] = self._first_four()[_FACES], _FACES
        # A sample of the points first, so that the rest find small triangles wherever they fall.
        draw = np.arange(self.count) * 0.6180339887498949 % 1
        turns = np.argsort((-np.log2(draw + 1e-12) // 3).astype(np.int8) * -1, kind="stable")
        self.same_as = np.arange(self.count, dtype=np.int32)
        stack = np.empty(len(corner), np.int32)
        made = _insert(self.vectors, turns, tolerance**2, corner, across, self.same_as, stack)
        self.corner, self.across = corner[:made], across[:made]
        self.triangle_at = np.zeros(len(self.vectors), np.int32)
        self.triangle_at[self.corner.ravel()] = np.arange(made, dtype=np.int32).repeat(3)
        self.triangle_at[: self.count] = self.triangle_at[self.same_as]

    def locate(self, targets: Array) -> tuple[Array, Array]:
        """The triangle around each target, and the weights of its corners, which sum to one.

        A target's result does not depend on the others.
        """
        nearby = np.searchsorted(self._keys, self._keys_of(targets)).clip(max=self.count - 1)
        triangle = self.triangle_at[nearby]
        return triangle, self._weigh(targets, triangle, True)

    def weights(self, targets: Array, triangle: Array) -> Array:
        """In the given triangles. A target that lies outside has a negative weight."""
        return self._weigh(targets, triangle, False)

    def _weigh(self, targets: Array, triangle: Array, search: bool) -> Array:
        weight, mesh = np.empty((len(targets), 3)), (self.vectors, self.corner, self.across)
        _weigh(*mesh, np.array(targets, order="C"), self.tolerance**2, search, triangle, weight)
        return weight

    def _keys_of(self, vectors: Array) -> Array:
        return z_order((vectors - self._low).clip(0, self._extent), self._extent / 65535)

    def _first_four(self) -> Array:
        """A tetrahedron around the centre, of real points as far as they allow."""
        real, ghosts = self.vectors[: self.count], self.count + np.arange(4)
        nearest = np.array([np.argmax(real @ direction) for direction in _TETRAHEDRON])
        if (np.linalg.det(real[nearest[_FACES]]) > 0.01).all():
            return nearest
        # No vertex that moves by less than 19.47 degrees can leave the centre outside.
        return np.where((real[nearest] * _TETRAHEDRON).sum(axis=1) > 0.95, nearest, ghosts)


@kernel(inner=True)
def _from(vectors: Array, vertex: int, p: tuple[float, float, float]) -> tuple[float, float, float]:
    v = np.uintp(vertex)
    return vectors[v, 0] - p[0], vectors[v, 1] - p[1], vectors[v, 2] - p[2]


@kernel(inner=True)
def _volume(a: tuple[float, ...], b: tuple[float, ...], c: tuple[float, ...]) -> float:
    """(a × b)·c. Swapping a and b changes only its sign, so two triangles agree on their edge."""
    x, y, z = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    return x * c[0] + y * c[1] + z * c[2]


@kernel(inner=True)
def _walk(
    vectors: Array,
    corner: Array,
    across: Array,
    p: tuple[float, float, float],
    close: float,
    triangle: int,
) -> tuple[int, int]:
    """The triangle around `p`, and the corner that it falls on, or -1."""
    chance = 1
    for _ in range(len(corner) + 1000):
        t = np.uintp(triangle)
        to = (
            _from(vectors, corner[t, 0], p),
            _from(vectors, corner[t, 1], p),
            _from(vectors, corner[t, 2], p),
        )
        for n in range(3):
            if to[n][0] ** 2 + to[n][1] ** 2 + to[n][2] ** 2 <= close:
                return triangle, n
        beyond = (
            _volume(to[1], to[2], p) < 0,
            _volume(to[2], to[0], p) < 0,
            _volume(to[0], to[1], p) < 0,
        )
        if not (beyond[0] or beyond[1] or beyond[2]):
            break
        # A fixed choice between two edges could go round in circles.
        chance = (chance * 1103515245 + 12345) & 0x7FFFFFFF
        edge = (chance >> 16) % 3
        while not beyond[edge]:
            edge = (edge + 1) % 3
        triangle = across[t, edge]
    return triangle, -1


@kernel(inner=True)
def _put(table: Array, row: int, a: int, b: int, c: int) -> None:
    table[row, 0], table[row, 1], table[row, 2] = a, b, c


@kernel(inner=True)
def _side(across: Array, triangle: int, neighbour: int) -> int:
    return int(across[triangle, 1] == neighbour) + 2 * int(across[triangle, 2] == neighbour)


@kernel()
def _insert(
    vectors: Array,
    turns: Array,
    close: float,
    corner: Array,
    across: Array,
    same_as: Array,
    stack: Array,
) -> int:
    """Add each vertex in its turn to the four triangles that there are. Returns their number."""
    made, t = 4, np.intp(0)
    for new in turns:
        p = vectors[new, 0], vectors[new, 1], vectors[new, 2]
        t, on = _walk(vectors, corner, across, p, close, t)
        if on >= 0:
            same_as[new] = corner[t, on]
            continue
        # Split the triangle in three. The new vertex is corner 0 of all its triangles.
        a, b, c = np.intp(corner[t, 0]), np.intp(corner[t, 1]), np.intp(corner[t, 2])
        bc, ca, ab = np.intp(across[t, 0]), np.intp(across[t, 1]), np.intp(across[t, 2])
        u, v, made = made, made + 1, made + 2
        _put(corner, t, new, b, c)
        _put(corner, u, new, c, a)
        _put(corner, v, new, a, b)
        _put(across, t, bc, u, v)
        _put(across, u, ca, v, t)
        _put(across, v, ab, t, u)
        across[ca, _side(across, ca, t)] = u
        across[ab, _side(across, ab, t)] = v
        stack[0], stack[1], stack[2], depth = t, u, v, 3
        while depth:
            depth -= 1
            u = stack[depth]
            v = across[u, 0]
            side = _side(across, v, u)
            a, b, c = np.intp(corner[u, 1]), np.intp(corner[u, 2]), np.intp(corner[v, side])
            to_a, to_b, to_c = _from(vectors, a, p), _from(vectors, b, p), _from(vectors, c, p)
            # Flip the edge if c is inside the circle. Whatever the rounding, nothing may fold over.
            if _volume(to_a, to_b, to_c) <= 0:
                continue
            if _volume(to_a, to_c, p) <= 0 or _volume(to_c, to_b, p) <= 0:
                continue
            ac, cb = np.intp(across[v, (side + 1) % 3]), np.intp(across[v, (side + 2) % 3])
            bp, pa = np.intp(across[u, 1]), np.intp(across[u, 2])
            _put(corner, u, new, a, c)
            _put(corner, v, new, c, b)
            _put(across, u, ac, v, pa)
            _put(across, v, cb, bp, u)
            across[ac, _side(across, ac, v)] = u
            across[bp, _side(across, bp, u)] = v
            stack[depth], stack[depth + 1], depth = u, v, depth + 2
    return made


@kernel()
def _weigh(
    vectors: Array,
    corner: Array,
    across: Array,
    targets: Array,
    close: float,
    search: bool,
    triangle: Array,
    weight: Array,
) -> None:
    """With `search`, `triangle` says where to start, and is replaced by where the walk ends."""
    for n in range(len(targets)):
        p, t, on = (targets[n, 0], targets[n, 1], targets[n, 2]), np.intp(triangle[n]), -1
        if search:
            t, on = _walk(vectors, corner, across, p, close, t)
            triangle[n] = t
        a, b = _from(vectors, corner[t, 0], p), _from(vectors, corner[t, 1], p)
        c = _from(vectors, corner[t, 2], p)
        shares = _volume(b, c, p), _volume(c, a, p), _volume(a, b, p)
        for k in range(3):
            weight[n, k] = shares[k] / (shares[0] + shares[1] + shares[2]) if on < 0 else k == on
