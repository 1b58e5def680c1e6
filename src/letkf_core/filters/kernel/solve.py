"""The compiled local analysis: from whitened observations to weights, and on to the ensemble.

Weights are held as the matrix D = w1ᵀ + W - I, `(member, padded members)`, which turns background
perturbations into increments: member j gains Σᵢ X[i] D[i, j]. No observations means D = 0, so
such a point keeps its background to the bit.
"""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.filters.kernel import small_matrix
from letkf_core.filters.kernel.small_matrix import gram, inverse_root, multiply

# Points whose values are read together, so that each cache line is used whole.
POINTS_PER_TILE = 16


class Sites(NamedTuple):
    """Whitened observations by site: site `s` owns `rows[start[s]:start[s + 1]]`.

    A site with many rows also has them summed once, as `grams[slot[s]]` = YᵀR⁻¹Y and
    `projections[slot[s]]` = YᵀR⁻¹d. The others have `slot` -1.
    """

    start: Array
    rows: Array
    innovation: Array
    slot: Array
    grams: Array
    projections: Array


@compiled(small_matrix)
def sum_sites(start: Array, rows: Array, innovation: Array) -> tuple[Array, Array, Array]:
    """The last three members of `Sites`."""
    width = rows.shape[1]
    slot = np.full(len(start) - 1, -1)
    count = 0
    for site in range(len(slot)):
        # A sum takes the room of `width` rows, so only sites with several rows get one.
        if start[site + 1] - start[site] >= max(3, width // 5):
            slot[site] = count
            count += 1
    grams, projections = np.empty((count, width, width)), np.zeros((count, width))
    for site in range(len(slot)):
        if slot[site] >= 0:
            gram(rows[start[site] : start[site + 1]], grams[slot[site]])
            for row in range(start[site], start[site + 1]):
                _add_scaled(innovation[row], rows[row], projections[slot[site]])
    return slot, grams, projections


@compiled(inline="always")
def _add_scaled(factor: float, values: Array, total: Array) -> None:
    for n in range(len(total)):
        total[n] += factor * values[n]


@compiled(small_matrix)
def _normal_equations(
    sites: Sites, near: Array, taper: Array, g: Array, b: Array, buffer: Array
) -> int:
    """Set g = YᵀR⁻¹Y and b = YᵀR⁻¹d over the sites `near`, and count their observations."""
    start, rows, innovation, slot, grams, projections = sites
    width = len(b)
    b[:] = 0.0
    gathered = count = 0
    for n in range(len(near)):
        site = near[n]
        count += start[site + 1] - start[site]
        if slot[site] < 0:
            root = np.sqrt(taper[n])
            for row in range(start[site], start[site + 1]):
                for m in range(width):
                    buffer[gathered, m] = root * rows[row, m]
                    b[m] += taper[n] * innovation[row] * rows[row, m]
                gathered += 1
    gram(buffer[:gathered], g)
    for n in range(len(near)):
        if slot[near[n]] >= 0:
            _add_scaled(taper[n], grams[slot[near[n]]].ravel(), g.ravel())
            _add_scaled(taper[n], projections[slot[near[n]]], b)
    return count


@compiled()
def _row_buffer(sites: Sites, start: Array, near: Array, points: Array) -> Array:
    most = 0
    for point in points:
        count = 0
        for site in near[start[point] : start[point + 1]]:
            if sites.slot[site] < 0:
                count += sites.start[site + 1] - sites.start[site]
        most = max(most, count)
    return np.empty((most, sites.rows.shape[1]))


@compiled(small_matrix)
def normal_equations(
    sites: Sites, start: Array, near: Array, taper: Array, points: Array
) -> tuple[Array, Array, Array]:
    """YᵀR⁻¹Y, YᵀR⁻¹d and the number of observations at each of `points`, padded."""
    width = sites.rows.shape[1]
    g, b = np.empty((len(points), width, width)), np.empty((len(points), width))
    counts = np.empty(len(points), np.intp)
    buffer = _row_buffer(sites, start, near, points)
    for n in range(len(points)):
        first, last = start[points[n]], start[points[n] + 1]
        counts[n] = _normal_equations(
            sites, near[first:last], taper[first:last], g[n], b[n], buffer
        )
    return g, b, counts


@compiled(small_matrix)
def solve(
    sites: Sites,
    start: Array,
    near: Array,
    taper: Array,
    points: Array,
    inflation: Array,
    members: int,
) -> tuple[Array, Array]:
    """D at each of `points`, and the places in that list that are too ill conditioned.

    With A = I + ρYᵀR⁻¹Y/(k-1) and Z = A^(-1/2): W = √ρ Z and w = ρ Z Z YᵀR⁻¹d/(k-1).
    """
    width = sites.rows.shape[1]
    weights = np.empty((len(points), members, width))
    unsolved, failures = np.empty(len(points), np.intp), 0
    g, z, work = np.empty((width, width)), np.empty((width, width)), np.empty((4, width, width))
    b, half, mean = np.empty((1, width)), np.empty((1, width)), np.empty((1, width))
    buffer = _row_buffer(sites, start, near, points)
    for n in range(len(points)):
        first, last = start[points[n]], start[points[n] + 1]
        factor = inflation[n] / (members - 1)
        if _normal_equations(sites, near[first:last], taper[first:last], g, b[0], buffer) == 0:
            weights[n] = 0.0
        elif inverse_root(g, factor, z, work):
            multiply(b, z, half)
            multiply(half, z, mean)
            root = np.sqrt(inflation[n])
            for i in range(members):
                shift = factor * mean[0, i]
                for j in range(width):
                    weights[n, i, j] = root * z[i, j] + shift
                weights[n, i, i] -= 1.0
        else:
            unsolved[failures] = n
            failures += 1
    return weights, unsolved[:failures]


@compiled(small_matrix)
def apply(
    weights: Array,
    node: Array,
    share: Array,
    background: Array,
    fields: Array,
    first: int,
    analysis: Array,
) -> None:
    """Update `fields` of `(member, field, point)` arrays at the points from `first` on.

    Point `first + p` uses Σₙ share[p, n] * weights[node[p, n]]. A value that is not finite in
    some member stays as it is in all of them.
    """
    members, width = weights.shape[1:]
    height = len(fields) + (-len(fields) % 4 if len(fields) % 4 > 1 else 0)  # Whole tiles are fast.
    perturbations = np.zeros((POINTS_PER_TILE, height, width))
    increments = np.empty((POINTS_PER_TILE, height, width))
    lines, blend = np.empty((members + 1, POINTS_PER_TILE)), np.empty((members, width))
    flat_weights, flat_blend = weights.reshape(len(weights), members * width), blend.ravel()
    for offset in range(0, len(node), POINTS_PER_TILE):
        count = min(POINTS_PER_TILE, len(node) - offset)
        _read_tile(background, fields, first + offset, count, lines, perturbations)
        for p in range(count):
            if node.shape[1] == 1:
                multiply(perturbations[p], weights[node[offset + p, 0]], increments[p])
            else:
                _blend(flat_weights, node, share, offset + p, flat_blend)
                multiply(perturbations[p], blend, increments[p])
        _write_tile(background, fields, first + offset, count, increments, analysis)


# Below, unsigned indices spare Numba its test for negative ones, which would stop vectorisation.


@compiled()
def _read_tile(
    background: Array, fields: Array, first: int, count: int, lines: Array, perturbations: Array
) -> None:
    members = len(background)
    sums = lines[members]
    for f in range(len(fields)):
        field = np.uintp(fields[f])
        for p in range(count):
            sums[p] = 0.0
        for m in range(members):
            for p in range(count):
                lines[m, p] = background[m, field, np.uintp(first + p)]
                sums[p] += lines[m, p]
        for p in range(count):
            mean = sums[p] / members
            if np.isfinite(mean):
                for m in range(members):
                    perturbations[p, f, m] = lines[m, p] - mean
            else:
                for m in range(members):
                    perturbations[p, f, m] = 0.0


@compiled()
def _write_tile(
    background: Array, fields: Array, first: int, count: int, increments: Array, analysis: Array
) -> None:
    for f in range(len(fields)):
        field = np.uintp(fields[f])
        for m in range(len(background)):
            for p in range(count):
                point = np.uintp(first + p)
                analysis[m, field, point] = background[m, field, point] + increments[p, f, m]


@compiled(fastmath={"contract"})
def _blend(weights: Array, node: Array, share: Array, point: int, out: Array) -> None:
    nodes, shares = node[point], share[point]
    for i in range(len(out)):
        out[i] = 0.0
    fours = len(nodes) - len(nodes) % 4
    for n in range(0, fours, 4):  # Four at a time, to pass over `out` less often.
        a, b = np.uintp(nodes[n]), np.uintp(nodes[n + 1])
        c, d = np.uintp(nodes[n + 2]), np.uintp(nodes[n + 3])
        sa, sb, sc, sd = shares[n], shares[n + 1], shares[n + 2], shares[n + 3]
        for i in range(len(out)):
            pair = sa * weights[a, i] + sb * weights[b, i]
            out[i] += pair + (sc * weights[c, i] + sd * weights[d, i])
    for n in range(fours, len(nodes)):
        a, sa = np.uintp(nodes[n]), shares[n]
        for i in range(len(out)):
            out[i] += sa * weights[a, i]
