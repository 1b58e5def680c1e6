import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.models.speedy import Speedy
from letkf_core.models.speedy.rawinsondes import (
    STATIONS_PER_BOX,
    draw_rawinsondes,
    stations_per_box,
)


@pytest.mark.parametrize("truncation", [21, 31])
def test_415_stations_fill_their_boxes_and_prefer_land(truncation):
    grid = Speedy(truncation).grid
    land = np.indices(grid.shape).sum(0) % 2
    stations = draw_rawinsondes(grid, land, np.random.default_rng(0))
    assert len(set(stations)) == 415
    counts, *_ = np.histogram2d(*grid.points(stations).T, bins=6, range=[(-90, 90), (0, 360)])
    np.testing.assert_array_equal(counts[::-1], STATIONS_PER_BOX)
    assert counts[4, 0] == 50  # Europe.
    assert land.ravel()[stations].mean() > 0.75


@pytest.mark.parametrize("total", [1, 184, 415, 830])
def test_another_number_of_stations_keeps_the_proportions(total):
    counts = stations_per_box(total)
    assert counts.sum() == total
    assert np.abs(counts - total / 415 * STATIONS_PER_BOX).max() < 1


def test_a_grid_too_coarse_for_the_stations_is_refused():
    grid = Grid.sphere(lat=np.arange(-80, 81, 20), lon=np.arange(0, 360, 20))
    with pytest.raises(InputError, match="too few for 16"):
        draw_rawinsondes(grid, np.ones(grid.shape), np.random.default_rng(0))
