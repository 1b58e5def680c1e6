"""The neighbour search against the distances of all pairs."""

import numpy as np
import pytest

from letkf_core import Box, GaspariCohn, Gaussian, Grid, Step
from letkf_core.geometry.distance import axis_gaps, distance
from letkf_core.geometry.neighbours import SiteIndex


def localizations(reach):
    return [
        Box(reach),
        Box(reach, Gaussian(reach / 2)),
        Box(reach, GaspariCohn(1.2 * reach)),
        Box(reach, Step(1.1 * reach)),
        Gaussian(reach / 3),
        Gaussian(reach / 100, cutoff=reach),  # Its taper underflows to zero within the cutoff.
        GaspariCohn(reach),
        Step(reach),
    ]


def all_tapers(grid, points, sites, localization):
    ends = points[:, None], sites[None]
    if not isinstance(localization, Box):
        return localization(distance(grid, *ends))
    inside = np.max(axis_gaps(grid, *ends), axis=0) <= localization.half_width
    return inside * (localization.taper(distance(grid, *ends)) if localization.taper else 1.0)


def assert_finds_every_pair_once(grid, points, sites, localization):
    near = SiteIndex(grid, sites, localization).around(points)
    found = np.zeros((len(points), len(sites)))
    np.add.at(found, (np.arange(len(points)).repeat(np.diff(near.start)), near.site), near.taper)
    expected = all_tapers(grid, points, sites, localization)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
    assert (near.taper > 0).all()
    assert (found[expected > 1e-30] > 0).all()


@pytest.mark.parametrize("seed", range(24))
def test_flat_space_with_any_axes_periods_and_reach(seed):
    rng = np.random.default_rng(seed)
    axes, count = 1 + seed % 4, [0, 1, 9, 65, 600, 1500][seed // 4]
    period = {f"x{n}": 10.0 for n in range(axes) if rng.random() < 0.5}
    grid = Grid.cartesian({f"x{n}": [0, 1] for n in range(axes)}, period)
    origin = rng.choice([0, -1e6])
    points, sites = (origin + rng.uniform(-15, 15, (n, axes)) for n in (40, count))
    for localization in localizations(10 ** rng.uniform(-0.5, 1.5)):
        assert_finds_every_pair_once(grid, points, sites, localization)


@pytest.mark.parametrize("reach", [300, 2500, 12_000, 50_000])
def test_sphere_with_poles_and_antipodes(reach):
    rng = np.random.default_rng(0)
    sites = rng.uniform([-90, -360], [90, 720], (700, 2))
    sites[:2, 0] = 90, -90
    points = np.concatenate([sites[:20] + np.array([0, 0.5]), [[0, 0], [0, 180]]])
    sites[2] = 0, 0
    for localization in localizations(reach):
        assert_finds_every_pair_once(Grid.sphere([0, 1], [0, 1]), points, sites, localization)


def test_the_edge_belongs_to_a_step_but_not_to_gaspari_cohn():
    grid, site = Grid.cartesian({"y": [0], "x": [0]}), np.array([[0.3, 0.4]])
    assert len(SiteIndex(grid, site, Step(0.5)).around(grid.points()).site) == 1
    assert len(SiteIndex(grid, site, GaspariCohn(0.5)).around(grid.points()).site) == 0


def test_a_part_of_the_sites_is_found_in_the_same_order():
    rng = np.random.default_rng(1)
    grid, sites = Grid.cartesian({"y": [0], "x": [0]}), rng.uniform(-50, 50, (3000, 2))
    part = np.flatnonzero(np.abs(sites).max(axis=1) < 21)
    whole, some = (SiteIndex(grid, s, Step(20)).around(grid.points()) for s in (sites, sites[part]))
    np.testing.assert_array_equal(part[some.site], whole.site)
