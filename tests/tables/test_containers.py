"""One table in every kind of file, and the limits on each."""

import bz2
import gzip
import lzma
import zipfile
from decimal import Decimal

import netCDF4
import numpy as np
import pandas as pd
import pytest
from observation_files import air, rows_of, write_netcdf

from letkf_core import AnalysisWarning, InputError
from letkf_core.datasets.rows import as_table
from letkf_core.io import text
from letkf_core.io.tables import files, limits
from letkf_core.io.tables.opening import holds_observations

TIMES = pd.date_range("2017-01-01", periods=2, freq="12h")
TABLE = pd.DataFrame(
    {
        "station": ["Köln", "=1+1"],
        "variable": ["t", "ps"],
        "value": [271.125, 100_250.0],
        "error_std": [0.8, 60.0],
        "lat": [52.21, -10.1],
        "lon": [14.125, 200.0],
        "level (hPa)": [850.0, np.nan],
        "time": pd.to_datetime(["2017-01-01 00:00", "2017-01-01 06:30"]),
    }
)
CSV = TABLE.to_csv(index=False).encode()


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def as_parquet(path):
    pytest.importorskip("pyarrow")
    cells = TABLE.astype({"lat": "float32", "variable": "category"})
    cells["lon"] = [Decimal("14.125"), Decimal("200.000")]
    cells.assign(time=cells.time.dt.tz_localize("UTC").dt.tz_convert("+09:00")).to_parquet(path)


def as_workbook(path):
    pytest.importorskip("openpyxl")
    with path.open("wb") as stream, pd.ExcelWriter(stream, engine="openpyxl") as book:
        pd.DataFrame({"Read me": ["1,5"]}).to_excel(book, sheet_name="Notes")
        TABLE.assign(note="1,5").to_excel(
            book, sheet_name="Data", startrow=2, startcol=1, index=False
        )


def as_netcdf(path, **how):
    dataset = TABLE.rename(columns={"level (hPa)": "level"}).to_xarray()
    dataset["level"].attrs["units"] = "hPa"
    for name in ("station", "variable"):
        dataset[name] = "index", np.array(TABLE[name].tolist())
    dataset.to_netcdf(path, **how)


def gzipped(write):
    def pack(path):
        write(path)
        path.write_bytes(gzip.compress(path.read_bytes()))

    return pack


def in_parts(path):
    pytest.importorskip("pyarrow")
    path.mkdir()
    for n in range(2):
        TABLE[n : n + 1].to_parquet(path / f"part.{n}.parquet", index=False)


WRITERS = {
    "gzip": lambda path: path.write_bytes(gzip.compress(CSV)),
    "bzip2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "zip": lambda path: zipped(path, table=CSV),
    "parquet": as_parquet,
    "parquet.gz": gzipped(as_parquet),
    "xlsx": as_workbook,
    "netcdf4": as_netcdf,
    "classic": lambda path: as_netcdf(path, format="NETCDF3_CLASSIC"),
    "netcdf.gz": gzipped(as_netcdf),
}


@pytest.mark.parametrize("write", [*WRITERS.values(), in_parts], ids=[*WRITERS, "folder"])
def test_the_content_tells_the_format(write, tmp_path):
    write(path := tmp_path / "observations")
    rows = rows_of(path, air(time=TIMES))
    assert holds_observations(path)
    assert rows.variable.tolist() == ["t", "ps"]
    assert (rows.value.tolist(), rows.error_std.tolist()) == ([271.125, 100_250], [0.8, 60])
    assert rows.points.tolist() == [[52.21, 14.125], [-10.1, 200]]
    np.testing.assert_array_equal(rows.level, [85_000, np.nan])
    assert rows.time.tolist() == [0, 23_400]
    assert rows.table.words("station")[0] == "Köln"


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_file_that_is_cut_off_is_refused(write, tmp_path):
    write(path := tmp_path / "observations")
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match="observations: it is cut off"):
        as_table(path)


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zip", "xlsx"])
def test_the_limit_holds_for_the_unpacked_size(kind, tmp_path, monkeypatch):
    WRITERS[kind](path := tmp_path / "observations")
    monkeypatch.setattr(text, "MAX_BYTES", len(CSV) - 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        as_table(path)


@pytest.mark.parametrize("kind", ["parquet", "netcdf4"])
@pytest.mark.parametrize(("limit", "what"), [("MAX_ROWS", "rows"), ("MAX_CELLS", "cells")])
def test_typed_files_have_limits_too(kind, limit, what, tmp_path, monkeypatch):
    WRITERS[kind](path := tmp_path / "observations")
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"{what}; the limit is 1"):
        as_table(path)


def test_a_small_file_that_declares_a_vast_array_is_not_read(tmp_path):
    path = write_netcdf(tmp_path / "o.nc", {}, featureType="point")
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("obs", 10**10)
        for name in ("lat", "lon", "t"):
            file.createVariable(name, "f4", ["obs"], chunksizes=[100])
    with pytest.raises(InputError, match="10,000,000,000 cells"):
        as_table(path)


def test_a_workbook_names_the_sheet_and_its_row(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "o.xlsx") as book:
        TABLE.assign(value=[1, "warm"]).to_excel(book, sheet_name="May", startrow=3, index=False)
        TABLE.to_excel(book, sheet_name="June")
    with pytest.warns(AnalysisWarning, match="only the sheet 'May' is read, although 'June'"):
        table = as_table(path)
    with pytest.raises(InputError, match=r"\(sheet May\), line 6: value 'warm'"):
        rows_of(table, air())


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: zipped(path, a=CSV, b=CSV), "zip archive of 2 files"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0\0"), "save it as .xlsx"),
        (lambda path: path.write_bytes(b"BUFR\0\0"), "is BUFR"),
        (lambda path: path.mkdir(), "cannot read.*directory"),
    ],
)
def test_other_files_are_named(write, message, tmp_path):
    write(tmp_path / "o")
    with pytest.raises(InputError, match=message):
        as_table(tmp_path / "o")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "o").write_bytes(b"PAR1\0")
    monkeypatch.setattr(files, "find_spec", lambda package: None)
    with pytest.raises(InputError, match=r"needs pyarrow; install letkf-core\[tables\]"):
        as_table(tmp_path / "o")


def test_a_model_file_holds_no_observations(tmp_path):
    air(time=TIMES).to_netcdf(tmp_path / "e.nc")
    assert not holds_observations(tmp_path / "e.nc")
