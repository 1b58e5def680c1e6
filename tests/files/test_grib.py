"""GRIB that ecCodes writes here, against the same numbers in a dataset."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from letkf_core import datasets
from letkf_core.cli.main import run
from letkf_core.io.storage import grib

eccodes = pytest.importorskip("eccodes")

FIELDS = [("t", "isobaricInhPa", 850), ("t", "isobaricInhPa", 500)]
FIELDS += [("2t", "heightAboveGround", 2), ("10u", "heightAboveGround", 10)]
VALUES = np.random.default_rng(0).normal(280, 1, (3, len(FIELDS), 4, 5)).astype("f4")
TABLE = pd.DataFrame(
    [{"variable": "t", "value": 281, "error_std": 1, "lat": 1, "lon": 2, "level": 850}]
)


def messages(member):
    for (name, kind, level), values in zip(FIELDS, VALUES[member], strict=True):
        message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
        keys = {"productDefinitionTemplateNumber": 1, "number": member}
        keys |= {"typeOfProcessedData": 4 if member else 3}  # Perturbed, or the control.
        keys |= {"typeOfLevel": kind, "level": level, "shortName": name, "Ni": 5, "Nj": 4}
        for axis, first, last in (("latitude", 3, 0), ("longitude", 0, 4)):
            keys[f"{axis}OfFirstGridPointInDegrees"] = first
            keys[f"{axis}OfLastGridPointInDegrees"] = last
        keys |= {f"{axis}DirectionIncrementInDegrees": 1 for axis in "ij"} | {"bitsPerValue": 24}
        for key, value in keys.items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, values.ravel().astype(float))
        yield eccodes.codes_get_message(message)
        eccodes.codes_release(message)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("in")
    for member in range(3):
        Path(f"in/ens.{member}").write_bytes(b"".join(messages(member)))
    Path("all.grib2").write_bytes(b"".join(path.read_bytes() for path in Path("in").iterdir()))
    TABLE.to_csv("obs.csv")


def letkf(ensemble, output):
    return run(["analyse", ensemble, "obs.csv", "-o", output, "--radius", "400"])


def test_one_file_or_one_for_each_member():
    flat = ("member", "lat", "lon")
    same = xr.Dataset(
        {"t": (("member", "level", "lat", "lon"), VALUES[:, :2])}
        | {"t2m": (flat, VALUES[:, 2]), "u10": (flat, VALUES[:, 3])},
        {"level": ("level", [850, 500], {"units": "hPa"}), "lat": [3, 2, 1, 0], "lon": range(5)},
    )
    expected = datasets.analyse(same, TABLE, radius=400).ensemble
    assert letkf("all.grib2", "out.nc") == letkf("in", "each") == 0
    whole, last = xr.load_dataset("out.nc"), xr.load_dataset("each/ens.2.nc")
    for name, right in expected.items():
        np.testing.assert_allclose(whole[name], right, atol=1e-3, rtol=0)
        np.testing.assert_allclose(last[name], right[2], atol=1e-3, rtol=0)
    heights = [whole[n].encoding["coordinates"].split() for n in ("t2m", "u10")]
    assert [[float(whole[c]) for c in own if "height" in c] for own in heights] == [[2], [10]]
    assert sorted(os.listdir("in")) == ["ens.0", "ens.1", "ens.2"]


def test_refusals(capsys, monkeypatch):
    Path("cut").write_bytes(Path("all.grib2").read_bytes()[:-30])
    assert letkf("cut", "out.nc") == letkf("all.grib2", "out.grib") == 1
    monkeypatch.setattr(grib, "find_spec", lambda _: None)
    assert letkf("all.grib2", "out.nc") == 1
    said = capsys.readouterr().err
    for part in ("cannot read cut as GRIB", "GRIB cannot be written", "install letkf-core[grib]"):
        assert part in said
