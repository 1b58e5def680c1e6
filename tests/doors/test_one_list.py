"""Each option has one name and one effect in arrays, the cycle, datasets, the command and YAML."""

import sys
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from experiments import run_study
from kalman import assert_close

from letkf_core import (
    Box,
    Field,
    GaspariCohn,
    Gaussian,
    Grid,
    InputError,
    Observations,
    Step,
    analyse,
    cycle,
    datasets,
)
from letkf_core.cli.main import run
from letkf_core.filters.options import IN_CYCLE, OPTIONS
from letkf_core.geometry.tapers import read_taper, taper_settings

MEMBERS, SIZE = 6, 12


class Still:
    """Two variables on two levels, which never change."""

    grid = Grid.cartesian({"x": np.arange(SIZE)}, period={"x": SIZE})
    fields = tuple(Field(variable, level) for variable in "ab" for level in (0, 1))
    step_hours = 1.0

    def initial_state(self, rng):
        return rng.normal(size=(4, SIZE))

    def advance(self, states, step):
        return states

    def read(self, states):
        return states

    def update(self, states, increment):
        return states + increment


NEAR = {"localization": "gaussian:2"}
CASES = {
    "localization": {"localization": "box:2,taper=gaussian:1.5"},
    "radius": {"radius": 4},
    "max_observations": {"localization": "step:4", "max_observations": 5},
    "vertical": NEAR | {"vertical": "gaussian:0.7"},
    "vertical_radius": NEAR | {"vertical_radius": 1.5},
    "coupling": NEAR | {"coupling": {"a": ["a"]}},
    "stride": NEAR | {"stride": 3},
    "interpolation": NEAR | {"stride": 3, "interpolation": "cubic"},
    "square_root": NEAR | {"square_root": "nonsymmetric"},
    "sum_by_site": NEAR | {"sum_by_site": True},
    "inflation": NEAR | {"inflation": 1.3},
    "rtps": NEAR | {"rtps": 0.4},
    "rtpp": NEAR | {"rtpp": 0.4},
    "gross_error": NEAR | {"gross_error": 0.8},
    "k_factor": NEAR | {"k_factor": 0.5},
    "monitor": NEAR | {"monitor": ["b"]},
    "thin": NEAR | {"thin": {"a": [4, 2]}},
    "superob": NEAR | {"superob": 6, "gross_error": 1.5},
    "superob_correlation": NEAR | {"superob": {"a": 6}, "superob_correlation": 0.5},
    "only": NEAR | {"only": ["a"]},
    "exclude": NEAR | {"exclude": ["a"]},
    "bounds": NEAR | {"bounds": {"a": [-0.5, None], "b": [-1, 0.5]}},
    "transform": NEAR | {"transform": {"a": "logit"}, "bounds": {"a": [-6, 9]}},
    "parameters": NEAR | {"parameters": {"b": "local"}, "inflation": 4, "coupling": {"b": ["a"]}},
    "min_spread": NEAR | {"min_spread": {"b": 0.9}},
    "getkf": NEAR | {"method": "getkf", "vertical_radius": 2.5, "retained": 0.99},
    "iterative": NEAR | {"method": "iterative", "iterations": 2},
    "esmda": NEAR | {"method": "esmda", "iterations": 2, "stride": 2},
    "lekf": {"localization": "box:2", "method": "lekf", "update": "multi"},
    "increments": NEAR | {"stride": 2, "method": "increments"},
    "own": {"method": "own_classes:Nudging", "share": 0.25, "radius": 3.5},
    "own, relaxed": NEAR | {"method": "own_classes:Halfway", "share": 0.3, "rtps": 0.5},
    "own, with the H of superobs": NEAR | {"method": "own_classes:Reobserving", "superob": 6},
    "own, with H": NEAR | {"method": "own_classes:Reobserving", "gross_error": 0.8},
}


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    sys.modules["still"] = sys.modules[__name__]
    experiments = {}
    for n, options in enumerate(CASES.values()):
        settings = {k: v for k, v in options.items() if k != "method"}
        experiments[f"e{n}"] = {
            "method": {"name": options.get("method", "letkf"), "localization": None, **settings}
        }
    defaults = {
        "nature": {"model": {"name": "still:Still"}, "spin_up": 0, "steps": 1},
        "observations": {"all": {"sites": {"every": 2}, "errors": {"X": None, "a": 0.5, "b": 1}}},
        "diagnostics": {
            "states": {"members_at": [1]},
            "fields": {"at": [1], "members": True},
        },
    }
    yield run_study(tmp_path_factory.mktemp("doors"), experiments, defaults)
    del sys.modules["still"]


def flags(options):
    for name, value in options.items():
        if isinstance(value, dict):
            for key, entry in value.items():
                yield f"--{name.replace('_', '-')}={key}={','.join(map(str, np.ravel(entry)))}"
        elif isinstance(value, list):
            yield from (f"--{name}", ",".join(value))
        elif value is True:
            yield f"--{name.replace('_', '-')}"
        elif name in (*OPTIONS, "method"):
            yield from (f"--{name.replace('_', '-')}", str(value))
        else:
            yield from ("--option", f"{name}={value}")


def test_every_option_has_a_case():
    """Or else a test in tests/methods: a rotation is random, and the others need many cycles."""
    assert OPTIONS.keys() <= {*CASES, "rotate", *IN_CYCLE}


@pytest.mark.parametrize("name", CASES)
def test_all_doors_give_the_same_analysis(stores, tmp_path, name):
    options, store = CASES[name], stores[f"e{list(CASES).index(name)}"].isel(case=0, run=0)
    background = store["background_members"][0].to_numpy().astype(float)
    seen = stores["e0.observations"].isel(run=0, step=1)
    table = pd.DataFrame(
        {
            "variable": seen["field_variable"],
            "level": seen["field_level"],
            **{column: seen[column] for column in ("value", "error_std", "x")},
        }
    )
    observations = Observations(
        table.value, table.error_std, {"x": table.x}, level=table.level, variable=table.variable
    )
    field = 2 * (table.variable == "b").to_numpy() + table.level.to_numpy(int)

    def operator(ensemble):
        return ensemble[:, field, table.x.to_numpy(int)]

    def of_arrays(**given):
        described = {"levels": [0, 1, 0, 1], "variables": list("aabb"), "operator": operator}
        problem = background, operator(background), observations, Still.grid
        return analyse(*problem, **described, **given).ensemble

    expected = of_arrays(**options)
    if name in OPTIONS and name != "sum_by_site":  # That changes only rounding.
        without = {key: value for key, value in options.items() if key != name}
        assert np.abs(expected - of_arrays(**without)).max() > 0.01
    # The store keeps the background in single precision.
    assert_close(store["ensemble_state"][0], expected, 1e-4)
    (now,) = cycle(Still(), background, [observations], **options)
    assert_close(now.analysis, expected)

    dims = ("member", "level", "x")
    dataset = xr.Dataset(
        {"a": (dims, background[:, :2]), "b": (dims, background[:, 2:])},
        {"level": [0.0, 1.0], "x": np.arange(SIZE, dtype=float)},
    )
    dataset.to_netcdf(tmp_path / "in.nc")
    table.to_csv(tmp_path / "obs.csv", index=False)
    files = [tmp_path / "in.nc", tmp_path / "obs.csv", "-o", tmp_path / "out.nc"]
    assert run(["analyse", *map(str, files), "--period", f"x={SIZE}", *flags(options)]) == 0
    results = [xr.load_dataset(tmp_path / "out.nc")]
    for data in (dataset, dataset.chunk(x=2)):
        with pytest.warns(match="gross error") if "gross_error" in options else nullcontext():
            results.append(datasets.analyse(data, table, period={"x": SIZE}, **options).ensemble)
    for result in results:
        assert_close(np.hstack([result["a"], result["b"]]), expected)


@pytest.mark.parametrize(
    ("text", "taper"),
    [
        ("gaspari-cohn:500", GaspariCohn(500)),
        ("Gaussian: sigma=1e2, cutoff=300", Gaussian(100, 300)),
        ("step:5,max_observations=9", Step(5, max_observations=9)),
        ("box:3,taper=gaussian:2,cutoff=4", Box(3, Gaussian(2, 4))),
    ],
)
def test_a_taper_from_text_and_back_through_yaml(text, taper):
    assert read_taper("localization", text) == taper
    assert read_taper("localization", yaml.safe_load(yaml.dump(taper_settings(taper)))) == taper


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gauss:5", "did you mean 'gaussian'"),
        ("gaussian", "localization.sigma: is required"),
        ("gaussian:five", "localization.sigma: must be a finite number above zero, got 'five'"),
        ("gaussian:2,5", "sigma: is given twice"),
        ("gaussian:radius=5", "radius: is not a key of gaussian"),
        (5, "must be Box, .* got 5"),
    ],
)
def test_a_bad_taper_names_its_fault(text, message):
    with pytest.raises(InputError, match=message):
        read_taper("localization", text)
