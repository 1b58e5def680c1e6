"""Write an analysis with the input's types, attributes and storage settings."""

import json
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import is_packed
from letkf_core.io.ensembles.scratch import stored_pieces
from letkf_core.io.ensembles.source import NETCDF_SUFFIXES
from letkf_core.io.warning import warn

# The part of an encoding that says what the values are, whatever the format.
_PORTABLE = {
    "dtype",
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "_Unsigned",
    "coordinates",
    "char_dim_name",
    "preferred_chunks",
}
# Warnings about how the input was stored, which the output only follows.
_HARMLESS = (
    "Consolidated metadata is currently not part",
    "The data type .* does not have a Zarr V3 specification",
    "endian-ness of dtype",
    "saving variable .* without any _FillValue",
)


def output_format(path: Path, source_format: str) -> str:
    """The suffix picks NetCDF or Zarr. The version is the input's, where that is of the kind."""
    from_zarr = source_format.startswith("zarr")
    if path.suffix.lower() == ".zarr" and not from_zarr:
        return "zarr3"
    return "NETCDF4" if path.suffix.lower() in NETCDF_SUFFIXES and from_zarr else source_format


def write(
    dataset: xr.Dataset, analysed: Sequence[str], path: Path, kind: str, source_kind: str
) -> None:
    dataset = dataset.copy()
    to_zarr = kind.startswith("zarr")
    for name, variable in dataset.variables.items():
        encoding = variable.encoding
        stored = encoding.get("chunks") or encoding.get("chunksizes") or variable.shape
        if kind != source_kind or len(stored) != variable.ndim:
            _make_portable(variable, to_zarr)
        if not to_zarr or kind == "zarr3":
            variable.encoding.setdefault("_FillValue", None)  # Or xarray would add one.
        _keep_one_fill_value(variable)
        if name in analysed and is_packed(variable):
            _widen_packing(str(name), variable)
        _keep_unsigned(variable)
        if to_zarr and variable.chunks:
            variable.data = variable.chunk(stored_pieces(variable)).data
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "|".join(_HARMLESS))
            if to_zarr:
                dataset.to_zarr(path, mode="w-", zarr_format=int(kind[-1]))
            else:
                _write_netcdf(dataset, path, kind)
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot write the output: {error}") from None


def _write_netcdf(dataset: xr.Dataset, path: Path, kind: Any) -> None:
    for attrs in (dataset.attrs, *(variable.attrs for variable in dataset.variables.values())):
        for label, value in attrs.items():
            if value is None or isinstance(value, dict | bool):  # Only Zarr has these.
                attrs[label] = json.dumps(value)
    if kind != "NETCDF4":
        # In a classic file an unlimited dimension must come first, where joined members now are.
        inner = {dim for variable in dataset.variables.values() for dim in variable.dims[1:]}
        unlimited = set(dataset.encoding.get("unlimited_dims", ())) - inner
        dataset.encoding = dataset.encoding | {"unlimited_dims": unlimited}
    one_writer: Any = nullcontext()
    if any(variable.chunks for variable in dataset.variables.values()):
        import dask

        one_writer = dask.config.set(scheduler="synchronous")
    # xarray's name for the 64-bit offset format is shorter than the library's.
    kind = kind.replace("64BIT_OFFSET", "64BIT")
    with one_writer:
        dataset.to_netcdf(path, engine="netcdf4", format=kind)


def _make_portable(variable: xr.Variable, to_zarr: bool) -> None:
    """Drop one format's storage settings, but keep chunks and compression in the other's terms."""
    old = variable.encoding
    variable.encoding = {label: value for label, value in old.items() if label in _PORTABLE}
    if variable.dtype.kind not in "fiu":
        variable.encoding.pop("dtype", None)
    elif preferred := old.get("preferred_chunks"):
        chunks = tuple(min(preferred.get(dim, 1), size) for dim, size in variable.sizes.items())
        if all(chunks):
            variable.encoding["chunks" if to_zarr else "chunksizes"] = chunks
            if not to_zarr and (old.get("zlib") or old.get("compressors")):
                variable.encoding |= {"zlib": True, "complevel": old.get("complevel", 1)}


def _keep_one_fill_value(variable: xr.Variable) -> None:
    """xarray refuses to write two different codes for a missing value."""
    if variable.encoding.get("_FillValue") is not None and "missing_value" in variable.encoding:
        variable.attrs["missing_value"] = variable.encoding.pop("missing_value")


def _keep_unsigned(variable: xr.Variable) -> None:
    """Pack by hand, because without a fill value xarray drops `_Unsigned` and so the sign."""
    encoding = variable.encoding
    has_fill = encoding.get("_FillValue") is not None or "missing_value" in encoding
    if has_fill or str(encoding.get("_Unsigned")).lower() != "true":
        return
    stored = np.dtype(encoding["dtype"])
    codes = (variable - encoding.get("add_offset", 0)) / encoding.get("scale_factor", 1)
    variable.data = codes.round().data.astype(f"u{stored.itemsize}").astype(stored)
    moved = [label for label in ("_Unsigned", "scale_factor", "add_offset") if label in encoding]
    variable.attrs |= {label: encoding.pop(label) for label in moved}


def _widen_packing(name: str, variable: xr.Variable) -> None:
    """Choose a new scale and offset if the analysis leaves the range that the old ones cover."""
    encoding, attrs = variable.encoding, variable.attrs
    stored = np.dtype(encoding["dtype"])
    unsigned = str(encoding.get("_Unsigned")).lower() == "true"
    meant = np.dtype(f"u{stored.itemsize}") if unsigned else stored

    def codes(*values: Any) -> list[int]:
        given = [code for value in values if value is not None for code in np.ravel(value)]
        return [int(np.array(code).astype(meant)) for code in given if float(code).is_integer()]

    low, high = np.iinfo(meant).min, np.iinfo(meant).max
    valid = np.ravel(attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")]))
    if isinstance(valid[0], int | np.integer):
        low = codes(valid[0])[0]
    if isinstance(valid[-1], int | np.integer):
        high = codes(valid[-1])[0]
    # Keep to the longest run of codes in which none means "missing".
    fills = codes(*(d.get(n) for d in (encoding, attrs) for n in ("_FillValue", "missing_value")))
    walls = sorted({low - 1, high + 1, *(code for code in fills if low <= code <= high)})
    n = int(np.argmax(np.diff(np.array(walls, dtype=float))))
    low, high = walls[n] + 1, walls[n + 1] - 1

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")
        least, most = float(variable.min().values), float(variable.max().values)
    scale, offset = encoding.get("scale_factor", 1.0), encoding.get("add_offset", 0.0)
    needed = [(value - float(offset)) / float(scale) for value in (least, most)]
    if not (min(needed) < low - 0.4 or max(needed) > high + 0.4):
        return
    number = np.asarray(encoding.get("scale_factor", offset)).dtype.type
    number = number if issubclass(number, np.floating) else np.float64
    # The margin absorbs the rounding of single-precision attributes and arithmetic.
    margin = 1e-6 * max(abs(least), abs(most))
    step = max((most - least + 2 * margin) / (high - low - 2), abs(float(scale)))
    encoding["scale_factor"] = number(step)
    encoding["add_offset"] = number((least + most) / 2 - step * (low + high) / 2)
    warn(
        f"the analysis of {name!r} leaves the range of its packed integers, so it has a new "
        "scale_factor and add_offset"
    )
