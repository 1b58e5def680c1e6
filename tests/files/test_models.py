"""Each model's layout, from the file's metadata to the Kalman gain at every value's own place."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from model_files import MODELS, Model, bare, cube, ensemble_of, like, one_row, unrotated

from letkf_core import AnalysisWarning, GaspariCohn, InputError, datasets
from letkf_core.cli.main import run

SAMPLES = Path(__file__).parents[3] / "shared/data/models"
VERTICAL_RADIUS = {"pressure": 0.6, "height": 4000.0, "depth": 60.0}

pytestmark = pytest.mark.filterwarnings("ignore:.*points along the grid")


def great_circle(place, row):
    lat, lat0, gap = (
        np.radians(place["lat"].astype(float)),
        np.radians(row["lat"]),
        place["lon"].astype(float) - row["lon"],
    )
    half = (
        np.sin((lat - lat0) / 2) ** 2
        + np.cos(lat) * np.cos(lat0) * np.sin(np.radians(gap) / 2) ** 2
    )
    return 2 * 6371 * np.arcsin(np.sqrt(half.clip(0, 1)))


def on_a_value(model, ensemble, name):
    """An observation of a value near the middle of the variable, and the members there."""
    at = {dim: size // 2 for dim, size in model.state[name].sizes.items()}
    row = {c: v.isel(at, missing_dims="ignore").values[()] for c, v in model.places[name].items()}
    members = ensemble[name].variable.isel(at, missing_dims="ignore")
    return row | {"variable": name, "value": float(members.mean()) + 2, "error_std": 0.7}, members


def check_gain(model, name, localize=False, tolerance=1e-7, **options):
    ensemble = ensemble_of(model.state, model.places)
    row, observed = on_a_value(model, ensemble, name)
    kind = next((kind for kind in VERTICAL_RADIUS if kind in row and localize), None)
    if kind:
        options["vertical_radius"] = VERTICAL_RADIUS[kind] * (100 if "z_t" in ensemble else 1)
    result = datasets.analyse(
        ensemble, pd.DataFrame([row]), radius=model.radius, grid=model.grid, **options
    )
    y = observed - observed.mean()
    for other, place in model.places.items():
        if kind and kind not in place:
            continue
        gap = great_circle(place, row)
        taper = gap.copy(data=GaspariCohn(model.radius)(gap.values))
        if kind:
            gap = np.log(place[kind] / row[kind]) if kind == "pressure" else place[kind] - row[kind]
            taper = taper * gap.copy(data=GaspariCohn(VERTICAL_RADIUS[kind])(gap.values))
        before = ensemble[other].variable
        covariance = (before * y).sum("member", skipna=False) / (len(y) - 1)
        expected = 2 * taper * covariance / (taper * y.var(ddof=1) + 0.49)
        increment = (result.ensemble[other].variable - before).mean("member")
        assert float(abs(expected).max()) > 0.02
        assert float(abs(increment - expected).max()) < tolerance, other


@pytest.mark.parametrize("localize", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_one_observation_gives_the_kalman_gain(name, localize):
    model = MODELS[name]()
    # Positions between those of the file are interpolated, and so off by some metres.
    tolerance = {"mom": 2e-4, "fv3": 5e-3}.get(name, 1e-3 if localize else 1e-7)
    for variable in list(model.places)[: 1 if name in ("mom", "fv3") else None]:
        if not localize or model.places[variable].keys() & VERTICAL_RADIUS:
            check_gain(model, variable, localize, tolerance)


@pytest.mark.parametrize(("name", "variable"), [("wrf", "T"), ("mpas", "theta")])
def test_heights_come_from_the_interfaces_though_nothing_on_them_is_analysed(name, variable):
    model = MODELS[name]()
    whole = ensemble_of(model.state, model.places)
    part = model.state.assign({variable: whole[variable]})
    row, _ = on_a_value(model, whole, variable)
    row = {c: v for c, v in row.items() if c not in ("pressure", "level")} | {"height": 1700.0}
    ours, expected = (
        datasets.analyse(ensemble, pd.DataFrame([row]), radius=model.radius).ensemble[variable]
        for ensemble in (part, whole)
    )
    assert float(abs(expected - whole[variable]).max()) > 0.1
    xr.testing.assert_allclose(ours, expected)


def sample(name):
    if not (SAMPLES / name).exists():
        pytest.skip(f"needs the sample {name}")
    return xr.load_dataset(SAMPLES / name, decode_times=False, drop_variables="anchor")


def real_wrf():
    d = sample("wrfout.nc")[["T", "U", "W", "T2", "P", "PB", "PH", "PHB", "PSFC"]]
    v, time = d.variables, xr.decode_cf(d[["XTIME"]]).XTIME.variable
    mass = {"lat": v["XLAT"], "lon": v["XLONG"], "time": time}
    places = {
        "T": mass | {"pressure": (v["P"].astype(float) + v["PB"]) / 100},
        "W": mass | {"height": (v["PH"].astype(float) + v["PHB"]) / 9.81},
        "U": {
            "lat": v["XLAT_U"],
            "lon": v["XLONG_U"],
            "time": time,
            "level": xr.Variable("bottom_top", np.arange(14)),
        },
        "T2": mass,
    }
    return Model(d, places, radius=100)


def real_roms():
    d = sample("roms.nc")
    v, time = d.variables, xr.decode_cf(d[["ocean_time"]]).ocean_time.variable
    depth = -v["zeta"] - (v["zeta"] + v["h"]) * v["Cs_r"]  # Its `hc` is zero.
    places = {
        "temp": {"lat": v["lat_rho"], "lon": v["lon_rho"], "time": time, "depth": depth},
        "u": {"lat": v["lat_u"], "lon": v["lon_u"], "time": time, "level": v["s_rho"]},
    }
    return Model(d, places, radius=60)


def real_nemo():
    d = sample("nemo.nc")
    return Model(d, {"tos": {"lat": d.nav_lat.variable, "lon": d.nav_lon.variable}})


def real_geos():
    d = sample("geos_c12.nc").isel(lev=slice(10, 20))
    place = {"lat": d.lats.variable, "lon": d.lons.variable, "pressure": d.lev.variable}
    return Model(d, {"T": place}, radius=3000)


def real_icon():
    d = sample("triangular_grid_ICON.nc")
    place = {axis: bare(d[f"c{axis}"], np.degrees) for axis in ("lat", "lon")}
    return Model(d.drop_vars("wet_c"), {"S": place | {"depth": d.depth.variable}}, radius=900)


def real_mpas():
    grid = sample("mpas.nc")
    at = {n: {a: bare(grid[a + n], np.degrees) for a in ("lat", "lon")} for n in ("Cell", "Edge")}
    state = xr.Dataset({"theta": like(at["Cell"]["lat"]), "u": like(at["Edge"]["lat"])})
    return Model(state, {"theta": at["Cell"], "u": at["Edge"]}, radius=5000, grid=grid)


def real_cam():
    d = sample("vinth2p.nc").isel(time=0, drop=True)
    v = {name: variable.astype(float) for name, variable in d.variables.items()}
    place = {
        "lat": v["lat"],
        "lon": v["lon"],
        "pressure": 1000 * v["hyam"] + v["hybm"] * v["PS"] / 100,
    }
    return Model(d, {"T": place}, radius=1000)


def real_cordex():
    d = sample("tas_rotated_grid_EUR11.nc").isel(rlat=slice(300, 360), rlon=slice(0, 60))
    lat, lon, _ = unrotated(*np.meshgrid(d.rlat, d.rlon, indexing="ij"))
    place = {"lat": xr.Variable(("rlat", "rlon"), lat), "lon": xr.Variable(("rlat", "rlon"), lon)}
    return Model(d, {"tas": place}, radius=100)


@pytest.mark.parametrize(
    "real", [real_wrf, real_roms, real_nemo, real_geos, real_icon, real_mpas, real_cam, real_cordex]
)
def test_the_gain_on_real_files(real):
    model = real()
    check_gain(model, next(iter(model.places)), localize=True, tolerance=2e-4)
    for name in list(model.places)[1:]:
        check_gain(model, name, tolerance=2e-4)


def departures(ensemble, rows, **options):
    return datasets.analyse(ensemble, pd.DataFrame(rows), **options).report.background_departure


@pytest.mark.parametrize("name", ["wrf", "roms", "nemo", "pop", "mom", "cordex", "polar"])
def test_winds_are_turned_to_east_and_north(name):
    model = MODELS[name]()
    (u, at_u), (v, at_v) = model.angle.items()
    east, north = 8.0, -5.0
    if name == "polar":  # A uniform flow over the pole, along x.
        row = {"lat": 89.9, "lon": 60.0}
        model.state[u] += 10
        east, north = 10 * np.cos(np.radians(60)), -10 * np.sin(np.radians(60))
    else:
        model.state[u] += east * np.cos(at_u) + north * np.sin(at_u)
        model.state[v] += north * np.cos(at_v) - east * np.sin(at_v)
        row = on_a_value(model, ensemble_of(model.state, [v]), v)[0]
        row["lat"] += 0.2
    ensemble = ensemble_of(model.state, model.angle)
    quantity = "sea_water_velocity" if "depth" in row else "wind"
    words = [f"eastward_{quantity}", f"northward_{quantity}", f"eastward_{u}", f"northward_{v}"]
    rows = [
        row | {"variable": w, "value": x, "error_std": 1}
        for w, x in zip(words, [east, north] * 2, strict=True)
    ]
    np.testing.assert_allclose(
        departures(ensemble, rows, radius=400, grid=model.grid), 0, atol=0.01
    )
    with pytest.warns(AnalysisWarning, match=f"points along the grid.*eastward_{u}"):
        stored = departures(ensemble, [rows[0] | {"variable": u}], radius=400, grid=model.grid)
    assert abs(stored[0]) > 1


def test_winds_on_the_oblique_axes_of_a_cube():
    model, spin = MODELS["fv3"](), np.array([3.0, -4.0, 10.0])  # The air turns as a solid body.
    centres, edges = np.arange(12), np.arange(13) - 0.5
    for name, (rows, columns), step in (
        ("u", (edges, centres), (0, 1e-4)),
        ("v", (centres, edges), (1e-4, 0)),
    ):
        points = cube(rows, columns, 12)[0]
        tangent = cube(rows + step[0], columns + step[1], 12)[0] - points
        model.state[name] += (np.cross(spin, points) * tangent).sum(-1) / np.linalg.norm(
            tangent, axis=-1
        )
    lat, lon = np.radians([27, 35])
    point = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    east = np.cross(spin, point) @ [-np.sin(lon), np.cos(lon), 0]
    row = {
        "variable": "eastward_wind",
        "value": east,
        "error_std": 1,
        "lat": 27,
        "lon": 35,
        "level": 2,
    }
    assert (
        abs(departures(ensemble_of(model.state, "uv"), [row], radius=2000, grid=model.grid)[0])
        < 0.1
    )


def some_observations(model, ensemble):
    return pd.DataFrame(
        [
            on_a_value(model, ensemble, name)[0]
            for name in model.places
            if "level" not in model.places[name]
        ]
    )


@pytest.mark.parametrize(("name", "stride"), [("wrf", 1), ("wrf", 2), ("mpas", 2), ("geos", 1)])
def test_chunks_change_no_bit(name, stride):
    pytest.importorskip("dask")
    model = MODELS[name]()
    ensemble = ensemble_of(model.state, [*model.places, *{"P", "PS"} & set(model.state)])
    table = some_observations(model, ensemble)
    options = {
        "radius": 1.5 * model.radius,
        "stride": stride,
        "vertical_radius": 3000 if name == "mpas" else 0.8,
    }
    halves = {dim: (size + 1) // 2 for dim, size in ensemble.sizes.items()}
    whole, lazy = (
        datasets.analyse(e, table, **options) for e in (ensemble, ensemble.chunk(halves))
    )
    xr.testing.assert_identical(lazy.ensemble.compute(), whole.ensemble)
    pd.testing.assert_frame_equal(lazy.report, whole.report, check_exact=True)


@pytest.mark.parametrize("name", ["roms", "mpas"])
def test_impacts_on_all_grids_add_up_to_the_change_in_error(name):
    model = MODELS[name]()
    ensemble = ensemble_of(model.state, model.places)
    truth = model.state.assign({n: model.state[n] + 1 for n in model.places})
    table, options = (
        some_observations(model, ensemble),
        {"localization": "none", "grid": model.grid},
    )
    analysis = datasets.analyse(ensemble, table, **options).ensemble
    options |= {"earlier_forecast": ensemble, "verification": truth}
    options["norm"] = dict.fromkeys(model.places, 2.0)
    liu = datasets.impact(ensemble, table, **options)
    efso = datasets.impact(ensemble, table, analysis=analysis, forecast=analysis, **options)
    assert liu.impact.sum() == pytest.approx(efso.attrs["error_change"])
    assert efso.impact.sum() == pytest.approx(efso.attrs["error_change"])


def test_a_verification_on_other_points_is_refused():
    model = MODELS["cam_se"]()
    ensemble, shuffled = ensemble_of(model.state, ["T"]), model.state.roll(ncol=1, roll_coords=True)
    with pytest.raises(InputError, match="verification and the forecast differ in 'lat'"):
        table = some_observations(model, ensemble)
        datasets.impact(
            ensemble, table, radius=4000, earlier_forecast=ensemble, verification=shuffled
        )


@pytest.mark.parametrize(
    ("name", "observed"), [("wrf", "U"), ("geos", "T"), ("cordex", "tas"), ("nemo", "tn")]
)
def test_the_next_site_is_where_the_spread_is(name, observed):
    model = MODELS[name]()
    ensemble = ensemble_of(model.state, model.places)
    first = next(iter(model.places))
    site = on_a_value(model, ensemble, first)[0]
    for other, place in model.places.items():
        ensemble[other] = ensemble[other].copy(
            data=(
                ensemble[other].variable
                * (0.01 + np.exp(-great_circle(place, site) / model.radius * 20))
            ).data
        )
    options = {"vertical_radius": 0.7} if name == "wrf" else {}
    found = datasets.target(
        ensemble,
        observe={observed: 0.1, first: 0.1},
        radius=model.radius,
        grid=model.grid,
        **options,
    )
    assert found.loc[0, ["lat", "lon"]].tolist() == pytest.approx([site["lat"], site["lon"]])


def test_a_nest_that_moves():
    model = MODELS["wrf"]()
    frames = [
        model.state.isel(west_east=slice(n, n + 6), west_east_stag=slice(n, n + 7)) for n in (0, 2)
    ]
    frames[1]["Times"] = ("Time", [b"2005-08-28_14:00:00"])
    state = xr.concat(frames, "Time")
    state["T2"] = state.T2 + state.XLAT + xr.DataArray([0, 4], dims="Time")
    ensemble, mass = ensemble_of(state, ["T2", "U"]), model.places["T2"]
    rows = [
        {
            "variable": "T2",
            "error_std": 1,
            "time": f"2005-08-28 {hour}:00",
            "value": float(mass["lat"][3, i]) + 2 * (hour - 12),
        }
        | {axis: float(mass[axis][3, i]) for axis in mass}
        for hour, i in ((13, 3), (12, 0), (14, 7), (13, 0))
    ]
    with pytest.warns(AnalysisWarning, match="1 outside the grid"):
        np.testing.assert_allclose(
            departures(ensemble, rows, radius=400), [0, 0, 0, np.nan], atol=1e-9
        )
    assert len(datasets.target(ensemble, observe={"T2": 1}, radius=400, vertical_radius=0.5)) == 1


def test_a_projected_grid_takes_either_kind_of_position():
    model = MODELS["polar"]()
    state = model.state.assign_coords(
        {a: (a, model.state[a].values * 1000, {"units": "m"}) for a in "xy"}
    )
    ensemble = ensemble_of(state, ["ice"])
    row = on_a_value(model, ensemble, "ice")[0]
    own = {"x": 50_000, "y": -50_000}
    on_the_sphere = datasets.analyse(ensemble, pd.DataFrame([row]), radius=300).ensemble
    flat = pd.DataFrame([row | own]).drop(columns=["lat", "lon"])
    on_the_plane = datasets.analyse(ensemble, flat, radius=300_000).ensemble
    xr.testing.assert_allclose(on_the_plane, on_the_sphere, atol=0.01)
    for radius, expected in ((300, on_the_sphere), (300_000, on_the_plane)):
        result = datasets.analyse(ensemble, pd.DataFrame([row | own]), radius=radius)
        xr.testing.assert_identical(result.ensemble, expected)
    ensemble.crs.attrs["grid_mapping_name"] = "unheard_of"
    with pytest.raises(InputError, match="cannot use the grid mapping 'crs'"):
        datasets.analyse(ensemble, pd.DataFrame([row]), radius=300)
    assert datasets.analyse(ensemble, flat, radius=300_000).report.used.all()


def test_a_missing_or_wrong_grid_file_is_named():
    model, table = MODELS["icon"](), one_row()
    ensemble = ensemble_of(model.state, ["temp"])
    with pytest.raises(InputError, match="--grid FILE"):
        datasets.analyse(ensemble, table, radius=1)
    with pytest.raises(InputError, match="'clat' on 149 points, which fits no variable"):
        datasets.analyse(ensemble, table, radius=1, grid=model.grid.isel(cell=slice(1, None)))


@pytest.mark.parametrize("name", ["wrf", "roms", "geos"])
def test_the_commands_on_a_file_for_each_member(name, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    model = MODELS[name]()
    ensemble = ensemble_of(model.state, model.places)
    table, flags = some_observations(model, ensemble), ""
    table.to_csv("obs.csv", index=False)
    for n in range(6):
        ensemble.isel(member=n).to_netcdf(f"m{n}.nc")
    if model.grid is not None:
        model.grid.to_netcdf("grid.nc")
        flags = "--grid grid.nc"
    assert run(f"inspect m0.nc {flags}".split()) == 0
    shown = capsys.readouterr().out
    expected = {"wrf": "pressure from P+PB", "roms": "along the grid's y", "geos": "6 nf × 5 Ydim"}
    assert expected[name] in shown and "this is one state" in shown
    plot = "--plot p.png" * (name == "geos")
    assert run(f"analyse m*.nc obs.csv -o out --radius {model.radius} {flags} {plot}".split()) == 0
    result = datasets.analyse(ensemble, table, radius=model.radius, grid=model.grid).ensemble
    xr.testing.assert_allclose(xr.load_dataset("out/m3.nc"), result.isel(member=3))
