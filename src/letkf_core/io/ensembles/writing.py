"""Write an analysis so that it differs from its input only in the values that were changed."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.ensembles.joining import first_odd, has_one_coding, in_pieces, stacked
from letkf_core.io.ensembles.scratch import places, stored_pieces
from letkf_core.io.ensembles.source import Source
from letkf_core.io.storage.coding import Coding, each_block, unpacked
from letkf_core.io.storage.converting import write_new
from letkf_core.io.storage.formats import NETCDF_SUFFIXES, has_grib_suffix, is_grib
from letkf_core.io.storage.patching import write_patched
from letkf_core.io.storage.stored import Stored, decoded, failing_as
from letkf_core.io.warning import warn

# The variables to write, each with the bounds that packing must not round it across.
Updated = Mapping[str, tuple[float, float]]


def output_paths(paths: Sequence[Path], output: Path) -> list[Path]:
    """One file for the whole ensemble, or in a folder one for each input file."""
    if has_grib_suffix(output):
        raise InputError(f"GRIB cannot be written; give {output} a name that ends in .nc or .zarr")
    if len(paths) == 1 or output.suffix.lower() in (*NETCDF_SUFFIXES, ".zarr"):
        return [output]
    if output.is_file():
        raise InputError(f"{output} is a file; give a folder, or a name that ends in .nc or .zarr")
    # Members may differ by their folder alone, as in 001/restart.nc and 002/restart.nc.
    parts = [_as_netcdf(path).absolute().parts for path in paths]
    depth = next((n for n in range(1, 99) if len({part[-n:] for part in parts}) == len(parts)), 1)
    return [output.joinpath(*(p for p in part[-depth:] if p not in ("..", "/"))) for part in parts]


def _as_netcdf(path: Path) -> Path:
    if not is_grib(path):
        return path
    return path.with_name(f"{path.stem if has_grib_suffix(path) else path.name}.nc")


def output_format(path: Path, source_format: str) -> str:
    """The suffix picks NetCDF or Zarr. The version is the input's, where that is of the kind."""
    from_zarr = source_format.startswith("zarr")
    if path.suffix.lower() == ".zarr" and not from_zarr:
        return "zarr3"
    if source_format == "GRIB" or (path.suffix.lower() in NETCDF_SUFFIXES and from_zarr):
        return "NETCDF4"
    return source_format


def write(source: Source, analysis: xr.Dataset, updated: Updated, paths: Sequence[Path]) -> None:
    """Into one path for each of the source's files, or into one for all."""
    lazy = any(analysis[name].chunks for name in updated)
    repacked: set[str] = set()
    shares = source.split(analysis, list(updated)) if len(paths) > 1 else [analysis.variables]
    for n, (share, path) in enumerate(zip(shares, paths, strict=True)):
        progress.advance("Writing", n, len(paths))
        files = source.files[n : n + 1] if len(paths) > 1 else source.files
        first, kind = files[0], output_format(path, files[0].kind)
        is_copy = len(files) == 1 and kind == first.kind
        with failing_as("cannot write the output"):
            raw = first.raw if is_copy else _gathered(files, first.group, source, lazy)
            new = {
                name: _coded(raw.variables[name], share[name], updated[name]) for name in updated
            }
            repacked |= {n for n in new if Coding.of(new[n]) != Coding.of(raw.variables[n])}
            if is_copy:
                write_patched(first, new, path)
                continue
            groups = {group: _gathered(files, group, source, lazy) for group in first.other_groups}
            groups[first.group] = raw.assign(new)
            write_new(dict(sorted(groups.items())), path, kind, first.kind)
    for name in sorted(repacked):
        warn(
            f"the analysis of {name!r} leaves the range of its packed integers, so it has a new "
            "scale_factor and add_offset"
        )


def _gathered(files: Sequence[Stored], group: str, source: Source, lazy: bool) -> xr.Dataset:
    """One group as it is stored. Of several files, what differs lies along the member axis."""
    is_main, member = group == files[0].group, source.layout.member
    parts = [file.raw if is_main else file.open_group(group) for file in files]
    variables = {}
    for name, variable in parts[0].variables.items():
        if any(name not in part.variables for part in parts):
            raise InputError(f"not every member's file has {name!r} in the group {group}")
        pieces = [part.variables[name].to_base_variable() for part in parts]
        if len(parts) == 1:
            along = False
        elif is_main and name in source.dataset.variables and member in source.dataset[name].dims:
            along = True
        elif is_main and name in source.dataset.coords:
            along = False
        else:
            along = member in variable.dims or (name not in variable.dims and first_odd(pieces) > 0)
        pieces = [in_pieces(piece) if lazy else piece for piece in pieces[: None if along else 1]]
        if along and not has_one_coding(pieces):
            warn(
                f"the members store {name!r} in different ways, so the joined file has it unpacked"
            )
            pieces = [unpacked(decoded(xr.Dataset({"v": p})).variables["v"]) for p in pieces]
            if "coordinates" in variable.attrs:
                pieces[0].attrs["coordinates"] = variable.attrs["coordinates"]
        variables[name] = stacked(pieces, member) if along else pieces[0]
        if along and lazy:
            variables[name] = in_pieces(variables[name])
    dataset = xr.Dataset(variables, attrs=parts[0].attrs)
    dataset.encoding = parts[0].encoding
    return dataset


def _coded(old: xr.Variable, analysis: xr.Variable, bounds: tuple[float, float]) -> xr.Variable:
    """The variable as it is to be stored: the old code wherever the analysis has no new value."""
    analysis = analysis.squeeze(set(analysis.dims) - set(old.dims))  # A single state's member.
    analysis, was = analysis.transpose(*old.dims), Coding.of(old)
    if analysis.chunks:
        old, analysis = (each.chunk(stored_pieces(old)) for each in (old, analysis))
    else:
        old = old.compute()
    coding = was.widened(*_extent(old, analysis, was)) if was.is_integer else was
    if analysis.chunks:
        new = each_block(_merged, old, analysis, was=was, coding=coding, bounds=bounds)
    else:
        codes, values = np.array(old.values), analysis.values
        for where in places(old) if old.ndim else [np.newaxis]:
            codes[where] = _merged(codes[where], values[where], was, coding, bounds)
        new = old.copy(data=codes)
    if coding is not was:
        new.attrs = old.attrs | {"scale_factor": coding.scale, "add_offset": coding.offset}
    return new


def _merged(
    codes: Array, values: Array, was: Coding, coding: Coding, bounds: tuple[float, float]
) -> Array:
    before = was.decoded(codes, values.dtype)
    changed = np.isfinite(values) & ~was.invalid(before)
    if coding == was:
        changed &= values != before
    merged = codes.copy()
    merged[changed] = coding.encoded(values[changed], bounds).astype(codes.dtype, copy=False)
    return merged


def _extent(old: xr.Variable, analysis: xr.Variable, coding: Coding) -> tuple[float, float]:
    """The least and the largest value that is data."""
    data = each_block(_where_valid, analysis, old, coding=coding)
    ends = xr.Dataset({"least": data.fillna(math.inf).min(), "most": data.fillna(-math.inf).max()})
    least, most = (float(end) for end in ends.compute().values())
    return (least, most) if least <= most else (math.nan, math.nan)


def _where_valid(values: Array, codes: Array, coding: Coding) -> Array:
    return np.where(coding.invalid(coding.decoded(codes, values.dtype)), np.nan, values)
