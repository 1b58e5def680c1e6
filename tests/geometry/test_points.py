"""H and the cells' areas on grids of points."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from meshes import (
    GLOBAL,
    anywhere,
    cube,
    great_circle,
    on_sphere,
    regional,
    rotated,
    rows,
    smooth,
    spiral,
)
from scipy.ndimage import map_coordinates
from scipy.spatial import ConvexHull, Delaunay, SphericalVoronoi

from letkf_core import Grid, InputError
from letkf_core.geometry.distance import nearest_points, unit_vectors
from letkf_core.geometry.mesh.delaunay import Triangulation
from letkf_core.geometry.stencils import horizontal_stencil

REAL = Path(__file__).parents[3] / "shared" / "data" / "models"


def refused(grid, points):
    return np.isnan(horizontal_stencil(grid, np.array(points, dtype=float)).weight).any(axis=1)


def plane(x, y, **more):
    return Grid.from_points({"x": x, "y": y}, **more)


def lattice(kind, n=24):
    x, y = (part.astype(float) for part in np.meshgrid(np.arange(n), np.arange(n)))
    if kind == "hexagons":
        x += y % 2 / 2
    if kind == "jittered":
        x, y = np.array([x, y]) + np.random.default_rng(0).uniform(-0.25, 0.25, (2, n, n))
    if kind == "random":
        x, y = np.random.default_rng(0).uniform(0, n - 1, (2, n, n))
    return x, y


@pytest.mark.parametrize("count", [30, 2000])
def test_the_triangles_are_those_of_qhull(count):
    vectors = unit_vectors(anywhere(count))
    ours = Triangulation(vectors, 1e-12)
    assert {frozenset(t) for t in ours.order[ours.corner].tolist()} == {
        frozenset(t) for t in ConvexHull(vectors).simplices.tolist()
    }


@pytest.mark.parametrize("kind", GLOBAL)
def test_h_is_second_order_everywhere_on_the_globe(kind):
    seams = [[90, 0], [-90, 17], [89.9, 200], [0, 180], [12, -180], [0, 0], [35.264, 45], [80, 0]]
    targets, errors = np.vstack([anywhere(3000, seed=1), seams]), []
    for n in (15, 30):
        grid = on_sphere(*kind(n))
        error = horizontal_stencil(grid, targets)(smooth(grid.points())) - smooth(targets)
        errors.append([np.sqrt(np.mean(error**2)), abs(error).max()])
    (rms, worst), _ = np.divide(*errors), errors
    assert 3 < rms < 5 and worst > 2


@pytest.mark.parametrize("kind", [*GLOBAL, regional])
def test_h_is_exact_at_grid_points(kind):
    grid = on_sphere(*kind(9))
    index, weight = horizontal_stencil(grid, grid.points())
    assert (weight.max(axis=1) == 1).all() and np.count_nonzero(weight) == grid.size
    assert great_circle(grid.points(index[:, 0]), grid.points()).max() < 0.01


@pytest.mark.parametrize("seed", range(8))
def test_a_plane_gives_linear_fields_exactly_whatever_the_points(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(size=(rng.integers(3, 200), 2))
    if seed % 2:  # With repeats, and many on one line or circle.
        points = points.round(1)
    points, targets = (1e4 * seed + 10.0**seed * p for p in (points, rng.uniform(size=(300, 2))))
    stencil = horizontal_stencil(plane(*points.T), targets)
    known = ~np.isnan(stencil.weight[:, 0])
    assert known.any() and (Delaunay(points).find_simplex(targets[known]) >= 0).all()
    np.testing.assert_allclose(stencil(points.T).T[known], targets[known], rtol=1e-9)
    alone = horizontal_stencil(plane(*points.T), targets[::-7])
    np.testing.assert_array_equal(alone.weight, stencil.weight[::-7])


@pytest.mark.parametrize("kind", ["squares", "hexagons", "jittered", "random"])
def test_a_mesh_of_ocean_cells_has_no_values_on_land(kind):
    def land(x, y, margin=0.0):
        island = np.hypot(x - 7, y - 7) < 4.5 + margin
        return island | (x > 14.5 - margin) & (y > 14.5 - margin)

    x, y = lattice(kind)
    grid = plane(x[~land(x, y)], y[~land(x, y)])
    targets = np.random.default_rng(1).uniform(1.5, 21.5, (3000, 2))
    margin = 2.0 if kind == "random" else 1.0
    assert refused(grid, targets[land(*targets.T, -margin)]).all()
    assert not refused(grid, targets[~land(*targets.T, 1.5 * margin)]).any()
    assert refused(grid, [[-1, 5], [5, 24], [1e9, 0], [np.nan, 3]]).all()


@pytest.mark.parametrize("kind", ["squares", "hexagons"])
def test_land_of_one_cell_parts_the_sea(kind):
    x, y = lattice(kind)
    island = x[5, 5], y[5, 5]
    sea = (
        (y != 12) & ((x != island[0]) | (y != island[1])) & ((y < 16) | (y == 17) & (x == x[17, 9]))
    )
    grid = plane(x[sea], y[sea])
    assert refused(grid, [[8.2, 12], [8, 11.2], island, [x[17, 9], 16.5]]).all()
    assert not refused(grid, [[8.3, 11], [8.3, 13], [x[17, 9], 17]]).any()


@pytest.mark.parametrize("finer", [2, 3, 4])
def test_an_abrupt_refinement_is_no_gap(finer):
    x, y = lattice("squares", 12 * finer + 1)
    kept = (x % finer == 0) & (y % finer == 0) | (np.maximum(x, y) <= 6 * finer)
    targets = np.random.default_rng(0).uniform(0, 12 * finer, (2000, 2))
    assert not refused(plane(x[kept], y[kept]), targets).any()


def test_an_inactive_point_is_never_read():
    lat, lon = regional(20)
    active = np.random.default_rng(0).uniform(size=lat.shape) > 0.2
    lat[3, [3, 4]], active[3, 4] = (np.nan, -999), False
    targets = on_sphere(*regional(57)).points()
    grid = on_sphere(lat, lon, active=active)
    index, weight = horizontal_stencil(grid, targets)
    known = ~np.isnan(weight[:, 0])
    assert 0.3 < known.mean() < 0.7 and grid.active.ravel()[index[known]].all()
    assert not grid.active[3, 3] and grid.area_weights[3, 3] == 0
    assert np.array_equal(refused(grid, grid.points()[65:]), ~active.ravel()[65:])


@pytest.mark.parametrize("shear", [0, 0.4, 3, -7])
def test_a_curvilinear_array_is_bilinear_in_its_own_cells(shear):
    def position(j, i):
        return np.array([5 * i + shear * j, j])

    rng, (j, i) = np.random.default_rng(0), np.indices((20, 12))
    grid, values = plane(*position(j, i), active=j != 9), rng.normal(size=j.shape)
    at = rng.uniform(0, 1, (2, 2000)) * [[19], [11]]
    at[:, :3] = [[8, 19, 4.5], [3.3, 0.5, 0]]  # On the coast, and on two edges.
    expected = np.where(abs(at[0] - 9) < 1, np.nan, map_coordinates(values, at, order=1))
    ours = horizontal_stencil(grid, position(*at).T)(values.ravel())
    np.testing.assert_allclose(ours, expected, atol=1e-9)
    assert refused(grid, position(*np.array([[-0.1, 19.1, 5, 5], [5, 5, -0.1, 11.1]])).T).all()


def test_a_mesh_that_is_stored_in_blocks_is_no_curvilinear_array():
    (lat, lon), targets = spiral(8), anywhere(300)
    flat, blocks = (on_sphere(lat.reshape(shape), lon.reshape(shape)) for shape in (-1, (-1, 32)))
    for ours, theirs in zip(*(horizontal_stencil(g, targets) for g in (blocks, flat)), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_masked_halo_does_not_hide_the_column_that_it_repeats():
    lat, lon = rotated(6)
    active = np.ones(lat.shape, dtype=bool)
    active[:, [0, -1]] = False
    for grid in on_sphere(lat, lon, active=active), on_sphere(lat, lon):
        values = np.where(active.ravel(), 1.0, np.nan)
        np.testing.assert_allclose(horizontal_stencil(grid, anywhere(2000))(values), 1)


def test_a_curved_edge_counts_and_the_bay_beyond_it_does_not():
    lon, lat = np.meshgrid(np.arange(0.0, 121), np.arange(50.0, 61))
    grid, along = on_sphere(lat, lon), np.linspace(0, 120, 333)
    for edge, outward in (50, -1), (60, 1):
        assert not refused(grid, np.c_[edge + 0 * along, along]).any()
        assert refused(grid, np.c_[edge + 0.1 * outward + 0 * along, along]).all()


@pytest.mark.parametrize("form", ["axes", "array", "mesh"])
def test_no_interpolation_across_a_gap_in_latitude(form):
    lat, lon = np.r_[-60:-29:5, 30:61:5], np.arange(0, 360, 5)
    grid = Grid.sphere(lat, lon)
    if form != "axes":
        shape = grid.shape if form == "array" else -1
        grid = Grid.from_points({name: at.reshape(shape) for name, at in grid.position.items()})
    assert refused(grid, [[0, 7], [-28, 100], [29, 0], [62, 0], [90, 0]]).all()
    assert not refused(grid, [[30, 5], [-30, 7], [33, 358], [-60, 12]]).any()


def test_a_stretched_axis_is_no_gap():
    lat = np.r_[0:5:0.1, 5 + np.cumsum(0.1 * 1.3 ** np.arange(10)), 12:20:2]
    assert not refused(Grid.sphere(lat, [0, 1]), np.c_[np.linspace(0, 18, 500), [0.5] * 500]).any()


def test_corners_show_a_hole_that_the_spacing_cannot():
    x, y = lattice("hexagons", 10)
    nodes = np.c_[x.ravel(), y.ravel() * 0.866]
    corners = nodes[Delaunay(nodes).simplices]
    centres = corners.mean(axis=1)
    hole = np.hypot(*(centres - 4.2).T).argmin()
    kept = np.arange(len(centres)) != hole
    padded = np.pad(corners[kept], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    grid = plane(*centres[kept].T, corners={"x": padded[..., 0], "y": padded[..., 1]})
    targets = np.random.default_rng(0).uniform(2, 6.5, (1000, 2))
    assert refused(grid, centres[[hole]]).all()
    assert not refused(grid, targets[np.hypot(*(targets - centres[hole]).T) > 1.2]).any()


def test_periods_join_the_edges_of_a_plane_and_of_a_line():
    x, y = lattice("jittered")
    targets = np.random.default_rng(0).uniform(-30, 60, (500, 2))
    torus = plane(x, y, period={"x": 24, "y": 24})
    ring = Grid.from_points({"x": np.random.default_rng(0).permutation(24)}, {"x": 24})
    for grid, at in (torus, targets), (ring, targets[:, :1]):
        wave = [np.sin(p.sum(axis=1) * np.pi / 12) for p in (grid.points(), at)]
        np.testing.assert_allclose(horizontal_stencil(grid, at)(wave[0]), wave[1], atol=0.07)
        gap = (grid.points(nearest_points(grid, at)) - at + 12) % 24 - 12
        assert abs(gap).max() < 1


def test_areas_are_those_of_the_cells():
    grid = on_sphere(*anywhere(3000).T)
    exact = SphericalVoronoi(unit_vectors(grid.points())).calculate_areas() / (4 * np.pi)
    np.testing.assert_allclose(grid.area_weights, exact, rtol=0.01)
    axes = Grid.sphere(np.arange(20, 61.0), np.arange(30.0))
    np.testing.assert_allclose(
        Grid.from_points(axes.position).area_weights, axes.area_weights, rtol=0.03
    )
    # Repeated points share a cell.
    lat, lon = rotated(20)
    assert (on_sphere(lat, lon).area_weights * np.sin(np.radians(lat)) ** 2).sum() == pytest.approx(
        1 / 3, abs=1e-3
    )
    assert plane([0, 1], [0, 0], area=[1, 3]).area_weights.tolist() == [0.25, 0.75]


def test_a_grid_pickles_and_keeps_its_own_copy():
    lat, lon = cube(4)
    grid, targets = on_sphere(lat, lon), anywhere(50)
    before = horizontal_stencil(grid, targets)
    lat += 1
    again = pickle.loads(pickle.dumps(grid))
    np.testing.assert_array_equal(again.position["lat"], cube(4)[0])
    np.testing.assert_array_equal(horizontal_stencil(again, targets).weight, before.weight)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: on_sphere([0, 1], [0, 1, 2]), "one shape.*Grid.sphere"),
        (lambda: on_sphere([0, 91], [0, 1]), r"position\['lat'\]\[1\] must be between"),
        (lambda: on_sphere([0, 1], [0, 1e20]), r"position\['lon'\]\[1\]"),
        (lambda: on_sphere([np.nan], [0]), "at least one point"),
        (lambda: on_sphere([0, 1], [0, 1], active=[True]), "active must have"),
        (lambda: on_sphere([0, 1], [0, 1], active=[1, 0.5]), "true or false"),
        (lambda: on_sphere([0, 1], [0, 1], area=[1, 0]), r"area\[1\]"),
        (lambda: on_sphere([0], [0], corners={"lat": [[0]], "lon": [[0]]}), "3 or more"),
        (lambda: on_sphere([0], [0], period={"lon": 360}), "no period"),
        (lambda: Grid.from_points({"lat": [0], "lon": [0], "z": [0]}), "alone"),
        (lambda: on_sphere(*rows(2)).axes, "needs a rectilinear grid"),
        (lambda: refused(Grid.from_points(dict.fromkeys("xyz", (0, 1))), [[0, 0, 0]]), "or two"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.skipif(not REAL.exists(), reason="needs the sample model files")
def test_the_ocean_cells_of_icon():
    with xr.open_dataset(REAL / "triangular_grid_ICON.nc", decode_times=False) as icon:
        wet = icon.wet_c[0].values > 0
        lat, lon, *corners = (
            np.degrees(icon[name].values)
            for name in ("clat", "clon", "clat_vertices", "clon_vertices")
        )
    grid = on_sphere(lat[wet], lon[wet], corners={"lat": corners[0][wet], "lon": corners[1][wet]})
    assert refused(grid, np.c_[lat, lon][~wet]).all()
    assert not refused(grid, [[0, 180], [0.3, -179.9], [-50, 0], [30, -40]]).any()
