import importlib.util
from pathlib import Path

import numpy as np
import pytest
from moist_globe import Doubling, MoistGlobe
from observation_studies import SmallStudy
from speedy_studies.climate import doubling_days

from letkf_core.errors import InputError
from letkf_core.models.speedy import Speedy
from letkf_core.observations.humidity import saturation_humidity
from letkf_core.seeds import stream
from letkf_core.studies.components.sites import grid, stations
from letkf_core.studies.components.speedy import rawinsondes
from letkf_core.studies.components.speedy.covariance import GlobalCovariance
from letkf_core.studies.jobs.context import Setup
from letkf_core.studies.jobs.twin import cycles, first_cycle
from letkf_core.studies.settings.specification import Experiment

IGRA = Path(__file__).parents[3] / "shared/data/igra2-station-list.txt"
FLOOR = 1e-5
DEFAULTS = {
    "nature": {"model": {"name": "moist_globe:MoistGlobe"}, "steps": 8},
    "observations": {
        "air": {"sites": {"name": "grid"}, "errors": {"T": 0.8, "ps": 1.0}},
        "moist": {"sites": {"name": "grid"}, "errors": {"q": 0.2}, "log_floor": {"q": FLOOR}},
    },
    "members": 5,
    "start": {"name": "truth", "std": {"u": 1, "v": 1, "T": 1, "q": 2e-4, "ps": 1}},
    "method": {
        "name": "letkf",
        "localization": {"name": "box", "half_width": 100},
        "vertical": {"name": "box", "half_width": 50},
    },
}


def study(folder, products=None, **experiments):
    content = {"defaults": DEFAULTS, "experiments": experiments, "products": products or {}}
    return SmallStudy(folder, content)


def after_one_cycle(folder, **changes):
    small = study(folder, only=changes)
    setup = Setup(
        Experiment.model_validate(small.job("only").settings["cases"][0]), small.stores, 0
    )
    return next(cycles(setup, first_cycle(setup)))


def observed(now, variable):
    """Values, predictions and assumed errors, with the last axes `(level, lat, lon)`."""
    instruments, value, predicted = now.observations
    chosen = instruments.observations.variable == variable
    return [
        np.moveaxis(part[..., chosen].reshape(*part.shape[:-1], 12, 24, -1), -1, -3)
        for part in (value, predicted, instruments.error_std)
    ]


def saturation(fields):
    pressure = np.array([0.9, 0.5])[:, None, None] * fields[..., 8:9, :, :]
    return saturation_humidity(fields[..., 4:6, :, :], pressure)


def as_form(form, **more):
    return {"operators": {"humidity": {"form": form, **more}}}


def test_a_log_sensor_has_gaussian_errors_in_the_logarithm(tmp_path):
    now = after_one_cycle(tmp_path)
    value, predicted, _ = observed(now, "q")
    assert (now.truth[6:8] < 0).any()
    error = value - np.log(np.maximum(now.truth[6:8], FLOOR))
    assert (error.mean(), error.std()) == pytest.approx((0, 0.2), abs=0.025)
    np.testing.assert_allclose(predicted, np.log(np.maximum(now.background[:, 6:8], FLOOR)))


@pytest.mark.parametrize("form", ["q", "rh", "pseudo_rh"])
def test_each_form_is_the_same_measurement(tmp_path, form):
    measured = np.exp(observed(after_one_cycle(tmp_path), "q")[0])
    now = after_one_cycle(tmp_path, **as_form(form))
    value, predicted, _ = observed(now, "q")
    of_members = of_measurement = 1 if form == "q" else saturation(now.background).mean(0)
    if form == "rh":  # With the very values that the thermometers and barometers report.
        air = now.truth.copy()
        air[4:6], air[8:9] = observed(now, "T")[0], observed(now, "ps")[0]
        of_members, of_measurement = saturation(now.background), saturation(air)
    np.testing.assert_allclose(value, measured / of_measurement)
    np.testing.assert_allclose(predicted, np.maximum(now.background[:, 6:8], FLOOR) / of_members)


@pytest.mark.parametrize("form", ["rh", "pseudo_rh"])
def test_to_divide_first_is_to_interpolate_the_ratio(tmp_path, form):
    def between(values):
        return (values + np.roll(values, -1, -1)) / 2

    shifted = {"observations": {"moist": {"sites": {"shift": {"lon": 0.5}}}}}
    measured = np.exp(observed(after_one_cycle(tmp_path, **shifted), "q")[0])
    now = after_one_cycle(tmp_path, **shifted, **as_form(form, divide_first=True))
    value, predicted, _ = observed(now, "q")
    of_members = of_measurement = saturation(now.background).mean(0)
    if form == "rh":
        air = now.truth.copy()
        air[4:6], air[8:9] = observed(now, "T")[0], observed(now, "ps")[0]
        of_members, of_measurement = saturation(now.background), saturation(air)
    np.testing.assert_allclose(value, measured / between(of_measurement))
    q = np.maximum(now.background[:, 6:8], FLOOR)
    np.testing.assert_allclose(predicted, between(q / of_members))


def test_the_assumed_error_of_q_is_that_of_a_log_normal(tmp_path):
    now = after_one_cycle(tmp_path, **as_form("q"))
    relative = np.sqrt(np.exp(2 * 0.2**2) - 2 * np.exp(0.2**2 / 2) + 1)
    typical = np.sqrt((np.maximum(now.truth[6:8], FLOOR) ** 2).mean((1, 2), keepdims=True))
    np.testing.assert_allclose(observed(now, "q")[2] / typical, relative, rtol=0.05)


@pytest.mark.parametrize("form", ["ln_q", "q", "rh", "pseudo_rh"])
def test_the_recorded_errors_are_the_assumed_ones(tmp_path, form):
    store = study(tmp_path, only=as_form(form))["only"]
    drawn = np.sqrt(store["humidity_squared_error"])
    np.testing.assert_allclose(drawn, store["humidity_assumed_error"], rtol=0.12)
    np.testing.assert_allclose(store["humidity_error_density"].sum("error_ratio"), 4, rtol=0.01)


def test_surface_pressure_reaches_every_level_and_temperature_only_its_own(tmp_path):
    def moved(errors):
        now = after_one_cycle(tmp_path, observations={"moist": None, "air": {"errors": errors}})
        return (np.abs(now.increment[:, :2]).max((0, 2, 3)) > 1e-9).tolist()

    assert moved({"T": None}) == [True, True]
    assert moved({"T": [0.8, None], "ps": None}) == [True, False]


def test_zonal_means_add_up_to_the_global_score(tmp_path):
    store = study(tmp_path, only={"diagnostics": {"zonal_means": {}}})["only"]
    total = store["zonal_squared_error"].to_numpy() @ MoistGlobe().grid.area_weights.sum(1)
    np.testing.assert_allclose(total, store["analysis_rmse"] ** 2, rtol=1e-5)


VAR3D = {"members": 1, "method": {"name": "var3d", "covariance": "guess"}}
GUESS = {"guess": {"name": "global_covariance", "source": "first.nature"}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({**as_form("q"), "observations": {"moist": None}}, "log_floor.q"),
        ({**as_form("rh"), "asynchronous": True}, "not asynchronous"),
        (as_form("q", divide_first=True), "divide_first: needs the form rh"),
        ({**as_form("pseudo_rh", divide_first=True), "asynchronous": True}, "divide_first"),
        ({"observations": {"air": {"sites": {"name": "rawinsondes", "share": 0}}}}, "no station"),
        ({"observations": {"air": {"sites": {"name": "rawinsondes", "share": 1}}}}, "too few"),
        (as_form("pseudo"), "did you mean 'pseudo_rh'"),
        ({"observations": {"air": {"log_floor": {"q": 1}}}}, "log_floor: a variable"),
        (VAR3D, "linear H"),
    ],
)
def test_settings_that_do_not_fit_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, GUESS, first=changes)


def test_forecast_differences_are_the_increments_carried_forward(tmp_path):
    diagnostics = {"states": {"mean_every": 1}, "fields": {"every": 1}}
    first = {**VAR3D, "observations": {"moist": None}, "diagnostics": diagnostics}
    products = {**GUESS, "b": {"name": "global_covariance", "source": "first", "steps": 3}}
    small = study(tmp_path, products, first=first)
    run = small["first"]
    assert (run["analysis_rmse"][0, 4:6] < run["background_rmse"][0, 4:6]).all()
    undone = (run["background_mean"] - run["analysis_mean"])[1:, 4:6].to_numpy()
    np.testing.assert_allclose(small["b"]["difference"][:, 4:6], np.roll(undone, 2, -1), atol=1e-4)
    assert GlobalCovariance.square_root(small["b"], MoistGlobe()).to_fields.shape == (
        10 * 288,
        9 * 288,
    )


def test_3dvar_lowers_the_error_with_the_gridpoint_form_of_b(tmp_path):
    products = {"guess": {**GUESS["guess"], "name": "gridpoint_covariance"}}
    run = study(tmp_path, products, first={**VAR3D, "observations": {"moist": None}})["first"]
    assert (run["analysis_rmse"][0, 4:6] < run["background_rmse"][0, 4:6]).all()


def test_the_climate_of_a_model_whose_errors_double_in_two_days(tmp_path):
    model = {"name": "moist_globe:Doubling"}
    free = {"name": "global_climate", "model": model, "spin_up": 1, "steps": 48, "seed": 1}
    store = study(tmp_path, {"free": {**free, "lead": 12}})["free"]
    assert store["twin_error"].shape == (3, 12, 10)
    assert doubling_days(store["twin_error"].sel(field="u@900")) == pytest.approx(2)
    # Every point meets each value of its circle of latitude twice.
    start = Doubling().initial_state(stream(1, "climate"))[4]
    np.testing.assert_allclose(store["zonal_mean"].sel(field="T@900"), start.mean(-1))
    variance = np.sum(start.var(-1) @ Doubling().grid.area_weights)
    assert store["variability"].sel(field="T@900") == pytest.approx(np.sqrt(variance))
    with pytest.raises(InputError, match="two or more times lead"):
        study(tmp_path, {"free": {**free, "lead": 48}})


def test_grid_sites_can_lie_between_points_and_avoid_other_sites():
    model = MoistGlobe()
    between = grid.GridSites(shift={"lon": 0.5, "lat": 0.5}).positions(model)
    assert np.unique(between[:, 1]).tolist() == list(np.arange(7.5, 360, 15))
    assert np.unique(between[:, 0]).tolist() == list(range(-75, 76, 15))
    rest = grid.GridSites(without={"name": "grid", "every": 2}).positions(model)
    assert len(rest) == 288 - 72 and [-82.5, 0] not in rest.tolist()


def test_stations_move_to_the_nearest_point_or_stay(tmp_path):
    file = tmp_path / "stations.csv"
    file.write_text("lat,lon\n51,-2\n53,3\n-90,100\n")
    moved = stations.StationSites(file=str(file)).positions(MoistGlobe())
    assert moved.tolist() == [[-82.5, 105], [52.5, 0]]
    kept = stations.StationSites(file=str(file), on_grid=False).positions(MoistGlobe())
    assert kept.tolist() == [[51, 358], [53, 3], [-82.5, 100]]
    with pytest.raises(InputError, match="years of an IGRA list"):
        stations.StationSites(file=str(file), active_in=2000).positions(MoistGlobe())


@pytest.mark.skipif(not IGRA.exists(), reason="the IGRA list is not here")
def test_the_igra_list_gives_a_network_that_is_densest_in_the_north():
    ever, active = (
        stations.StationSites(file=str(IGRA), active_in=year).positions(Speedy())
        for year in (None, 2004)
    )
    assert 300 < len(active) < len(ever)
    assert (active[:, 0] > 0).mean() > 0.7


@pytest.mark.skipif(not importlib.util.find_spec("jcm"), reason="jcm is not installed")
def test_the_default_network_is_fixed_by_its_seed():
    first, again, other = (
        rawinsondes.RawinsondeSites(seed=seed).positions(Speedy()) for seed in (1, 1, 2)
    )
    assert first.shape == (415, 2) and (first == again).all() and (first != other).any()
    scaled = rawinsondes.RawinsondeSites(share=0.09)
    assert len(scaled.positions(Speedy(21))) == 184
    usual = rawinsondes.RawinsondeSites().positions(Speedy(31))
    np.testing.assert_array_equal(scaled.positions(Speedy(31)), usual)
