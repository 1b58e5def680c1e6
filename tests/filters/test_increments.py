import numpy as np
import pytest

from letkf_core import Box, Grid, InputError, Observations, analyse
from letkf_core.filters.increments import IncrementInterpolation

CHANNEL = Grid.cartesian({"y": np.arange(33), "x": np.arange(64)}, period={"x": 64})
PLANE = Grid.cartesian({"y": np.arange(10) ** 1.2, "x": -np.arange(12.0)})
GLOBE = Grid.sphere(np.linspace(-80, 80, 9), np.arange(15) * 24.0)
LAYOUTS = [{"staggered": True}, {"stride": 2}, {"stride": 3}, {"stride": 7}]


@pytest.mark.parametrize("interpolation", ["linear", "cubic"])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("grid", [CHANNEL, PLANE, GLOBE])
def test_coarse_points_are_kept_and_no_others_are_read(grid, layout, interpolation):
    scheme = IncrementInterpolation(grid, interpolation=interpolation, **layout)
    values = np.random.default_rng(0).standard_normal((3, 2, *grid.shape))
    values -= values.mean(axis=0)
    result = scheme(np.where(scheme.analysed, values, np.nan))
    np.testing.assert_allclose(result[..., scheme.analysed], values[..., scheme.analysed])
    np.testing.assert_allclose(result.mean(axis=0), 0, atol=1e-14)
    np.testing.assert_allclose(scheme(np.ones(grid.shape)), 1)


@pytest.mark.parametrize(("interpolation", "power"), [("linear", 1), ("cubic", 3)])
@pytest.mark.parametrize("layout", LAYOUTS[:3])
def test_polynomials_of_the_schemes_degree_are_exact(layout, interpolation, power):
    y, x = PLANE.points().T.reshape(2, *PLANE.shape)
    values = (1 + y) ** power * (x - 2) ** power
    scheme = IncrementInterpolation(PLANE, interpolation=interpolation, **layout)
    np.testing.assert_allclose(scheme(values), values)


def test_the_staggered_grid_covers_half_and_averages_four_neighbours_across_the_seam():
    scheme = IncrementInterpolation(CHANNEL, staggered=True)
    values = np.random.default_rng(1).standard_normal(CHANNEL.shape)
    assert scheme.analysed.mean() == 0.5
    assert scheme(values)[5, 0] == pytest.approx(values[[4, 6, 5, 5], [0, 0, 63, 1]].mean())
    assert scheme(values)[0, 63] == pytest.approx(values[0, [62, 0]].mean())


@pytest.mark.parametrize("interpolation", ["linear", "cubic"])
def test_it_equals_weight_interpolation_when_the_perturbations_are_uniform(interpolation):
    rng = np.random.default_rng(2)
    members = rng.standard_normal((6, 1))
    ensemble = np.broadcast_to(members[..., None], (6, *CHANNEL.shape))
    position = {"y": rng.uniform(0, 32, 80), "x": rng.uniform(0, 64, 80)}
    problem = ensemble, members.repeat(80, 1), Observations(rng.normal(size=80), 1, position)
    full = analyse(*problem, CHANNEL, localization=Box(3)).ensemble
    sparse = analyse(*problem, CHANNEL, localization=Box(3), stride=5, interpolation=interpolation)
    scheme = IncrementInterpolation(CHANNEL, 5, interpolation=interpolation)
    np.testing.assert_allclose(ensemble + scheme(full - ensemble), sparse.ensemble, atol=1e-12)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="staggered grid has no stride"):
        IncrementInterpolation(CHANNEL, 2, staggered=True)
    with pytest.raises(InputError, match="interpolation cannot be 'akima'"):
        IncrementInterpolation(CHANNEL, 2, interpolation="akima")
    with pytest.raises(InputError, match=r"got \(64, 33\)"):
        IncrementInterpolation(CHANNEL, 2)(np.zeros((64, 33)))
