"""A mesh of a million cells against a rectilinear grid of that size, from positions to analysis."""

import tracemalloc
from functools import partial

import numpy as np
from timing import best_times, report

import letkf_core as letkf
from letkf_core.arrays import Array

ROWS, MEMBERS, OBSERVATIONS, RADIUS_KM = 707, 40, 200_000, 200


def spiral(count: int) -> dict[str, Array]:
    """An even mesh, stored patch by patch as a model's partition leaves it."""
    n = np.arange(count) + 0.5
    lat, lon = np.degrees(np.arcsin(1 - 2 * n / count)), n * 180 * (3 - 5**0.5) % 360
    order = np.lexsort((lon // 3, lat // 3))
    return {"lat": lat[order], "lon": lon[order]}


def main() -> None:
    rng = np.random.default_rng(0)
    lat, lon = np.linspace(-90, 90, ROWS), np.arange(2 * ROWS) * 180 / ROWS
    ensemble = rng.normal(size=(MEMBERS, 2 * ROWS**2))
    position = {
        "lat": np.degrees(np.arcsin(rng.uniform(-1, 1, OBSERVATIONS))),
        "lon": rng.uniform(0, 360, OBSERVATIONS),
    }
    observations = letkf.Observations(rng.normal(size=OBSERVATIONS), 1.0, position)
    mesh, order = spiral(2 * ROWS**2), rng.permutation(2 * ROWS**2)
    grids = {
        "rectilinear": partial(letkf.Grid.sphere, lat, lon),
        "mesh": partial(letkf.Grid.from_points, mesh),
        "shuffled mesh": partial(letkf.Grid.from_points, {k: v[order] for k, v in mesh.items()}),
    }

    def analysis(name: str, stride: int) -> None:
        grid = grids[name]()
        members = ensemble.reshape(MEMBERS, *grid.shape)
        predicted = letkf.observation_operator(observations, grid)(members)
        taper = letkf.GaspariCohn(RADIUS_KM)
        letkf.analyse(
            members, predicted, observations, grid, localization=taper, stride=stride, threads=1
        )

    for stride in (1, 3):
        seconds = best_times({name: partial(analysis, name, stride) for name in grids}, rounds=1)
        plain = seconds.pop("rectilinear")
        for name, taken in seconds.items():
            detail = f"{taken:.1f} s / {plain:.1f} s"
            report(f"A {name} over axes, stride {stride}", taken / plain, detail, at_most=2)
    tracemalloc.start()
    analysis("mesh", 3)
    peak = tracemalloc.get_traced_memory()[1]
    detail = f"{peak / 1e6:.0f} MB with the output"
    report("Extra memory over ensemble, mesh, stride 3", peak / ensemble.nbytes, detail, at_most=3)


if __name__ == "__main__":
    main()
