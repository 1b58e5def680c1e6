"""Which kind of observations a NetCDF file holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables import limits
from letkf_core.io.tables.files import File, complaints
from letkf_core.io.tables.formats import argo, ioda
from letkf_core.io.tables.formats.cf import read_features
from letkf_core.io.tables.formats.roles import role_of
from letkf_core.io.tables.formats.variables import Variable
from letkf_core.io.tables.headers import with_unit
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import Table, key

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_FILL_LABELS = ("_FillValue", "missing_value")
_USUAL_FILL = 999  # A smaller code may be another variable's honest value.


def is_netcdf(file: File) -> bool:
    return file.head.startswith((b"\x89HDF", *_CLASSIC))


def read_netcdf(file: File, reading: Reading) -> Table:
    with _opened(file, checked=True) as root:
        variables = _variables(root, file.source, reading)
        attrs = {name: root.getncattr(name) for name in root.ncattrs()}
        if ioda.is_ioda(variables):
            return ioda.read_ioda(variables, attrs, file.source, reading)
        if argo.is_argo(variables):
            return argo.read_argo(variables, file.source, reading)
        variables = {name: v for name, v in variables.items() if "/" not in name} or variables
        if (dims := _table_dims(variables, attrs, reading)) is not None:
            return _plain_table(variables, dims, file.source)
        return read_features(variables, attrs, file.source, reading)


def has_observations(file: File) -> bool:
    """A mesh has its positions along one dimension too, but not its times."""
    with _opened(file, checked=False) as root:
        variables, reading = _variables(root, file.source, Reading()), Reading()
        if "featureType" in root.ncattrs() or ioda.is_ioda(variables) or argo.is_argo(variables):
            return True
        dims = {
            role: {v.dims for v in variables.values() if role_of(v, reading) == role}
            for role in ("lat", "lon", "time")
        }
        shared = (dims["lat"] & dims["lon"] & dims["time"]) - {()}
        is_point = any(len(along) == 1 for along in shared)
        return is_point or {"variable", "value"} <= set(map(key, variables))


@contextmanager
def _opened(file: File, checked: bool) -> Iterator[Any]:
    content = file.unpacked
    if checked and file.head.startswith(_CLASSIC):
        content = file.content()  # From the disk, what a cut-off file lacks would read as zeros.
    path = file.path.absolute()  # Which the library cannot take for an address.
    with complaints(file.source, "NetCDF file"), netCDF4.Dataset(path, memory=content) as root:
        yield root


def _variables(root: Any, source: str, reading: Reading) -> dict[str, Variable]:
    """By their names, which within a group are `group/name`."""
    groups = {"": root} | {f"{name}/": group for name, group in root.groups.items()}
    stored = {at + name: v for at, group in groups.items() for name, v in group.variables.items()}
    # The last dimension of a text counts its characters, unless numbers run along it too.
    counted = {dim for v in stored.values() if v.dtype != "S1" for dim in v.dimensions}
    variables = {}
    for name, v in stored.items():
        attrs, dims = {label: v.getncattr(label) for label in v.ncattrs()}, v.dimensions
        if v.dtype == "S1" and dims and dims[-1] not in counted:
            dims = dims[:-1]
        own = name.split("/")[-1].split("@")[0]
        units = str(attrs.get("units", "")).strip()
        if own in reading.units or own.lower() in reading.units:
            units = reading.unit(own) or units
        variables[name] = Variable(v, own, source, dims, attrs, units)
    declared = (v.attrs.get(label) for v in variables.values() for label in _FILL_LABELS)
    fills = {float(fill) for fill in declared if isinstance(fill, np.floating)}
    usual = tuple(fill for fill in fills if fill <= -_USUAL_FILL)
    return {
        name: v if any(label in v.attrs for label in _FILL_LABELS) else replace(v, fills=usual)
        for name, v in variables.items()
    }


def _table_dims(
    variables: dict[str, Variable], attrs: dict[str, Any], reading: Reading
) -> tuple[str, ...] | None:
    """The dimension of a data frame that was saved as NetCDF, if the file is one."""
    named = {key(reading.new_name(name) or name): v for name, v in variables.items()}
    if "variable" in named and "value" in named and len(named["value"].dims) == 1:
        return named["value"].dims
    dims = {v.dims for v in variables.values()} - {()}
    described = any(
        "standard_name" in v.attrs or ("units" in v.attrs and " since " not in v.units)
        for v in variables.values()
    )
    if described or "featureType" in attrs or [len(along) for along in dims] != [1]:
        return None
    return dims.pop()


def _plain_table(variables: dict[str, Variable], dims: tuple[str, ...], source: str) -> Table:
    kept = [v for v in variables.values() if v.dims in (dims, ()) and (v.is_text or v.is_numeric)]
    rows = max(v.size for v in kept if v.dims)
    limits.check_rows(rows, source)
    limits.check_cells(rows * len(kept), source)
    if others := [v.name for v in variables.values() if v.name == "predicted" and v not in kept]:
        raise InputError(f"{source}: give {others[0]!r} as predicted_1, predicted_2 and so on")
    columns = {}
    for v in kept:
        if v.is_text or " since " in v.units:
            columns[v.name] = np.broadcast_to(v.words if v.is_text else v.times, rows)
        else:
            columns[with_unit(v.name, v.units)] = np.broadcast_to(v.numbers, rows)
    return Table(pd.DataFrame(columns), source)
