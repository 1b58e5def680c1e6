"""Calls as a user of the release wrote them. The same file runs on the release and today."""

import numpy as np
import pandas as pd
import xarray as xr

import letkf_core as letkf
from letkf_core import datasets
from letkf_core.cli.main import run
from letkf_core.experiment import estimates
from letkf_core.models import lorenz96_linear
from letkf_core.models.lorenz96 import Lorenz96
from letkf_core.models.qg import QuasiGeostrophic
from letkf_core.observations import humidity

X = np.array([0, 2, 3, 7])
GRID = letkf.Grid.cartesian({"x": np.arange(8)}, period={"x": 8})
TAPER = letkf.GaspariCohn(4)
VALUES = [0.5, -0.3, 1.1, 0.2]
OBSERVATIONS = letkf.Observations(
    VALUES, [0.5, 0.4, 0.6, 1.0], {"x": X}, level=[0, 1, 0, 1], variable=["T", "T", "q", "T"]
)


def irregular(*shape, phase=0.0):
    """Not random, as NumPy may change its streams."""
    return np.sin(np.arange(np.prod(shape)) ** 2 / 7 + phase).reshape(shape)


ENSEMBLE = irregular(4, 2, 8)
PREDICTED = ENSEMBLE[:, 0, X]


def analysed(**options):
    return letkf.analyse(ENSEMBLE, PREDICTED, OBSERVATIONS, GRID, **options)


def on_the_sphere(values):
    coords = {"lat": [-40.0, 0.0, 40.0], "lon": [0.0, 90.0, 180.0, 270.0]}
    return xr.Dataset({"t": (("member", "lat", "lon")[-values.ndim :], 280 + values)}, coords)


GLOBE = on_the_sphere(irregular(4, 3, 4))
TABLE = pd.DataFrame({"variable": "t", "lat": [10, -25, 33], "lon": [20, 200, 300]}).assign(
    value=[280.5, 279.2, 280.1], error_std=0.5
)


def instances():
    """By class, for the attributes that only an object has."""
    objects = [
        GRID,
        OBSERVATIONS,
        letkf.AdaptiveInflation(GRID),
        letkf.Targeting(GRID, 1),
        letkf.LETKF(OBSERVATIONS, GRID),
        letkf.LEKF(OBSERVATIONS, GRID, localization=letkf.Box(2)),
        letkf.Box(1),
        letkf.Gaussian(1),
        TAPER,
        letkf.Field("T"),
        Lorenz96(),
        QuasiGeostrophic(),
    ]
    return {type(one): one for one in objects}


def filters(_):
    full = analysed(localization=TAPER, inflation=1.1, self_sensitivity=True, keep_weights=True)
    layers = {"levels": [0, 1], "variables": ["T", "q"], "coupling": {"q": ["q"]}}
    kept = letkf.LETKF(OBSERVATIONS, GRID, localization=letkf.Gaussian(1.5), stride=2)
    lekf = letkf.LEKF(OBSERVATIONS, GRID, localization=letkf.Box(2))
    adaptive = letkf.AdaptiveInflation(GRID, localization=letkf.Box(1))
    adaptive.update(PREDICTED, OBSERVATIONS)
    return {
        "global": analysed().ensemble,
        "local": full.ensemble,
        "self_sensitivity": full.self_sensitivity,
        "predicted": full.predicted,
        "weights": full.weights.mean,
        "layers": analysed(localization=TAPER, vertical=letkf.GaspariCohn(2), **layers).ensemble,
        "relaxed": analysed(localization=letkf.Box(1), rtps=0.4, rtpp=0.2).ensemble,
        "stride": kept.analyse(ENSEMBLE, PREDICTED, value=VALUES[::-1]).ensemble,
        # Its members depend on the signs of eigenvectors, and so on the LAPACK at hand.
        "lekf": lekf.analyse(ENSEMBLE, PREDICTED).ensemble.mean(axis=0),
        "adaptive": adaptive.factor,
        "inflate": letkf.inflate(ENSEMBLE, 1.21)[0],
    }


def diagnostics(_):
    analysis, truth = analysed(localization=TAPER).ensemble, irregular(2, 8, phase=1)
    where, local = (OBSERVATIONS, GRID), {"localization": TAPER}
    sensitivity = letkf.self_sensitivity(PREDICTED, *where, estimator="patch_mean", **local)
    content = letkf.information_content(sensitivity, ["a", "b", "a", "b"])
    efso = (analysis, ENSEMBLE, truth, PREDICTED, analysis[:, 0, X])
    targeting = letkf.Targeting(GRID, 2, min_distance=2)
    return {
        "patch_mean": sensitivity,
        "information_content": [content["a"], content["b"]],
        "error_change": letkf.error_change(analysis, ENSEMBLE, truth, GRID),
        "ensemble_impact": letkf.ensemble_impact(ENSEMBLE, truth, PREDICTED, *where, **local),
        "efso_impact": letkf.efso_impact(*efso, *where, **local),
        "adjoint_impact": letkf.adjoint_impact(truth, ENSEMBLE, PREDICTED, *where, **local),
        "by_spread": targeting.by_spread(ENSEMBLE),
        "by_analysis_spread": targeting.by_analysis_spread(ENSEMBLE[:, 0], 0.5, **local),
        "bootstrap": estimates.bootstrap(np.sqrt, irregular(2, 30) ** 2).measured,
    }


def models(_):
    model, states, change = Lorenz96(size=8), 5 * irregular(2, 8), irregular(2, 8, phase=2)
    channel = QuasiGeostrophic()
    later = channel.read(channel.advance(0.01 * irregular(1, 7, 33, 64)))[0, :, 16, 20]
    moist = ([[4e-3, 1e-3], [5e-3, -1e-5]], [[280.0, 260.0], [281.0, 259.0]], [700.0, 500.0])
    return {
        "lorenz96": model.advance(states),
        "tangent_linear": lorenz96_linear.tangent_linear(model, states, change),
        "adjoint": lorenz96_linear.adjoint(model, states, change),
        "channel": later,
        "saturation_humidity": humidity.saturation_humidity(*moist[1:]),
        "log_humidity": humidity.log_humidity(moist[0]),
        "relative_humidity": humidity.relative_humidity(*moist),
        "pseudo_relative_humidity": humidity.pseudo_relative_humidity(*moist),
    }


def labelled(_):
    result = datasets.analyse(GLOBE, TABLE, radius=9000, inflation=1.1, rtps=0.3)
    later = {"earlier_forecast": GLOBE, "verification": on_the_sphere(irregular(3, 4, phase=1))}
    impact = datasets.impact(GLOBE, TABLE, radius=9000, **later)
    sites = datasets.target(GLOBE, observe={"t": 0.5}, radius=9000, count=2)
    tables = {"report": result.report, "summary": result.summary, "impact": impact, "sites": sites}
    return {"ensemble": result.ensemble["t"] - 280, **_numeric_columns(tables)}


def command(folder):
    GLOBE.to_netcdf(folder / "in.nc")
    on_the_sphere(irregular(3, 4, phase=1)).to_netcdf(folder / "truth.nc")
    TABLE.to_csv(folder / "table.csv", index=False)
    for line in (
        "analyse in.nc table.csv -o out.nc --inflation 1.2 --gross-error 9 --report report.csv",
        "impact in.nc table.csv -o impact.csv --earlier-forecast in.nc --verification truth.nc "
        "--forecast out.nc --analysis out.nc --norm t=2",
        "target in.nc --observe t=0.5 --count 2 --min-distance 5000 -o sites.csv",
    ):
        words = [str(folder / w) if w.endswith((".nc", ".csv")) else w for w in line.split()]
        assert run([*words, "--radius", "9000"]) == 0
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("report", "impact", "sites")}
    return {"ensemble": xr.load_dataset(folder / "out.nc")["t"] - 280, **_numeric_columns(tables)}


def _numeric_columns(tables):
    return {
        f"{name}.{column}": values
        for name, table in tables.items()
        for column, values in table.select_dtypes(["number", "bool"]).items()
    }


# Each takes a folder to work in, and gives arrays by name.
CALLS = {call.__name__: call for call in (filters, diagnostics, models, labelled, command)}
