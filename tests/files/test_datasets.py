import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from user_files import RADIUS, interpolated, make_ensemble, make_table

from letkf_core import (
    AnalysisWarning,
    GaspariCohn,
    Grid,
    InputError,
    Observations,
    analyse,
    datasets,
)
from letkf_core.datasets import choice, filtering
from letkf_core.io.ensembles import tiles
from letkf_core.observations import humidity

ERA5 = Path(__file__).parents[3] / "shared/data/era5-ensemble.nc"
ENSEMBLE, TABLE = make_ensemble(), make_table()


def run(ensemble=ENSEMBLE, table=TABLE, **options):
    return datasets.analyse(ensemble, table, **{"radius": RADIUS, **options})


def background_at(result):
    return (result.report["value"] - result.report["background_departure"]).to_numpy()


def one_row(**cells):
    defaults = {"variable": "t", "value": 270, "error_std": 1, "lat": 0, "lon": 0, "level": 500}
    return pd.DataFrame([defaults | cells])


def test_a_single_observation_gives_the_kalman_update_at_its_point():
    members = ENSEMBLE.t.sel(lat=0, lon=0, level=500).values
    gain = members.var(ddof=1) / (members.var(ddof=1) + 1)
    result = run(table=one_row(value=273))
    after = result.ensemble.t.sel(lat=0, lon=0, level=500).mean()
    assert after == pytest.approx(members.mean() + gain * (273 - members.mean()), abs=1e-10)
    assert result.report.self_sensitivity[0] == pytest.approx(gain)
    assert result.report.analysis_departure[0] == pytest.approx(273 - after)
    xr.testing.assert_identical(result.ensemble.sel(lon=60), ENSEMBLE.sel(lon=60))


@pytest.mark.parametrize("vertical_radius", [None, 0.9])
def test_it_equals_the_array_interface_with_an_independent_operator(vertical_radius):
    options = {"inflation": 1.2, "stride": 2, "rtps": 0.4}
    observations = Observations(
        TABLE.value,
        TABLE.error_std,
        {"lat": TABLE.lat, "lon": TABLE.lon},
        level=np.log(TABLE.level),
    )
    expected = analyse(
        np.concatenate([ENSEMBLE.t, ENSEMBLE.ps.values[:, None]], axis=1),
        interpolated(ENSEMBLE, TABLE),
        observations,
        Grid.sphere(ENSEMBLE.lat, ENSEMBLE.lon),
        localization=GaspariCohn(RADIUS),
        vertical=vertical_radius and GaspariCohn(vertical_radius),
        levels=np.log([850, 500, 250, np.nan]),
        self_sensitivity=True,
        **options,
    )
    result = run(vertical_radius=vertical_radius, **options)
    np.testing.assert_allclose(result.ensemble.t, expected.ensemble[:, :3], atol=1e-9, rtol=0)
    np.testing.assert_allclose(result.ensemble.ps, expected.ensemble[:, 3], atol=1e-9, rtol=0)
    np.testing.assert_allclose(result.report.self_sensitivity, expected.self_sensitivity)
    departure = TABLE.value - interpolated(result.ensemble, TABLE).mean(axis=0)
    np.testing.assert_allclose(result.report.analysis_departure, departure, atol=1e-9)
    xr.testing.assert_identical(ENSEMBLE, make_ensemble())
    pd.testing.assert_frame_equal(TABLE, make_table())


def with_cf_names(dataset):
    renamed = dataset.rename(member="e", level="k", lat="j", lon="i")
    marks = {
        "e": {"axis": "E"},
        "j": {"units": "degrees_north"},
        "i": {"standard_name": "longitude"},
    }
    return renamed.assign_coords({n: renamed[n].assign_attrs(a) for n, a in marks.items()})


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.transpose("lon", "level", "member", "lat"),
        lambda d: d.isel(lat=slice(None, None, -1), level=[1, 2, 0]),
        lambda d: d.isel(lon=slice(None, None, -1)),
        lambda d: d.assign_coords(lon=(d.lon + 180) % 360 - 180),
        lambda d: d.assign_coords(lon=(d.lon + 180) % 360 - 180).sortby("lon"),
        lambda d: xr.concat([d, d.isel(lon=[0]).assign_coords(lon=[360.0])], "lon"),
        lambda d: d.rename(member="realization", lat="Latitude", lon="LONGITUDE", level="plev"),
        lambda d: d.swap_dims(lat="y", lon="x").reset_coords(["lat", "lon"]),
        lambda d: d.drop_vars("member").expand_dims(time=[np.datetime64("2017-01-01")]),
        with_cf_names,
    ],
)
def test_the_layout_does_not_change_the_answer_and_is_kept(change):
    result, expected = run(change(ENSEMBLE)).ensemble, change(run().ensemble)
    xr.testing.assert_allclose(result, expected, rtol=0, atol=1e-9)
    assert result.t.dims == expected.t.dims and result.t.attrs == {"units": "K"}


def test_axes_can_be_named_and_soil_has_levels_of_its_own():
    odd = ENSEMBLE.rename(member="run", lat="a", lon="b")
    with pytest.raises(InputError, match=r"no member axis.*--axis member="):
        run(odd)
    result = run(
        odd, TABLE.rename(columns={"lat": "a"}), axes={"member": "run", "lat": "a", "lon": "b"}
    )
    np.testing.assert_array_equal(result.ensemble.t, run().ensemble.t)
    with_soil = ENSEMBLE.assign(soil=ENSEMBLE.ps.expand_dims(depth=[0.1, 0.5]))
    for axes in (None, {"level": "level"}):
        soil = run(with_soil, axes=axes).ensemble.soil
        np.testing.assert_allclose(soil.isel(depth=1), run().ensemble.ps)


def test_a_grid_that_is_stacked_into_cells_gives_the_same_analysis():
    cells = ENSEMBLE.stack(cell=("lat", "lon")).reset_index("cell")
    row = one_row(lat=ENSEMBLE.lat.values[3], lon=ENSEMBLE.lon.values[4])
    expected = run(table=row).ensemble.t.stack(cell=("lat", "lon"))
    np.testing.assert_allclose(run(cells, row).ensemble.t, expected, rtol=0, atol=1e-9)


def test_a_regional_grid_across_the_date_line():
    region = ENSEMBLE.sel(lon=slice(120, 240), lat=slice(-40, 40))
    table = pd.concat([one_row(lon=-170), one_row(lon=10), one_row(lon=180, lat=60)])
    with pytest.warns(AnalysisWarning, match="2 outside the grid"):
        result = run(region, table)
    whole = run(table=table[:1]).ensemble
    xr.testing.assert_allclose(result.ensemble, whole.sel(lon=region.lon, lat=region.lat))


def test_an_observation_at_the_pole_reads_across_it():
    result = run(table=one_row(lat=-90, lon=30))
    expected = ENSEMBLE.t.sel(lat=-80, lon=[30, 210], level=500).mean()
    assert background_at(result)[0] == pytest.approx(expected)


def test_a_rotated_grid_does_not_take_true_latitudes():
    with pytest.raises(InputError, match="no column 'rlat'"):
        run(ENSEMBLE.rename(lat="rlat", lon="rlon"))


def test_a_periodic_cartesian_axis():
    ring = xr.DataArray(np.random.default_rng(0).normal(size=(5, 10)), dims=("ens", "x"), name="X")
    table = pd.DataFrame({"variable": "X", "value": [1.0], "error_std": 1, "x": 9.5})
    result = run(ring, table, radius=3, period={"x": 10})
    assert background_at(result)[0] == pytest.approx(ring[:, [0, 9]].mean())
    assert np.flatnonzero((ring != result.ensemble.X).any("ens")).tolist() == [0, 1, 2, 7, 8, 9]


def test_masks_categories_and_single_precision():
    land = (ENSEMBLE.lon == 30) & (ENSEMBLE.lat == 0)
    masked = ENSEMBLE.assign(
        t=ENSEMBLE.t.where(~land).astype("f4"),
        q=ENSEMBLE.q.where(~land, 9.969209968386869e36),
        kind=ENSEMBLE.ps.astype(int),
    )
    table = pd.concat([one_row(), one_row(lon=10), one_row(variable="q", value=0, lon=10)])
    with pytest.warns(AnalysisWarning, match="2 beside a masked point"):
        result = run(masked, table).ensemble
    expected = run(table=table[:1]).ensemble
    xr.testing.assert_allclose(result.t, expected.t.where(~land).astype("f4"), rtol=1e-6)
    assert result.t.dtype == "f4" and (result.q.sel(lon=30, lat=0) == 9.969209968386869e36).all()
    xr.testing.assert_identical(result.kind, masked.kind)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_times_make_it_four_dimensional(calendar):
    times = xr.date_range("2017-02-28", periods=2, freq="4D", calendar=calendar)
    window = xr.concat([ENSEMBLE, make_ensemble(seed=5)], "time").assign_coords(time=times)
    third_day = "2017-03-02" if calendar == "standard" else "2017-02-30"
    table = pd.concat([TABLE.assign(time=third_day), one_row(time="2017-04-01")])
    with pytest.warns(AnalysisWarning, match="1 outside the times"):
        result = run(window, table)
    predicted = interpolated(window.mean("time"), TABLE)
    expected = run(make_ensemble(seed=5), predicted=predicted).ensemble
    xr.testing.assert_allclose(result.ensemble.isel(time=1, drop=True), expected, atol=1e-9)
    with pytest.raises(InputError, match="needs a column 'time'"):
        run(window)


def test_dates_and_times_of_day_in_two_columns():
    steps = pd.to_timedelta([0, 6], "h")
    window = xr.concat([ENSEMBLE, ENSEMBLE + 6], "step").assign_coords(
        step=steps,
        time=pd.Timestamp("2017-01-31"),
        valid_time=("step", pd.Timestamp("2017-01-31") + steps),
    )
    result = run(window, one_row(Date="31.01.2017", Time="02:00"))
    assert background_at(result)[0] == pytest.approx(background_at(run(table=one_row()))[0] + 2)


def test_one_time_or_level_is_not_silently_taken_for_another():
    single = ENSEMBLE.sel(level=500).assign_coords(time=np.datetime64("2017-01-01"))
    with pytest.warns(AnalysisWarning, match="one time.*up to 3.0 h"):
        run(single, one_row(time="2017-01-01 03:00"))
    with pytest.warns(AnalysisWarning, match="1 outside the levels"):
        run(single, pd.concat([one_row(), one_row(level=850)]))


def test_own_predictions_as_columns_or_an_array():
    predicted = interpolated(ENSEMBLE, TABLE)
    predicted[:, ::2] = np.nan
    table = TABLE.assign(variable=np.where(np.isnan(predicted[0]), TABLE.variable, "radiance"))
    columns = {f"Predicted {n + 1}": predicted[n] for n in (5, 0, 3, 2, 1, 4)}
    labelled = xr.DataArray(predicted, dims=("member", "row"), coords={"member": ENSEMBLE.member})
    for result in (
        run(table=table.assign(**columns)),
        run(table=table, predicted=labelled[::-1].T),
    ):
        xr.testing.assert_allclose(result.ensemble, run().ensemble, atol=1e-9)
    with pytest.raises(InputError, match="predicted_1 to predicted_6"):
        run(table=table.assign(predicted_1=0))
    on_a_point = ENSEMBLE.t.sel(lat=0, lon=0, level=500).values[:, None]
    own = run(table=one_row(variable="radiance"), predicted=on_a_point).report
    assert own.analysis_departure[0] == pytest.approx(
        run(table=one_row()).report.analysis_departure[0]
    )


@pytest.mark.parametrize("other_units", [False, True])
def test_humidity_operators(other_units):
    q, t = (ENSEMBLE[name].sel(lat=0, lon=0, level=500).values for name in "qt")
    saturation = humidity.saturation_humidity(t, 500)
    table = pd.concat(
        [
            one_row(variable="log_humidity", value=-6),
            one_row(variable="Relative Humidity", value=0.4),
            one_row(variable="pseudo_relative_humidity", value=0.002),
        ]
    )
    ensemble = ENSEMBLE
    if other_units:
        ensemble = ensemble.assign(
            q=(ensemble.q * 1000).assign_attrs(units="g/kg"),
            t=(ensemble.t - 273.15).assign_attrs(units="°C"),
        )
    expected = [-6 - np.log(q).mean(), 0.4 - (q / saturation).mean()]
    expected.append((0.002 - q.mean()) / saturation.mean())
    np.testing.assert_allclose(run(ensemble, table).report.background_departure, expected)


def test_every_row_is_accounted_for():
    rows = {
        "": one_row(variable="T"),
        "missing value": one_row(value=np.nan, error_std=0),
        "missing error_std": one_row(error_std=np.nan),
        "missing position": one_row(lon=np.nan),
        "missing level": one_row(level=np.nan),
        "missing variable": one_row(variable=None),
        "outside the levels": one_row(level=1000),
        "unknown variable": one_row(variable="ozone"),
        "gross error": one_row(value=282),
    }
    table = pd.concat(rows.values()).set_axis(list("abcdefghi")).assign(station="S1")
    with pytest.warns(AnalysisWarning) as caught:
        result = run(table=table, gross_error=4)
    assert "left out 8 of 9" in str(caught[-1].message)
    assert result.report.reason.tolist() == list(rows)
    assert result.report.index.equals(table.index) and set(result.report.station) == {"S1"}
    assert result.summary[["used", "not_used"]].sum().tolist() == [1, 8]
    xr.testing.assert_identical(result.ensemble, run(table=one_row()).ensemble)
    assert run(table=pd.concat([one_row(), one_row(), one_row(value=282)])).report.used.all()


def test_no_observations_leave_the_background():
    with pytest.warns(AnalysisWarning, match="stays as it is"):
        result = run(table=TABLE[:0])
    xr.testing.assert_identical(result.ensemble, ENSEMBLE)
    assert result.report.empty and result.summary.empty


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.assign(value=TABLE.value - 273.15 * (TABLE.variable == "t")), "°C against"),
        (one_row(variable="ps", value=100_000, error_std=100), "Pa against hPa"),
        (one_row(variable="q", value=2, error_std=0.3), "g/kg against kg/kg"),
        (TABLE.assign(value=[-999, *TABLE.value[1:]]), "1 of 30 't'.*row 0.*-999 stands"),
        (TABLE.assign(level=TABLE.level * 100), "levels such as.*Pa against the ensemble's hPa"),
    ],
)
def test_wrong_units_bring_a_warning(table, message):
    with pytest.warns(AnalysisWarning) as caught:
        run(table=table)
    assert any(re.search(message, str(w.message)) for w in caught)


def test_a_unit_in_the_header_converts_levels():
    table = TABLE.assign(level=TABLE.level * 100).rename(columns={"level": "Pressure (Pa)"})
    xr.testing.assert_allclose(run(table=table).ensemble, run().ensemble)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"radius": 0}, "radius must be"),
        ({"vertical_radius": 300}, "ln p"),
        ({"gross_error": -1}, "gross_error"),
        ({"axes": {"member": "numbr"}}, "did you mean 'member'"),
        ({"axes": {"height": "level"}}, "role cannot be 'height'"),
        ({"period": {"lon": 360}}, "Cartesian"),
        ({"ensemble": ENSEMBLE.isel(member=[0])}, "2 to 500 members"),
        ({"ensemble": ENSEMBLE.t.values}, "letkf_core.analyse"),
        ({"table": one_row(error_std=0)}, "row 0: error_std '0' must be above zero"),
        ({"table": one_row(variable="tt")}, "did you mean 't'"),
        ({"table": one_row(lat=120)}, "between -90 and 90"),
        ({"table": TABLE.drop(columns="level")}, "needs a column 'level'"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        run(**arguments)


def test_radii_that_cannot_work(monkeypatch):
    with pytest.warns(AnalysisWarning, match="4 km, is so short"):
        run(radius=4)
    monkeypatch.setattr(choice, "MAX_LOCAL_SITES", 10)
    with pytest.raises(InputError, match="limit is 10"):
        run(radius=20_000)


def test_a_stride_that_steps_over_observations_brings_a_warning():
    table = pd.concat([one_row(), one_row(lat=40, lon=60)])
    with pytest.warns(AnalysisWarning, match="stride 4, about 50%"):
        run(table=table, radius=2000, stride=4)


def test_the_level_of_a_surface_observation_is_ignored():
    tables = (one_row(variable="ps", value=1001, level=level) for level in (2, np.nan))
    filled, empty = (run(table=table, vertical_radius=0.7).ensemble for table in tables)
    xr.testing.assert_identical(filled, empty)
    assert not filled.t.equals(ENSEMBLE.t)


def test_an_undeclared_fill_value_in_one_member_does_not_spread():
    ensemble, expected = ENSEMBLE.copy(deep=True), run(table=one_row(), rtps=0.5).ensemble
    ensemble.t[0, 1, 4, 1] = 9.97e36
    expected.t[:, 1, 4, 1] = ensemble.t[:, 1, 4, 1]
    xr.testing.assert_identical(run(ensemble, one_row(), rtps=0.5).ensemble, expected)


def test_a_standard_name_comes_before_a_humidity_operator():
    ensemble = ENSEMBLE[["t"]].rename(t="r")
    ensemble["r"] = ensemble.r.assign_attrs(standard_name="relative_humidity")
    result = run(ensemble, one_row(variable="relative_humidity"))
    np.testing.assert_array_equal(result.ensemble.r, run(table=one_row()).ensemble.t)


def test_months_stay_numbers(tmp_path):
    time = ("time", [0.0], {"units": "months since 2017-01-01"})
    ENSEMBLE.expand_dims("time").assign_coords(time=time).to_netcdf(tmp_path / "in.nc")
    result = run(tmp_path / "in.nc").ensemble
    assert result.time.attrs == time[2]
    np.testing.assert_array_equal(result.t[0], run().ensemble.t)


@pytest.mark.filterwarnings("ignore:with stride")
@pytest.mark.parametrize("seed", range(5))
def test_any_chunking_gives_the_same_bits(seed):
    pytest.importorskip("dask")
    rng = np.random.default_rng(seed)
    options = {"stride": [1, 2, 3, 5, 20][seed], "vertical_radius": [None, 1.0][seed % 2]}
    options |= {"radius": rng.uniform(2000, 5000), "inflation": 1.1, "rtps": 0.3}
    chunks = {
        dim: tuple(np.diff([0, *np.unique(rng.integers(1, size, 2)), size]).tolist())
        for dim, size in ENSEMBLE.sizes.items()
    }
    whole, lazy = run(**options), run(ENSEMBLE.chunk(chunks), **options)
    assert lazy.ensemble.t.chunksizes["lon"] == chunks["lon"]
    xr.testing.assert_identical(lazy.ensemble.compute(), whole.ensemble)
    pd.testing.assert_frame_equal(lazy.report, whole.report, check_exact=True)


def test_small_tiles_and_groups_give_the_same_bits(monkeypatch):
    table, options = make_table(count=600), {"radius": 1500, "vertical_radius": 0.5}
    grouped = run(table=table, **options)
    monkeypatch.setattr(filtering, "within_reach", lambda grid, sites, *_: np.arange(len(sites)))
    report = run(table=table, **options).report
    monkeypatch.undo()
    pd.testing.assert_frame_equal(grouped.report, report, check_exact=True)
    monkeypatch.setattr(tiles, "TILE_BYTES", 1500)
    xr.testing.assert_identical(run(table=table, **options).ensemble, grouped.ensemble)


@pytest.mark.skipif(not ERA5.exists(), reason="needs the ERA5 sample")
def test_era5_by_its_own_names():
    era5 = xr.load_dataset(ERA5)
    table = era5.t[0, :, 2::5, ::5].to_dataframe("value").assign(variable="t", error_std=0.1)
    result = run(era5.isel(number=slice(1, None)), table, radius=500)
    assert result.report.used.all() and result.ensemble.attrs == era5.attrs
    before, after = result.summary.loc["t", ["rms_background_departure", "rms_analysis_departure"]]
    assert after < before / 2
