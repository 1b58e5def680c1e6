"""`letkf analyse` on a real ensemble: `python benchmarks/era5_twin.py FILE`.

FILE is a global ERA5 ensemble with `t` and `z`, as cfgrib converts it. Each member in turn is the
truth. It is observed at 2,000 random sites on every level, with errors as large as the ensemble's
spread, and the other members are analysed.
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.cli.main import run

SITES, RADII_KM = 2000, (500, 1000, 2000)


def rms(difference: xr.Dataset) -> xr.Dataset:
    area = xr.ufuncs.cos(xr.ufuncs.radians(difference["latitude"]))
    return (difference**2).weighted(area).mean(["latitude", "longitude"]) ** 0.5


def observe(truth: xr.Dataset, errors: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    seam = truth.isel(longitude=[0]).assign_coords(longitude=[360.0])
    sampled = xr.concat([truth, seam], "longitude").interp(
        latitude=xr.DataArray(np.degrees(np.arcsin(rng.uniform(-1, 1, SITES))), dims="site"),
        longitude=xr.DataArray(rng.uniform(0, 360, SITES), dims="site"),
    )
    columns = xr.Dataset({"value": sampled.to_dataarray(), "error_std": errors.to_dataarray()})
    table = columns.to_dataframe().reset_index()
    return table.assign(value=rng.normal(table["value"], table["error_std"]))


def errors_with_truth(ensemble: xr.Dataset, member: int, folder: Path) -> xr.DataArray:
    truth, others = ensemble.isel(number=member, drop=True), ensemble.drop_isel(number=member)
    others.to_netcdf(folder / "ensemble.nc")
    table = observe(truth, rms(others.std("number", ddof=1)), np.random.default_rng(member))
    table.to_csv(folder / "observations.csv", index=False)
    results = {"before": others}
    for radius in RADII_KM:
        files = [str(folder / name) for name in ("ensemble.nc", "observations.csv", "out.nc")]
        with contextlib.redirect_stdout(io.StringIO()):
            if run(["analyse", *files[:2], "-o", files[2], "--radius", str(radius), "--force"]):
                sys.exit(1)
        results[f"{radius} km"] = xr.load_dataset(files[2])
    errors = [rms(r.astype(float).mean("number") - truth).to_dataarray() for r in results.values()]
    return xr.concat(errors, "case", coords="minimal").assign_coords(case=list(results))


def main() -> None:
    ensemble = xr.load_dataset(sys.argv[1])[["t", "z"]]
    with tempfile.TemporaryDirectory() as folder:
        members = range(ensemble.sizes["number"])
        errors = xr.concat([errors_with_truth(ensemble, n, Path(folder)) for n in members], "truth")
    print("Area-weighted RMS error of the mean, over all truths")
    print(((errors**2).mean("truth") ** 0.5).to_series().unstack("case").round(3))
    print(f"Truths, of {len(members)}, for which the error fell")
    print((errors < errors.sel(case="before")).sum("truth").to_series().unstack("case"))


if __name__ == "__main__":
    main()
