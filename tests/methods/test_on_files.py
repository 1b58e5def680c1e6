"""The methods on datasets and files, against the same on arrays or against Kalman algebra."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from kalman import assert_close
from model_files import MODELS, central_rows, ensemble_of

from letkf_core import Grid, InputError, Observations, analyse, datasets
from letkf_core.cli.main import run

RNG = np.random.default_rng(3)
X = np.arange(10.0)
MEMBERS, CLIMATE = RNG.normal(size=(5, 2, 10)), 2 * RNG.normal(size=(12, 2, 10))
TABLE = pd.DataFrame(
    {"variable": ["a", "b", "a"], "x": [2, 5, 7], "value": [1.0, -2.0, 0.5], "error_std": 0.6}
)


def as_dataset(values, axis="member"):
    variables = {name: ((axis, "x"), values[:, n]) for n, name in enumerate("ab")}
    return xr.Dataset(variables, {"x": X})


def on_arrays(ensemble, **options):
    def operator(members):
        return members[:, [0, 1, 0], TABLE["x"]]

    given = Observations(TABLE["value"], TABLE["error_std"], {"x": TABLE["x"]})
    problem = ensemble, operator(ensemble), given, Grid.cartesian({"x": X})
    return analyse(*problem, radius=6, operator=operator, **options).ensemble


@pytest.mark.parametrize("method", ["enoi", "hybrid"])
@pytest.mark.parametrize("axis", ["member", "time", "files"])
def test_static_samples_lie_along_any_axis_or_in_a_file_each(tmp_path, method, axis):
    start = MEMBERS[:1] if method == "enoi" else MEMBERS
    as_dataset(start).squeeze().to_netcdf(tmp_path / "in.nc")
    TABLE.to_csv(tmp_path / "obs.csv", index=False)
    climate = as_dataset(CLIMATE, "member" if axis == "member" else "time").isel(
        x=slice(None, None, -1)
    )
    if axis != "member":
        climate["time"] = pd.date_range("2001-01-01", periods=12)
    (tmp_path / "climate").mkdir()
    for n, piece in enumerate(
        [climate.isel(time=[n]) for n in range(12)] if axis == "files" else [climate]
    ):
        piece.to_netcdf(tmp_path / "climate" / f"{n}.nc")
    files = [tmp_path / "in.nc", tmp_path / "obs.csv", "-o", tmp_path / "out.nc"]
    own = ["--option", f"static={tmp_path / 'climate'}", "--option", "amplitude=0.5"]
    flags = ["--radius", "6", "--method", method, *own, "--report", tmp_path / "report.csv"]
    assert run(["analyse", *map(str, [*files, *flags])]) == 0
    result = xr.load_dataset(tmp_path / "out.nc")
    expected = on_arrays(start, method=method, static=CLIMATE, amplitude=0.5)
    assert_close(np.stack([result["a"], result["b"]], axis=-2), expected.squeeze())


def test_enoi_takes_the_land_from_its_samples():
    state, climate = MEMBERS[:1].copy(), CLIMATE + 20
    state[..., 7:9] = climate[..., 7:9] = -99
    with pytest.warns(match="1 beside a masked point"):
        result = datasets.analyse(
            as_dataset(state).squeeze(), TABLE, radius=6, method="enoi", static=as_dataset(climate)
        )
    assert (result.ensemble["a"].squeeze()[7:9] == -99).all()


@pytest.mark.filterwarnings("ignore:.*points along the grid")
@pytest.mark.parametrize("name", ["wrf", "roms", "mpas"])
@pytest.mark.parametrize("vertical", [False, True])
def test_staggered_grids_are_analysed_at_once_as_they_are_by_tiles(name, vertical):
    model = MODELS[name]()
    ensemble = ensemble_of(model.state, model.places)
    options = {"radius": model.radius, "grid": model.grid}
    options["vertical_radius"] = {"wrf": 0.6, "roms": 60, "mpas": 4000}[name] if vertical else None
    table = central_rows(model, ensemble)
    plain = datasets.analyse(ensemble, table, **options).ensemble
    again = datasets.analyse(ensemble, table, method="iterative", iterations=2, **options).ensemble
    for variable in model.places:
        assert float(abs(plain[variable] - ensemble[variable]).max()) > 0.01
        np.testing.assert_allclose(again[variable], plain[variable], rtol=0, atol=1e-8)


def with_drag():
    return as_dataset(MEMBERS).assign(drag=("member", 3 + MEMBERS[:, 0, 2] + MEMBERS[:, 1, 5]))


def test_a_scalar_is_copied_unless_asked_for_and_then_gets_the_kalman_estimate(tmp_path):
    dataset = with_drag()
    result = datasets.analyse(dataset, TABLE, localization="none").ensemble
    assert result["drag"].equals(dataset["drag"])
    for n in range(5):
        dataset.isel(member=n).to_netcdf(tmp_path / f"member{n}.nc")
    TABLE.to_csv(tmp_path / "obs.csv", index=False)
    files = [tmp_path / "member*.nc", tmp_path / "obs.csv", "-o", tmp_path / "out"]
    flags = ["--localization", "none", "--parameters", "drag=global"]
    assert run(["analyse", *map(str, files), *flags]) == 0
    drag = [xr.load_dataset(tmp_path / "out" / f"member{n}.nc")["drag"].item() for n in range(5)]
    predicted = MEMBERS[:, [0, 1, 0], TABLE["x"]]
    joint = np.cov(dataset["drag"], predicted.T)
    gain = np.linalg.solve(joint[1:, 1:] + 0.36 * np.eye(3), joint[1:, 0])
    assert_close(
        np.mean(drag), dataset["drag"].mean() + gain @ (TABLE["value"] - predicted.mean(0))
    )
    assert_close(np.var(drag, ddof=1), joint[0, 0] - gain @ joint[1:, 0])


def test_a_scalar_keeps_its_bounds_and_its_spread():
    guard = {"bounds": {"drag": (1.2, 9)}, "min_spread": {"drag": 0.2}}
    estimate = {"radius": 6, "parameters": {"drag": "global"}}
    assert datasets.analyse(with_drag(), TABLE, **estimate).ensemble["drag"].min() < 1.2
    drag = datasets.analyse(with_drag().chunk(x=5), TABLE, **estimate, **guard).ensemble["drag"]
    assert drag.min() >= 1.2 and drag.std(ddof=1) > 0.2 - 1e-9


def test_all_tiles_are_rotated_alike():
    dataset, options = as_dataset(MEMBERS), {"radius": 2, "rotate": True}
    whole, tiled = (
        datasets.analyse(d, TABLE[:1], **options) for d in (dataset, dataset.chunk(x=2))
    )
    xr.testing.assert_allclose(whole.ensemble, tiled.ensemble)
    plain = datasets.analyse(dataset, TABLE[:1], radius=2).ensemble
    assert_close(np.cov(whole.ensemble["a"].T), np.cov(plain["a"].T))


@pytest.mark.parametrize(
    ("dataset", "options", "message"),
    [
        (as_dataset(MEMBERS), {"method": "enoi", "static": as_dataset(CLIMATE)}, "one state"),
        (as_dataset(MEMBERS), {"method": "hybrid", "static": CLIMATE}, "files or an xarray"),
        (as_dataset(MEMBERS), {"method": "hybrid", "static": as_dataset(CLIMATE[:1])}, "two"),
        (
            as_dataset(MEMBERS),
            {"method": "hybrid", "static": as_dataset(CLIMATE).isel(x=slice(9))},
            "static lacks x = 9",
        ),
        (with_drag(), {"parameters": {"drag": "local"}}, "can only be global"),
        (with_drag().assign(drag=1.0), {"parameters": {"drag": "global"}}, "give it a spread"),
        (with_drag(), {"parameters": {"dag": "global"}}, "cannot be 'dag'"),
        (with_drag(), {"lag": 1}, "an option of the cycle"),
    ],
)
def test_bad_input_names_its_cause(dataset, options, message):
    with pytest.raises(InputError, match=message):
        datasets.analyse(dataset, TABLE, radius=6, **options)
