"""Any file of observations or sites as a `Table`. Its content tells the format, not its name."""

import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.tables import delimited
from letkf_core.io.tables.delimited import Header
from letkf_core.io.tables.files import File, complaints
from letkf_core.io.tables.formats import dart, netcdf, obs_seq
from letkf_core.io.tables.frames import from_frame, read_parquet
from letkf_core.io.tables.headers import is_role, with_unit, without_unit
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import LATITUDE, LONGITUDE, Table, key
from letkf_core.io.tables.workbook import read_workbook

TableLike: TypeAlias = pd.DataFrame | xr.Dataset | Table | str | os.PathLike[str]

_LONG = [["variable"], ["value"], ["error_std"]]
_NO_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or .csv",
    b"BUFR": "BUFR; convert it to IODA or to an obs_seq file",
    b"GRIB": "GRIB, which holds fields; the observations come after the ensemble",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    b"\x1f\x9d": "compressed with Unix compress; unpack it",
}


def open_observations(given: TableLike, reading: Reading | None = None) -> Table:
    """A long table, a wide one, or the rows of a format that describes itself."""
    reading = reading or (given.reading if isinstance(given, Table) else Reading())
    # A wide table is known by its positions, or on other axes by a column that the user named.
    named = [*reading.rename, *reading.error_std]
    wide: list[Header] = [[LATITUDE, LONGITUDE], [["x", "rlat"]]]
    if named:
        wide.append([named])
    return open_table(given, reading, _LONG, _LONG[:2], *wide)


def open_table(given: TableLike, reading: Reading, *headers: Header) -> Table:
    """In a text or a workbook, the table starts at the first of `headers` that it has."""
    if isinstance(given, Table):
        table = given
    elif isinstance(given, pd.DataFrame):
        table = from_frame(given)
    elif isinstance(given, xr.Dataset):
        table = _from_dataset(given, reading)
    elif not isinstance(given, str | os.PathLike):
        raise InputError(
            "observations must be a pandas DataFrame, an xarray Dataset or a path, got "
            + type(given).__name__
        )
    elif _is_parquet_folder(Path(given)):
        table = read_parquet(Path(given), str(given))
    else:
        return read_file(File.of(given), reading, *headers)
    return _as_told(table, reading)


def read_file(file: File, reading: Reading, *headers: Header) -> Table:
    headers = tuple([_with_old_names(names, reading) for names in header] for header in headers)
    for signature, kind in _NO_TABLES.items():
        if file.head.startswith(signature) and b"\0" in file.head:
            raise InputError(f"{file.source} is {kind}")
    if file.head[257:262] == b"ustar":
        raise InputError(f"{file.source} is a tar archive; unpack it")
    if netcdf.is_netcdf(file):
        table = netcdf.read_netcdf(file, reading)
    elif _is_parquet(file):
        table = read_parquet(file, file.source)
    elif file.head.startswith(b"PK\x03\x04"):
        table = read_workbook(file, *headers)
    elif obs_seq.is_obs_seq(file):
        table = dart.read_obs_seq(file, reading)
    else:
        table = delimited.read_table(file, *headers)
    return _as_told(table, reading)


def holds_observations(path: str | os.PathLike[str]) -> bool:
    """Whether a file is one of observations rather than a model's."""
    if Path(path).is_dir():
        return _is_parquet_folder(Path(path))
    if not Path(path).is_file():
        return False
    file = File.of(path)
    if netcdf.is_netcdf(file):
        return netcdf.has_observations(file)
    return not (b"GRIB" in file.head and b"\0" in file.head)


def _is_parquet(file: File) -> bool:
    return file.head.startswith(b"PAR1") and b"\0" in file.head


def _is_parquet_folder(path: Path) -> bool:
    parts = (path.glob(f"{'*/' * depth}*.parquet") for depth in range(4))
    return path.is_dir() and any(next(found, None) for found in parts)


def _from_dataset(dataset: xr.Dataset, reading: Reading) -> Table:
    """By way of a file, so that there is one reader of CF."""
    with tempfile.TemporaryDirectory() as folder:
        with complaints("the dataset", "set of observations"):
            dataset.to_netcdf(path := Path(folder, "observations.nc"), engine="netcdf4")
        return netcdf.read_netcdf(replace(File.of(path), source="the dataset"), reading)


def _with_old_names(names: Sequence[str], reading: Reading) -> list[str]:
    keys = set(map(key, names))
    return [*names, *(old for old, new in reading.rename.items() if key(new) in keys)]


def _as_told(table: Table, reading: Reading) -> Table:
    """With the user's names and units in the headers. Those of variables wait for the ensemble."""
    if table.reading is reading:
        return table
    if table.format:
        return replace(table, reading=reading)
    new_names = {key(old): new for old, new in reading.rename.items() if is_role(new)}
    units = {key(name): unit for name, unit in reading.units.items() if not re.search("[*?]", name)}
    taken = {key(new_names[key(h)]) for h in table.cells.columns if key(h) in new_names}
    headers: list[Any] = []
    for header in table.cells.columns:
        name = new_names.get(key(header))
        unit = units.get(key(header)) or units.get(key(name or ""))
        if name is None and key(header) in taken:  # It makes way for the column that was named.
            name = f"file_{without_unit(header)}"
        changed = with_unit(name or without_unit(header), unit or table.unit(header))
        headers.append(changed if name or unit else header)
    old = tuple(without_unit(header) for header in table.cells.columns)
    return replace(table, cells=table.cells.set_axis(headers, axis=1), reading=reading, names=old)
