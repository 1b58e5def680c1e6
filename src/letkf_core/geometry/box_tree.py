"""A tree of bounding boxes, in which one vector instruction tests all the children of a node.

The sites lie along a Z-order curve whose cells come from the search's reach, never from the sites.
A search meets them in that order, so a tree of only some of the sites finds those in the same
order, and sums over them keep their bits.
"""

from functools import cache

import numpy as np

from letkf_core.arrays import Array
from letkf_core.simd import (
    LANES,
    aligned,
    at_most,
    fma,
    fnma,
    kernel,
    larger,
    load,
    magnitude,
    repeat,
    rint,
    store,
    vector,
)

_CELLS_PER_REACH = 16
_EVERY_LANE = 2**LANES - 1


class BoxTree:
    """Finds the `sites`, `(site, axis)`, within `half_width` on each axis and within `radius`.

    Either may be infinite. An axis wraps around if its entry in `periods` is not zero.
    """

    def __init__(self, sites: Array, periods: Array, half_width: float, radius: float) -> None:
        inverse = np.divide(1.0, periods, out=np.zeros(len(periods)), where=periods > 0)
        self._wrapping = np.array([periods, inverse])
        self._limits = float(half_width), float(radius) * float(radius)
        sites = sites - periods * np.floor(sites * inverse)
        order = np.argsort(z_order(sites, min(half_width, radius)), kind="stable")
        self._site = np.append(order, np.zeros(LANES, np.intp)).astype(np.uint32)
        self._boxes, self._first_child = _nest(sites[order])
        self._typical = 8.0  # Sites for each point in the last search: a guess at the next's room.

    def search(self, points: Array) -> tuple[Array, Array, Array]:
        """Point `i` has `site[start[i]:start[i + 1]]`; last come their squared distances."""
        points = np.ascontiguousarray(points, dtype=float)
        start, stack = np.zeros(len(points) + 1, np.intp), np.empty(32 * LANES, np.intp)
        site, squares = np.empty(0, np.uint32), np.empty(0)
        tree = self._boxes, self._first_child, self._site, self._wrapping, *self._limits
        done, typical = 0, self._typical
        while done < len(points):
            used = start[done]
            room = int(used + 1.1 * typical * (len(points) - done)) + 4 * LANES
            room = max(room, len(site) * 5 // 4)
            old_site, old_squares = site[:used], squares[:used]
            site, squares = np.empty(room, np.uint32), np.empty(room)
            site[:used], squares[:used] = old_site, old_squares
            done = _search(*tree, points, done, stack, start, site, squares)
            typical = start[done] / done if done else 4 * typical + 8
        self._typical = typical
        return start, site[: start[-1]], squares[: start[-1]]


def z_order(sites: Array, reach: float) -> Array:
    """The bits of each site's cell on all axes, interleaved. The curve repeats far away."""
    axes = sites.shape[1]
    cells = np.floor(sites * (_CELLS_PER_REACH / reach))
    cells = np.fmod(cells, 2.0**62).astype(np.int64) & 2 ** (62 // axes) - 1
    for shift, mask in _spreading_steps(axes):
        cells = (cells | cells << shift) & mask
    return cells @ (1 << np.arange(axes))


@cache
def _spreading_steps(axes: int) -> list[tuple[int, int]]:
    """Each step halves the runs of bits and moves every other one up, to end `axes` apart."""
    bits = 62 // axes
    return [
        (run * (axes - 1), sum(1 << (bit // run * run * axes + bit % run) for bit in range(bits)))
        for run in (16, 8, 4, 2, 1)
        if axes > 1 and run < bits
    ]


def _nest(sites: Array) -> tuple[Array, Array]:
    """Nodes `(node, axis, centre or half-width, child)`, and each parent's first child.

    The root is first and the leaves, whose children are the sites, are last. NaN fills the gaps.
    """
    low = high = sites
    slack = 1e-14 * np.abs(sites).max(initial=0.0)
    levels: list[Array] = []
    while not levels or len(low) > 1:
        count = max(-(-len(low) // LANES), 1)
        boxes = np.full((count * LANES, sites.shape[1], 2), np.nan)
        boxes[: len(low), :, 0] = (low + high) / 2
        boxes[: len(low), :, 1] = (high - low) / 2 + slack if levels else 0.0
        levels.insert(0, boxes.reshape(count, LANES, -1, 2).transpose(0, 2, 3, 1))
        cuts = np.arange(0, len(low), LANES)
        low, high = np.minimum.reduceat(low, cuts), np.maximum.reduceat(high, cuts)
    first_child, end = [np.empty(0, np.intp)], 0
    for level in levels[:-1]:
        end += len(level)
        first_child.append(end + LANES * np.arange(len(level)))
    nodes = aligned(sum(map(len, levels)), *levels[0].shape[1:])
    return np.concatenate(levels, out=nodes), np.concatenate(first_child)


@kernel()
def _search(
    boxes: Array,
    first_child: Array,
    leaf_site: Array,
    wrapping: Array,
    half_width: float,
    squared_radius: float,
    points: Array,
    first: int,
    stack: Array,
    start: Array,
    site: Array,
    squares: Array,
) -> int:
    """Search from point `first` on. Returns the first point for which there was no room."""
    for point in range(first, len(points)):
        found, depth = start[point], 1
        stack[0] = 0
        while depth:
            depth -= 1
            node = stack[np.uintp(depth)]
            widest = square = vector(0.0)
            for axis in range(boxes.shape[1]):
                gap = load(boxes, node, axis, 0) - repeat(points, point, axis)
                gap = fnma(repeat(wrapping, 0, axis), rint(gap * repeat(wrapping, 1, axis)), gap)
                gap = larger(0.0, magnitude(gap) - load(boxes, node, axis, 1))
                widest, square = larger(widest, gap), fma(gap, gap, square)
            inside = at_most(widest, half_width) & at_most(square, squared_radius)
            if node < len(first_child):
                child = first_child[np.uintp(node)]
                for lane in range(LANES - 1, -1, -1):
                    stack[np.uintp(depth)] = child + lane
                    depth += inside >> lane & 1
                continue
            if found + LANES > len(site):
                return point
            leaf, spare = (node - len(first_child)) * LANES, found
            store(square, squares, spare)
            if inside == _EVERY_LANE:
                store(load(leaf_site, leaf), site, found)
                found += LANES
                continue
            for lane in range(
                LANES
            ):  # Close the gaps without a branch, which would be mispredicted.
                site[np.uintp(found)] = leaf_site[np.uintp(leaf + lane)]
                squares[np.uintp(found)] = squares[np.uintp(spare + lane)]
                found += inside >> lane & 1
        start[point + 1] = found
    return len(points)
