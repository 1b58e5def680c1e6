"""Vectors and vertical coordinates in H."""

import numpy as np
import pytest
from meshes import TILT, anywhere, cube, on_sphere, regional, rotated, spiral, tripolar, vectors

from letkf_core import (
    Field,
    Grid,
    InputError,
    Observations,
    grid_angle,
    observation_operator,
    to_east_north,
    to_grid_axes,
)
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.stencils import column_stencil, level_stencil

WIND = [Field("u"), Field("v")]


def turning_globe(lat, lon):
    """East and north of a solid rotation that blows straight across the poles."""
    lat, lon = np.radians(lat), np.radians(lon)
    return -np.sin(lat) * np.cos(lon) + 0.3 * np.cos(lat), np.sin(lon)


def wind_error(grid, targets, angle=None):
    wind = turning_globe(grid.position["lat"], grid.position["lon"])
    state = np.array([wind if angle is None else to_grid_axes(*wind, angle)])
    lat, lon = np.tile(targets.T, 2)
    names = np.repeat(["eastward_wind", "northward_wind"], len(targets))
    observations = Observations(0 * lat, 1, {"lat": lat, "lon": lon}, variable=names)
    operator = observation_operator(observations, grid, WIND, winds=("u", "v"), angle=angle)
    predicted = operator(state)[0]
    np.testing.assert_allclose(operator.matrix(state.size) @ state.ravel(), predicted, atol=1e-14)
    return abs(predicted - np.concatenate(turning_globe(*targets.T))).max()


def without_poles(n):
    return Grid.sphere((np.arange(2 * n) + 0.5) * 90 / n - 90, np.arange(4 * n) * 90 / n)


def with_poles(n):
    return Grid.sphere(np.linspace(90, -90, 2 * n + 1), np.arange(4 * n) * 90 / n)


@pytest.mark.parametrize(
    "make, turned",
    [
        (without_poles, False),
        (with_poles, False),
        (lambda n: Grid.from_points(with_poles(n).position), False),
        (lambda n: on_sphere(*spiral(n)), False),
        (lambda n: on_sphere(*cube(n)), True),
        (lambda n: on_sphere(*cube(n + 1)), True),  # With a point on each pole.
        (lambda n: on_sphere(*rotated(n)), True),
        (lambda n: on_sphere(*tripolar(n)), True),
    ],
)
def test_winds_are_second_order_across_the_poles(make, turned):
    polar = anywhere(500)
    polar[:, 0] = np.sign(polar[:, 0]) * (90 - abs(polar[:, 0]) / 9)
    targets, errors = np.vstack([anywhere(500), polar, [[90, 33], [-90, 0]]]), []
    for n in (16, 32):
        grid = make(n)
        errors.append(wind_error(grid, targets, grid_angle(grid) if turned else None))
    assert errors[1] < 2e-3 and errors[0] / errors[1] > 2.8


def test_turning_changes_no_bit_on_a_rectilinear_grid_away_from_the_poles():
    grid, (lat, lon) = without_poles(6), anywhere(100).T
    observations = Observations(
        0 * lat, 1, {"lat": 0.9 * lat, "lon": lon}, variable=["u", "v"] * 50
    )
    state = np.random.default_rng(0).normal(size=(2, 2, *grid.shape))
    np.testing.assert_array_equal(
        observation_operator(observations, grid, WIND, winds=("u", "v"))(state),
        observation_operator(observations, grid, WIND)(state),
    )


def test_the_angle_is_that_of_a_polar_stereographic_map():
    x, y = np.meshgrid(np.linspace(-0.3, 0.3, 30), np.linspace(-0.6, 0.1, 30))
    lat, lon = 90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / 2)), np.arctan2(x, -y)
    angle = grid_angle(on_sphere(lat, np.degrees(lon) + 170))
    assert abs(np.exp(1j * angle) - np.exp(-1j * lon)).max() < 1e-4


def test_the_angle_on_a_rotated_pole_and_beside_placeholders():
    lat, lon = rotated(30)
    turn = np.radians(np.arange(-1, 121) * 3)
    along = np.stack([-np.sin(turn), np.cos(turn), 0 * turn], -1) @ TILT
    east = np.cross([0, 0, 1], vectors(lat, lon))
    exact = np.arctan2(*((along * to).sum(-1) for to in (np.cross(vectors(lat, lon), east), east)))
    active = np.ones(lat.shape, dtype=bool)
    active[20:25, 40:50] = False
    angle = grid_angle(on_sphere(lat * active, lon * active, active=active))
    assert abs(np.exp(1j * angle) - np.exp(1j * exact))[active].max() < 1e-3


def test_the_angle_on_a_plane_and_its_turn():
    i, j = np.meshgrid(np.arange(4.0), np.arange(3.0))
    x, y = 0.8 * i - 0.6 * j, 0.6 * i + 0.8 * j
    for position in {"x": x, "y": y}, {"y": y, "x": x}:
        east, north = to_east_north(1, 2, grid_angle(Grid.from_points(position)))
        np.testing.assert_allclose([east, north], np.broadcast_to([[[-0.4]], [[2.2]]], (2, 3, 4)))
    with pytest.raises(InputError, match="rows and columns"):
        grid_angle(on_sphere(*spiral(2)))


def test_an_observation_within_an_outer_layer_reads_its_level():
    depth, wanted = np.array([25.0, 15, 5]), np.array([-1, 0, 2, 10, 29, 31, np.nan])
    expected = [np.nan, 5, 5, 10, 25, np.nan, np.nan]
    np.testing.assert_allclose(level_stencil(depth, wanted)(depth), expected)
    expected = [5, 5, 5, 10, np.nan, np.nan, np.nan]
    np.testing.assert_allclose(level_stencil(depth, wanted, (27, -2))(depth), expected)


@pytest.mark.parametrize("seed", range(4))
def test_each_column_is_interpolated_on_its_own(seed):
    rng = np.random.default_rng(seed)
    levels = np.cumsum(rng.uniform(0.5, 2, (6, 30)), axis=0) * (-1) ** seed
    levels[np.arange(6)[:, None] >= rng.integers(3, 8, 30)] = np.nan  # Below the sea floor.
    values, wanted = rng.normal(size=levels.shape), rng.uniform(0, 8, 200) * (-1) ** seed
    across = Stencil(rng.integers(30, size=(200, 3)), np.tile([0.4, 0.0, 0.6], (200, 1)))
    stencil = column_stencil(across, levels.T[across.index], wanted, 30)

    def in_column(point, at):
        z, v = (a[~np.isnan(levels[:, point]), point] for a in (abs(levels), values))
        within = 1.5 * z[0] - z[1] / 2 <= abs(at) <= 1.5 * z[-1] - z[-2] / 2
        return np.interp(abs(at), z, v) if within else np.nan

    expected = [
        0.4 * in_column(a, at) + 0.6 * in_column(b, at)
        for (a, _, b), at in zip(across.index, wanted, strict=True)
    ]
    assert 0.1 < np.isnan(expected).mean() < 0.9
    np.testing.assert_allclose(
        stencil(np.where(np.isnan(levels), np.nan, values).ravel()), expected
    )


def test_h_follows_the_terrain():
    lat, lon = regional(12)
    grid, terrain = on_sphere(lat, lon), 500 + 400 * vectors(lat, lon)[..., 1]
    height = np.array([terrain, *(terrain + s * (5000 - terrain) for s in (0.1, 0.4, 1))])
    fields = [Field("ps"), *(Field("T", n) for n in range(3))]
    position, names = {"lat": [50, 52, 50], "lon": [179, -178, 179]}, ["T", "T", "ps"]
    observations = Observations([0] * 3, 1, position, level=[1500, 4000, 0], variable=names)
    operator = observation_operator(observations, grid, fields, levels=height)
    np.testing.assert_allclose(operator(height[None]), [[1500, 4000, 504.5]], atol=0.1)
    buried = Observations([0] * 3, 1, position, level=[1500, 100, 0], variable=names)
    with pytest.raises(InputError, match="observation 1 of T needs a level within"):
        observation_operator(buried, grid, fields, levels=height)
