"""The filters and diagnostics on grids of points, and on levels that vary by column."""

import meshes
import numpy as np
import pytest
from kalman import Problem, assert_close, flat_problem, gaspari_cohn, local_gain_form
from meshes import anywhere, great_circle, on_sphere

import letkf_core as letkf
from letkf_core import LETKF, Box, GaspariCohn, Gaussian, Grid, InputError, Observations, Step
from letkf_core.geometry.coarse import solved_distance, solved_points
from letkf_core.geometry.columns import ColumnLevels
from letkf_core.geometry.mesh.subset import subset_of

FAR = GaspariCohn(6000)


def problem(grid, fields=(2,), count=30, seed=0):
    """Observations come in pairs, at one position and two levels. One has no level."""
    rng = np.random.default_rng(seed)
    ensemble = rng.normal(size=(8, *fields, *grid.shape))
    sites = grid.points(rng.choice(grid.size, count // 2)).repeat(2, axis=0) * 0.999
    level = np.append(rng.uniform(0, 3, count - 1), np.nan)
    observations = Observations(
        rng.normal(size=count),
        rng.uniform(0.5, 1, count),
        dict(zip(grid.names, sites.T, strict=True)),
        level=level,
    )
    return Problem(ensemble, rng.normal(size=(8, count)), observations, grid)


def distances(case):
    sites = case.grid.locate(case.observations.position)
    return great_circle(case.grid.points()[:, None], sites).reshape(*case.grid.shape, -1)


def terrain(grid, count=3):
    """Levels that differ by column. The last is missing at some points."""
    levels = np.arange(count)[:, None] + 0.5 * np.sin(grid.points().sum(axis=1) / 20)
    levels[-1, ::7] = np.nan
    return levels.reshape(count, *grid.shape)


@pytest.mark.parametrize("kind", [meshes.cube, meshes.spiral, meshes.tripolar])
def test_the_analysis_is_the_kalman_gain(kind):
    case = problem(on_sphere(*kind(2)))
    expected = local_gain_form(case, gaspari_cohn(distances(case), 6000), 1.1)
    assert_close(letkf.analyse(*case, localization=FAR, inflation=1.1).ensemble, expected)


@pytest.mark.parametrize(
    "options",
    [
        {"localization": GaspariCohn(3), "self_sensitivity": True},
        {"localization": Box(2), "method": "lekf", "update": "multi"},
        {"localization": Step(2), "method": "increments"},
        {},
    ],
)
def test_points_in_any_order_give_the_rectilinear_analysis(options):
    ensemble, predicted, observations, grid = flat_problem()
    order = np.random.default_rng(0).permutation(grid.size)
    active = order % 5 > 0
    position = {name: at.ravel()[order] for name, at in grid.position.items()}
    points = Grid.from_points(position, grid.period, active=active)
    shuffled = ensemble.reshape(8, 3, -1)[..., order]
    ours = letkf.analyse(shuffled, predicted, observations, points, **options)
    theirs = letkf.analyse(ensemble, predicted, observations, grid, **options)
    assert_close(ours.ensemble[..., active], theirs.ensemble.reshape(8, 3, -1)[..., order[active]])
    np.testing.assert_array_equal(ours.ensemble[..., ~active], shuffled[..., ~active])
    np.testing.assert_array_equal(ours.self_sensitivity, theirs.self_sensitivity)


@pytest.mark.parametrize("kind", [*meshes.GLOBAL, meshes.regional])
def test_a_stride_solves_few_points_and_is_second_order(kind):
    errors = []
    for n in (18, 36):
        grid = on_sphere(*kind(n))
        stencil, field = subset_of(grid, 3).at(slice(None)), meshes.smooth(grid.points())
        errors.append(np.sqrt(np.mean((stencil(field) - field) ** 2)))
        assert 6 < grid.size / len(np.unique(stencil.index)) < 16
        assert stencil.weight.min() >= 0
        assert_close(stencil.weight.sum(axis=1), 1)
    assert errors[0] / errors[1] > 3


@pytest.mark.parametrize("method", ["letkf", "increments"])
@pytest.mark.parametrize("kind", [meshes.spiral, meshes.rotated])
def test_a_stride_interpolates_the_full_analysis(kind, method):
    case = problem(on_sphere(*kind(6)))
    full = letkf.analyse(*case, localization=FAR, keep_weights=True)
    coarse = letkf.analyse(*case, localization=FAR, stride=2, method=method).ensemble
    stencil, x = subset_of(case.grid, 2).at(slice(None)), case.ensemble.reshape(8, 2, -1)
    expected = x + stencil(full.ensemble.reshape(x.shape) - x)
    if method == "letkf":
        weights = full.weights.perturbation + full.weights.mean[..., None]
        weights = stencil(weights.reshape(-1, 8, 8).transpose(1, 2, 0))
        expected = x.mean(0) + np.einsum("ifp,ijp->jfp", x - x.mean(0), weights)
    assert_close(coarse.reshape(x.shape), expected)
    assert not solved_distance(case.grid, 2, case.grid.points(stencil.index[:, 0])).any()


@pytest.mark.parametrize("form", ["linear", "cubic", "array", "mesh"])
def test_a_stride_carries_no_weights_across_a_gap_in_latitude(form):
    grid = Grid.sphere(np.r_[-65:-29:5, 30:61:5], np.arange(0, 90, 5))
    if form in ("array", "mesh"):
        shape = grid.shape if form == "array" else -1
        grid = Grid.from_points({name: at.reshape(shape) for name, at in grid.position.items()})
    ensemble, predicted, _, _ = problem(grid, count=2)
    north = Observations([1, 2], 1, {"lat": [30, 35], "lon": [30, 40]})
    options = {"stride": 3, "interpolation": "cubic" if form == "cubic" else "linear"}
    after = letkf.analyse(ensemble, predicted, north, grid, radius=3000, **options).ensemble
    assert grid.position["lat"][(after != ensemble).any(axis=(0, 1))].min() == 30


def test_a_curvilinear_stride_solves_at_every_nth_index():
    case = problem(on_sphere(*meshes.regional(13)))
    full, coarse = (letkf.analyse(*case, localization=FAR, stride=n).ensemble for n in (1, 3))
    assert_close(coarse[..., ::3, ::3], full[..., ::3, ::3])
    assert abs(coarse - full).max() > 1e-6


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize(
    "grid, cut",
    [
        (on_sphere(*meshes.scattered(20)), 777),
        (on_sphere(*meshes.cube(8), active=meshes.cube(8)[0] < 50), 3),
        (Grid.sphere(np.linspace(-80, 80, 14), np.arange(0, 360, 18)), 7),
    ],
)
def test_tiles_and_threads_keep_the_bits(grid, cut, stride):
    ensemble, predicted, observations, _ = problem(grid, (3,), count=200)
    levels = terrain(grid)
    levels[1, ..., :cut] = levels[0, ..., :cut]  # Alike in one tile only.
    options = {"localization": FAR, "stride": stride, "vertical": GaspariCohn(2)}
    whole, threaded = (
        letkf.analyse(ensemble, predicted, observations, grid, levels=levels, threads=n, **options)
        for n in (1, 2)
    )
    np.testing.assert_array_equal(whole.ensemble, threaded.ensemble)
    for part in slice(cut), slice(cut, None):
        window = (*[slice(None)] * (len(grid.shape) - 1), part)
        points = solved_points(grid, stride, window=window)
        columns = ColumnLevels(levels.reshape(3, -1)[:, points], points)
        tile = LETKF(observations, grid, levels=columns, **options)
        analysis = tile.analyse(ensemble[..., part], predicted, window=window).ensemble
        np.testing.assert_array_equal(analysis, whole.ensemble[..., part])


@pytest.mark.parametrize(
    "localization, vertical",
    [
        (FAR, GaspariCohn(1.5)),
        (Step(6000), Gaussian(0.5)),
        (None, Box(1, GaspariCohn(2))),
        (GaspariCohn(6000, max_observations=3), Gaussian(0.4)),
    ],
)
def test_levels_by_column_give_the_kalman_gain(localization, vertical):
    case = problem(on_sphere(*meshes.spiral(2)), (2, 3), count=20)
    levels, apart = terrain(case.grid), distances(case)
    down = vertical(np.nan_to_num(levels[..., None] - case.observations.level))
    taper = down * (1 if localization is None else localization(apart))
    if localization and localization.max_observations:
        order = np.lexsort((-down, np.where(taper > 0, apart, np.inf)))
        taper *= order.argsort() < 3
    options = {"localization": localization, "vertical": vertical, "levels": levels}
    assert_close(letkf.analyse(*case, **options).ensemble, local_gain_form(case, taper))


def test_a_node_without_a_level_does_not_lend_its_weights():
    case = problem(on_sphere(*meshes.spiral(5)), (1,))
    case = case._replace(predicted=case.predicted[:, :-1], observations=case[2].select(range(29)))
    levels = terrain(case.grid, 1) + 100  # Out of every observation's reach, but for NaN.
    after = letkf.analyse(*case, localization=FAR, vertical=Step(1), levels=levels, stride=2)
    placed = ~np.isnan(levels[0])
    np.testing.assert_array_equal(after.ensemble[..., placed], case.ensemble[..., placed])
    assert (after.ensemble != case.ensemble).any()


def diagnostics(case, forecast, **options):
    ensemble, *network = case
    observations, grid = network[1:]
    adaptive = letkf.AdaptiveInflation(grid, ensemble.shape[1:], limits=(0.01, 99), **options)
    adaptive.update(case.predicted, observations)
    result = letkf.analyse(*case, self_sensitivity=True, inflation=adaptive.factor, **options)
    targeting = letkf.Targeting(grid, 3, min_distance=2000)
    return [
        adaptive.factor.ravel(),
        result.self_sensitivity,
        letkf.self_sensitivity(*network, **options),
        letkf.ensemble_impact(forecast, ensemble[0], *network, **options),
        letkf.adjoint_impact(forecast[0], *case, **options),
        letkf.efso_impact(forecast, ensemble, ensemble[0], case.predicted, *network, **options),
        targeting.by_spread(ensemble),
        targeting.by_analysis_spread(ensemble, 1.0, **options),
    ]


@pytest.mark.parametrize("cap", [None, 2])
def test_the_diagnostics_agree_with_a_rectilinear_grid_and_plain_levels(cap):
    grid = Grid.sphere(np.linspace(-70, 70, 5), np.arange(0, 360, 45))
    case, levels = problem(grid, (3,)), np.arange(3.0)
    options = {"localization": GaspariCohn(6000, max_observations=cap), "vertical": Gaussian(0.7)}
    forecast = case.ensemble[::-1] + case.ensemble**2
    expected = diagnostics(case, forecast, levels=levels, **options)
    case = case._replace(grid=Grid.from_points(grid.position, area=grid.area_weights))
    columns = np.broadcast_to(levels[:, None, None], (3, *grid.shape))
    for ours, theirs in zip(
        diagnostics(case, forecast, levels=columns, **options), expected, strict=True
    ):
        assert_close(ours, theirs)


def test_impacts_sum_to_the_increment_on_levels_by_column():
    case = problem(on_sphere(*meshes.cube(2), active=meshes.cube(2)[0] < 50), (3,))
    options = {"localization": FAR, "vertical": GaspariCohn(2), "levels": terrain(case.grid)}
    gradient = np.cos(case.ensemble[0])
    increment = (letkf.analyse(*case, **options).ensemble - case.ensemble).mean(axis=0)
    impact = letkf.adjoint_impact(gradient, *case, **options)
    assert_close(impact.sum(), (gradient * increment).sum())


def test_targeting_takes_no_point_twice_and_none_on_land():
    lat, lon = meshes.rotated(3)
    grid = on_sphere(lat, lon, active=lat < 20)
    targeting, rng = letkf.Targeting(grid, grid.size), np.random.default_rng(0)
    for chosen in targeting.at_random(rng), targeting.by_score(lat), targeting.uniform():
        sites = grid.points(chosen)
        assert len(sites) > 20 and (sites[:, 0] < 20).all()
        assert (great_circle(sites[:, None], sites) < 1).sum() == len(sites)


def test_a_cycle_on_a_mesh_finds_the_truth():
    grid, rng = on_sphere(*meshes.spiral(6)), np.random.default_rng(0)
    modes = meshes.vectors(*grid.points().T).T
    truth, sites = np.array([1.0, -2, 0.5]) @ modes, anywhere(200)
    value = meshes.vectors(*sites.T) @ [1.0, -2, 0.5]
    observations = Observations(value, 0.1, {"lat": sites[:, 0], "lon": sites[:, 1]})
    scores = letkf.Scores(np.tile(truth, (4, 1)))
    options = {"grid": grid, "localization": FAR, "stride": 2, "hooks": [scores]}
    list(letkf.cycle(np.copy, rng.normal(size=(8, 3)) @ modes, [observations] * 3, **options))
    assert scores.analysis_rmse[-1] < 0.1 < 1 < scores.background_rmse[0]


def test_what_needs_axes_says_so():
    case = problem(on_sphere(*meshes.cube(2)))
    for call in (
        lambda: letkf.analyse(*case, stride=2, interpolation="cubic"),
        lambda: letkf.analyse(*case, method="increments", staggered=True),
        lambda: letkf.Targeting(case.grid, min_grid_steps=2),
    ):
        with pytest.raises(InputError, match="needs a rectilinear grid"):
            call()
