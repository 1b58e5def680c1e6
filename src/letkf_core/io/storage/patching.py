"""A copy of a file, byte for byte, with new codes for some variables. Nothing else can change."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from letkf_core.io.storage.coding import PACKING
from letkf_core.io.storage.stored import Stored

_ZARR_METADATA = ("zarr.json", ".zarray", ".zattrs")


def write_patched(stored: Stored, new: Mapping[str, xr.Variable], path: Path) -> None:
    (_patch_zarr if stored.kind.startswith("zarr") else _patch_netcdf)(stored, new, path)


def store(variable: xr.Variable, target: Any, **how: Any) -> None:
    if variable.chunks:
        variable.data.store(target, lock=False, **how)
    elif variable.size:
        target[...] = variable.values


def _new_packing(variable: xr.Variable, old: xr.Variable) -> dict[str, Any]:
    given = {label: variable.attrs[label] for label in PACKING if label in variable.attrs}
    return {label: value for label, value in given.items() if value != old.attrs.get(label)}


def _patch_netcdf(stored: Stored, new: Mapping[str, xr.Variable], path: Path) -> None:
    shutil.copyfile(stored.path, path)
    with netCDF4.Dataset(path, "r+") as file:
        group = file if stored.group == "/" else file[stored.group]
        for name, variable in new.items():
            target = group.variables[name]
            target.set_auto_maskandscale(False)
            for label, value in _new_packing(variable, stored.raw.variables[name]).items():
                target.setncattr(label, value)
            store(variable, target, scheduler="synchronous")  # HDF5 has one writer.


def _patch_zarr(stored: Stored, new: Mapping[str, xr.Variable], path: Path) -> None:
    import zarr

    rewritten = {Path(stored.group.strip("/"), name) for name in new}
    for folder, inner, names in os.walk(stored.path, onerror=_raise, followlinks=True):
        place = Path(folder).relative_to(stored.path)
        (path / place).mkdir()
        if place in rewritten:
            inner[:], names = [], [name for name in names if name in _ZARR_METADATA]
        for name in names:
            shutil.copyfile(Path(folder, name), path / place / name)
    root: Any = zarr.open_group(path.absolute(), mode="r+", use_consolidated=False)
    for name, variable in new.items():
        target = root[f"{stored.group}/{name}".strip("/")]
        if packing := _new_packing(variable, stored.raw.variables[name]):
            target.attrs.update({label: float(value) for label, value in packing.items()})
        store(variable, target)
    summary = zarr.open_group(path.absolute(), mode="r")
    if summary.metadata.consolidated_metadata and _arrays(summary) != _arrays(root):
        zarr.consolidate_metadata(path.absolute())


def _arrays(group: Any) -> dict[str, Any]:
    """What consolidated metadata may be out of date on."""
    return {
        name: (getattr(node, "shape", None), [node.attrs.get(label) for label in PACKING])
        for name, node in group.members(max_depth=None)
    }


def _raise(error: OSError) -> None:
    raise error
