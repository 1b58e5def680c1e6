"""A network with the regional density of the 415 rawinsonde stations usual with SPEEDY."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid

# Stations in boxes of 30° by 60°, from the North Pole southwards and from Greenwich eastwards.
STATIONS_PER_BOX = np.array(
    [
        [16, 13, 13, 11, 7, 7],
        [50, 47, 29, 11, 49, 15],
        [12, 36, 13, 3, 16, 6],
        [5, 4, 4, 1, 3, 9],
        [5, 3, 6, 2, 8, 4],
        [2, 2, 1, 0, 0, 2],
    ]
)
SEA_WEIGHT = 0.02  # The odds of a station on an island or a ship, against one on land.


def stations_per_box(total: int) -> Array:
    """`total` stations in the usual proportions, rounded by the largest remainders."""
    counts, remainders = np.divmod(total * STATIONS_PER_BOX.ravel(), STATIONS_PER_BOX.sum())
    counts[np.argsort(-remainders, kind="stable")[: total - counts.sum()]] += 1
    return counts.reshape(STATIONS_PER_BOX.shape)


def draw_rawinsondes(grid: Grid, land: Array, rng: np.random.Generator, total: int = 415) -> Array:
    """Flat indices of `total` different points of a global grid, given its fraction of `land`."""
    lat, lon = grid.points().T
    row, column = np.minimum((90 - lat) // 30, 5), lon % 360 // 60
    odds = ((SEA_WEIGHT + land) * grid.area_weights).ravel()
    chosen = []
    for (i, j), count in np.ndenumerate(stations_per_box(total)):
        inside = np.flatnonzero((row == i) & (column == j))
        if len(inside) < max(count, 1):
            raise InputError(
                f"the grid has {len(inside)} points in {60 - 30 * i}…{90 - 30 * i}°N, "
                f"{60 * j}…{60 * j + 60}°E, too few for {count} rawinsonde stations"
            )
        chosen.append(rng.choice(inside, count, replace=False, p=odds[inside] / odds[inside].sum()))
    return np.sort(np.concatenate(chosen))
