"""A file as it is stored, and its values as xarray decodes them."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.storage.coding import FILLS, PACKING, numbers
from letkf_core.io.storage.formats import is_grib, zarr_format
from letkf_core.io.storage.grib import open_grib

# Warnings about how the input was stored, which the output only follows.
_HARMLESS = (
    "Consolidated metadata is currently not part",
    "The data type .* does not have a Zarr V3 specification",
    "Duplicate dimension names present",
    "Object at .* is not recognized as a component",
    "endian-ness of dtype",
    "saving variable .* without any _FillValue",
    "variable .* has (multiple fill values|non-conforming|_Unsigned attribute)",
)


@contextmanager
def failing_as(message: str) -> Iterator[None]:
    """Whatever a format's library raises becomes an `InputError` that begins with `message`."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "|".join(_HARMLESS))
            yield
    except (InputError, Warning, MemoryError):
        raise
    except Exception as error:  # Each codec has exceptions of its own.
        raise InputError(f"{message}: {getattr(error, 'strerror', None) or error}") from error


@dataclass(frozen=True, eq=False)
class Stored:
    """`raw` holds the group with the model's state, with its codes still on disk."""

    path: Path
    kind: str  # A NetCDF data model, zarr2, zarr3 or GRIB.
    raw: xr.Dataset
    group: str = "/"
    other_groups: tuple[str, ...] = ()

    @classmethod
    def open(cls, path: Path) -> "Stored":
        with failing_as(f"cannot read {path} as NetCDF or Zarr"):
            if is_grib(path):
                return cls(path, "GRIB", open_grib(path))
            kind, groups = _zarr_contents(path) if zarr_format(path) else _netcdf_contents(path)
            # Some files keep everything in one group.
            filled = [name for name, has_fields in groups.items() if has_fields]
            group = filled[0] if len(filled) == 1 else "/"
            others = tuple(name for name in groups if name != group)
            raw = _open_group(path, kind, group)
            return cls(path, kind, raw, group, others)

    def open_group(self, group: str) -> xr.Dataset:
        with failing_as(f"cannot read the group {group} of {self.path}"):
            return _open_group(self.path, self.kind, group)

    def decoded(self) -> xr.Dataset:
        with failing_as(f"cannot read {self.path}"):
            raw = self.raw
            if self.group != "/":  # A group sees the coordinates of the root.
                root = self.open_group("/")
                seen = {n: v for n, v in root.variables.items() if set(v.dims) <= set(raw.dims)}
                raw = xr.Dataset(seen | dict(raw.variables), attrs=root.attrs | raw.attrs)
            dataset = decoded(raw)
        dataset.set_close(self.raw.close)
        return dataset


def decoded(raw: xr.Dataset) -> xr.Dataset:
    """Times stay numbers. What xarray cannot work with is left out, and is only ever copied."""
    raw = raw.drop_vars([name for name, v in raw.variables.items() if not _is_plain(v)]).copy()
    for variable in raw.variables.values():
        _mend_attributes(variable)
    return xr.decode_cf(raw, decode_times=False, decode_timedelta=False)


def _is_plain(variable: xr.Variable) -> bool:
    """Not a compound type, and with no dimension twice."""
    return variable.dtype.kind != "V" and len(set(variable.dims)) == variable.ndim


def _mend_attributes(variable: xr.Variable) -> None:
    for label in (*PACKING, *FILLS) if variable.dtype.kind in "fiu" else ():
        is_text = isinstance(variable.attrs.get(label), str)
        if is_text and len(found := numbers(variable.attrs.pop(label))):
            variable.attrs[label] = found[0]
    if not isinstance(variable.attrs.get("coordinates", ""), str):
        del variable.attrs["coordinates"]


def _open_group(path: Path, kind: str, group: str) -> xr.Dataset:
    settings: dict[str, Any] = {
        "decode_cf": False,
        "cache": False,
        "group": group.strip("/") or None,
    }
    if not kind.startswith("zarr"):
        return xr.open_dataset(path.resolve(), engine="netcdf4", **settings)
    # Consolidated metadata is stale if members were appended without it.
    dataset = xr.open_dataset(path.resolve(), engine="zarr", consolidated=False, **settings)
    for variable in dataset.variables.values() if kind == "zarr2" else ():
        # Zarr's default, which xarray would take for a missing value: on the equator, say.
        if np.all(variable.attrs.get("_FillValue") == 0):
            del variable.attrs["_FillValue"]
    return dataset


def _zarr_contents(path: Path) -> tuple[str, dict[str, bool]]:
    """The format, and for each group whether it has an array of several dimensions."""
    import zarr

    root = zarr.open_group(path.resolve(), mode="r", use_consolidated=False)
    nodes = sorted(root.members(max_depth=None), key=lambda node: node[0])
    groups = {"/": root} | {f"/{name}": n for name, n in nodes if isinstance(n, zarr.Group)}
    filled = {n: any(a.ndim > 1 for a in group.array_values()) for n, group in groups.items()}
    return f"zarr{zarr_format(path)}", filled


def _netcdf_contents(path: Path) -> tuple[str, dict[str, bool]]:
    with netCDF4.Dataset(path.resolve()) as file:
        # The library reads what is missing from a classic file as zeros.
        if file.data_model.startswith("NETCDF3") and path.stat().st_size < _least_size(file):
            raise OSError("it is cut off")
        groups = [file]
        for group in groups:
            groups.extend(group.groups.values())
        filled = {g.path: any(v.ndim > 1 for v in g.variables.values()) for g in groups}
        return file.data_model, filled


def _least_size(file: netCDF4.Dataset) -> int:
    """Of a classic file: its header as the format lays it out, and its values."""
    word = 8 if file.data_model.endswith("DATA") else 4
    place = 4 if file.data_model.endswith("CLASSIC") else 8

    def counted(value: Any) -> int:
        size = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return word + size + -size % 4

    def attributes(given: Mapping[str, Any]) -> int:
        return 4 + word + sum(counted(name) + 4 + counted(value) for name, value in given.items())

    size = 12 + 3 * word + attributes(file.__dict__)
    size += sum(counted(name) + word for name in file.dimensions)
    for name, variable in file.variables.items():
        size += counted(name) + word * (2 + variable.ndim) + 4 + place
        size += attributes(variable.__dict__) + int(variable.size) * variable.dtype.itemsize
    return size
