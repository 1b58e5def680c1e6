"""A new file from stored codes and their attributes: for another format, or for joined members."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
import zarr

from letkf_core.errors import InputError
from letkf_core.io.storage.coding import FILLS, RANGES
from letkf_core.io.storage.patching import store

_OF_ZARR = ("compressors", "filters", "serializer", "shards", "fill_value")
_COMPRESSIONS = ("zlib", "zstd", "bzip2")


def write_new(groups: Mapping[str, xr.Dataset], path: Path, kind: Any, source_kind: str) -> None:
    """`groups` are by their paths, the root first."""
    for dataset in groups.values():
        for name, variable in dataset.variables.items():
            if variable.dtype.kind == "V" or _is_ragged(variable):
                raise InputError(
                    f"{name!r} has a type of the file's own, which only a copy can keep; write "
                    "one file for each input, in its format"
                )
    if kind.startswith("zarr"):
        for group, dataset in groups.items():
            prepared = _for_zarr(dataset, kind == source_kind)
            where = group.strip("/")
            prepared.to_zarr(
                path, mode="a", group=where, zarr_format=int(kind[-1]), consolidated=False
            )
        # Once, at the end: older xarray leaves nested groups out of the summary.
        zarr.consolidate_metadata(path.absolute())
        return
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for group, dataset in groups.items():
            _write_group(file if group == "/" else file.createGroup(group), dataset)


def _is_ragged(variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O":
        return False
    return not all(isinstance(value, str | bytes) for value in variable.values.flat)


def _chunks(variable: xr.Variable) -> tuple[int, ...] | None:
    if not (preferred := variable.encoding.get("preferred_chunks")) or not variable.size:
        return None
    return tuple(map(min, (preferred.get(dim, 1) for dim in variable.dims), variable.shape))


def _for_zarr(dataset: xr.Dataset, is_same_format: bool) -> xr.Dataset:
    dataset = dataset.copy()
    for variable in dataset.variables.values():
        chunks, old = _chunks(variable), variable.encoding
        variable.encoding = {
            label: old[label] for label in _OF_ZARR if is_same_format and label in old
        }
        if chunks:
            variable.encoding["chunks"] = chunks
        if "_FillValue" not in variable.attrs:
            variable.encoding["_FillValue"] = None  # Or xarray would add one.
        elif variable.dtype.kind not in "fiu":
            del variable.attrs["_FillValue"]
    return dataset


def _write_group(group: Any, dataset: xr.Dataset) -> None:
    unlimited = set(dataset.encoding.get("unlimited_dims", ()))
    if group.data_model != "NETCDF4":
        # In a classic file an unlimited dimension must come first, where joined members now are.
        unlimited -= {dim for variable in dataset.variables.values() for dim in variable.dims[1:]}
    for dim, size in dataset.sizes.items():
        if _inherited_size(group, dim) != size:
            group.createDimension(dim, None if dim in unlimited else size)
    group.setncatts({label: _attribute(value) for label, value in dataset.attrs.items()})
    # All are defined before any is filled, or a classic file would be moved again and again.
    defined = [_define(group, str(name), v) for name, v in dataset.variables.items()]
    for variable, target in defined:
        if variable.chunks or not variable.ndim:
            store(variable, target, scheduler="synchronous")
        elif variable.size:  # An unlimited dimension has no length yet.
            target[tuple(map(slice, variable.shape))] = variable.values


def _inherited_size(group: Any, dim: Any) -> int | None:
    while (group := group.parent) is not None:
        if dim in group.dimensions:
            return len(group.dimensions[dim])
    return None


def _define(group: Any, name: str, variable: xr.Variable) -> tuple[xr.Variable, Any]:
    old, attrs, dtype = variable.encoding, dict(variable.attrs), variable.dtype
    storage: dict[str, Any] = {}
    kind: Any = dtype.newbyteorder("=")
    if dtype.kind in "OUT" or (dtype.kind == "S" and dtype.itemsize > 1):
        text = [v.decode() if isinstance(v, bytes) else str(v) for v in variable.values.flat]
        kind, variable = (
            str,
            xr.Variable(variable.dims, np.array(text, object).reshape(variable.shape)),
        )
        attrs.pop("_FillValue", None)
    elif group.data_model.startswith("NETCDF4") and (chunks := _chunks(variable)):
        compression = next((method for method in _COMPRESSIONS if old.get(method)), None)
        if compression or old.get("compressors") or old.get("szip") or old.get("blosc"):
            storage = {"compression": compression or "zlib", "complevel": old.get("complevel") or 1}
            storage["shuffle"] = old.get("shuffle", True)
        storage |= {"chunksizes": chunks, "fletcher32": old.get("fletcher32", False)}
    if dtype.kind == "b" or (dtype.kind == "f" and dtype.itemsize == 2):  # NetCDF lacks these.
        kind = np.dtype("i1" if dtype.kind == "b" else "f4")
        variable = variable.astype(kind)
        attrs |= {"dtype": "bool"} if dtype.kind == "b" else {}
    for label in attrs.keys() & {*FILLS, *RANGES, "flag_values"}:
        # Zarr's attributes have no type, and these must have their variable's.
        given = np.asarray(attrs[label])
        is_bare = not isinstance(attrs[label], np.ndarray | np.generic)
        if is_bare and given.dtype.kind in ("fi" if dtype.kind == "f" else "i") and kind is not str:
            attrs[label] = given.astype(kind)
    fill = attrs.pop("_FillValue", None)
    target = group.createVariable(name, kind, variable.dims, fill_value=fill, **storage)
    target.set_auto_maskandscale(False)
    target.set_auto_chartostring(False)
    target.setncatts({label: _attribute(value) for label, value in attrs.items()})
    return variable, target


def _attribute(value: Any) -> Any:
    """Zarr has any JSON. What NetCDF cannot hold becomes its text."""
    entries = value if isinstance(value, list | tuple) else [value]
    is_text = all(isinstance(entry, str) for entry in entries)
    are_numbers = all(type(entry) in (int, float) and not abs(entry) >= 2**63 for entry in entries)
    is_typed = isinstance(value, np.ndarray | np.generic | bytes | float)
    return value if is_text or are_numbers or is_typed else json.dumps(value)
