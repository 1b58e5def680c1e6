"""Between an ensemble `(member, field, point)` and lanes.

In lanes, the n-th of the chosen `fields` is vector n + 1, since the solve takes YᵀR⁻¹d as vector 0.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.simd import LANES, fma, if_above, kernel, load, magnitude, sqrt, store, vector


@kernel(short=True)
def _find_runs(points: Array, runs: Array) -> None:
    """The first point of each batch whose points follow one another in memory, and else -1."""
    for batch in range(len(runs)):
        runs[batch] = points[batch * LANES]
        for n in range(batch * LANES, (batch + 1) * LANES):
            if n >= len(points) or points[n] != points[batch * LANES] + n % LANES:
                runs[batch] = -1


@kernel()
def read_perturbations(
    background: Array, fields: Array, points: Array, runs: Array, vectors: Array
) -> None:
    """X at `points`; zero for a value that is not finite in some member. It also sets `runs`."""
    members = len(background)
    _find_runs(points, runs)
    for n in range(len(fields)):
        field = np.uintp(fields[n])
        for m in range(members):
            for batch in range(len(runs)):
                if runs[batch] >= 0:
                    store(load(background, m, field, runs[batch]), vectors, batch, n + 1, m)
                    continue
                for lane in range(LANES):
                    point = np.uintp(points[np.uintp(min(batch * LANES + lane, len(points) - 1))])
                    vectors[batch, n + 1, m, lane] = background[m, field, point]
        for batch in range(len(runs)):
            total = vector(0.0)
            for m in range(members):
                total = total + load(vectors, batch, n + 1, m)
            mean = total / members
            for m in range(members):
                x = load(vectors, batch, n + 1, m) - mean
                store(if_above(np.inf, magnitude(mean), x, 0.0), vectors, batch, n + 1, m)


@kernel()
def to_increments(
    vectors: Array, results: Array, count: int, members: int, inflation: Array
) -> None:
    """Turn the solve's Zx - x into the increment xᵀw + √ρ Zx - x. Its first result is w."""
    for batch in range(len(vectors)):
        for lane in range(LANES):
            vectors[batch, 0, 0, lane] = inflation[min(batch * LANES + lane, len(inflation) - 1)]
        root = sqrt(load(vectors, batch, 0, 0))
        for n in range(1, count):
            shift = vector(0.0)
            for m in range(members):
                shift = fma(load(vectors, batch, n, m), load(results, batch, 0, m), shift)
            for m in range(members):
                inflated = fma(root - 1.0, load(vectors, batch, n, m), shift)
                store(fma(root, load(results, batch, n, m), inflated), results, batch, n, m)


@kernel()
def add_increments(
    background: Array, fields: Array, points: Array, runs: Array, increments: Array, analysis: Array
) -> None:
    """`runs` is as `read_perturbations` left it."""
    for n in range(len(fields)):
        field = np.uintp(fields[n])
        for m in range(len(background)):
            for batch in range(len(runs)):
                if runs[batch] >= 0:
                    total = load(background, m, field, runs[batch]) + load(
                        increments, batch, n + 1, m
                    )
                    store(total, analysis, m, field, runs[batch])
                    continue
                for lane in range(min(LANES, len(points) - batch * LANES)):
                    point = np.uintp(points[np.uintp(batch * LANES + lane)])
                    change = increments[batch, n + 1, m, lane]
                    analysis[m, field, point] = background[m, field, point] + change
