"""An ensemble on disk: NetCDF or Zarr, in one file or in one for each member."""

import glob
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import (
    cell_bounds,
    checked_roles,
    dimension,
    find_axis,
    time_axis,
)
from letkf_core.io.ensembles.layout import MAX_MEMBERS, Layout, horizontal_dims, member_axis
from letkf_core.io.ensembles.scratch import in_tiles, retiled
from letkf_core.io.ensembles.tiles import TILE_BYTES, tile_shape
from letkf_core.io.warning import warn
from letkf_core.memory import memory_bytes

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
# Times stay the numbers that they are in the file, so that they are written back unchanged.
_AS_STORED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}

PathLike = str | os.PathLike[str]


def zarr_format(path: Path) -> int | None:
    if (path / "zarr.json").is_file():
        return 3
    return 2 if (path / ".zgroup").is_file() else None


def expand(given: Sequence[PathLike]) -> list[Path]:
    """The files that paths, folders and patterns stand for. `m2` sorts before `m10`."""
    paths: list[Path] = []
    for text in given:
        path = Path(text).expanduser()
        if path.is_dir() and not zarr_format(path):
            inside = [entry for entry in path.iterdir() if not entry.name.startswith(".")]
            found = [p for p in inside if p.suffix.lower() in NETCDF_SUFFIXES or zarr_format(p)]
            if not found:
                raise InputError(f"{text} is no Zarr store, and holds no NetCDF file or Zarr store")
        else:
            found = [path] if path.exists() else [Path(p) for p in glob.glob(str(path))]
            if not found:
                raise InputError(f"{text} does not exist")
        paths += sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p)))
    if not 1 <= len(paths) <= MAX_MEMBERS:
        raise InputError(f"an ensemble can have 1 to {MAX_MEMBERS} files, got {len(paths)}")
    resolved = [path.resolve() for path in paths]
    for n, path in enumerate(resolved):
        if path in resolved[:n]:
            raise InputError(f"{paths[n]} is given twice")
    return paths


def open_file(path: Path) -> tuple[xr.Dataset, str]:
    """The dataset, with its values still on disk, and its format."""
    try:
        if version := zarr_format(path):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
                store = xr.open_dataset(path.resolve(), engine="zarr", **_AS_STORED)
            return store, f"zarr{version}"
        with netCDF4.Dataset(path.resolve()) as file:
            model, groups = file.data_model, list(file.groups)
            stored = sum(v.size * np.dtype(v.dtype).itemsize for v in file.variables.values())
        # The library reads what is missing from a classic file as zeros.
        if model.startswith("NETCDF3") and path.stat().st_size < stored:
            raise OSError("it is cut off")
        if groups:
            warn(f"{path} has the groups {', '.join(groups)}, which are not read or copied")
        return xr.open_dataset(path.resolve(), engine="netcdf4", **_AS_STORED), model
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path} as NetCDF or Zarr: {cause}") from None


class Source(ExitStack):
    """`dataset` is the whole ensemble: on Dask if it is chunked or large, or else in memory."""

    def __init__(
        self,
        given: Sequence[PathLike],
        axes: Mapping[str, str | None] | None = None,
        period: Mapping[str, float] | None = None,
        grid: xr.Dataset | None = None,
        *,
        on_dask: bool = False,
        scratch: Path | None = None,
    ) -> None:
        super().__init__()
        self.paths = expand(given)
        with ExitStack() as opened:
            files = [open_file(path) for path in self.paths]
            self.parts = [opened.enter_context(dataset) for dataset, _ in files]
            self.formats = [kind for _, kind in files]
            chosen = checked_roles(axes)
            grids = horizontal_dims(self.parts[0], chosen, period, grid)
            dims = list(grids[0])
            parts = self._loaded_or_chunked(dims, on_dask, scratch)
            self.dataset = parts[0]
            if len(parts) > 1:
                label = chosen.get("member") or member_axis(parts[0], chosen, period, grid)
                self.dataset = self._joined(parts, grids, label or "member", chosen)
            self.layout = Layout.of(self.dataset, chosen, period, grid)
            self.push(opened.pop_all())

    def _loaded_or_chunked(
        self, dims: list[str], on_dask: bool, scratch: Path | None
    ) -> list[xr.Dataset]:
        first = self.parts[0]
        shape = [first.sizes[dim] for dim in dims]
        size = sum(part.nbytes for part in self.parts)
        stored = _horizontal_chunks(first, dims)
        is_tiled = stored != shape
        if (on_dask or is_tiled or size > 5 * TILE_BYTES) and find_spec("dask"):
            # Whole fields have to be cut up anyway, and may be cut anywhere.
            unit = stored if is_tiled else [1] * len(dims)
            tile = tile_shape(shape, size // int(np.prod(shape)), unit, wanted=8)
            chunks = dict(zip(dims, tile, strict=True))
            if scratch is not None and size > TILE_BYTES / 10:
                return retiled(self.parts, chunks, scratch)
            return [in_tiles(part, chunks) for part in self.parts]
        if size > memory_bytes() / 4:
            raise InputError(
                f"the ensemble has {size / 1e9:.1f} GB, above a quarter of the memory at hand; "
                "install letkf-core[dask] to analyse it block by block"
            )
        for path, part in zip(self.paths, self.parts, strict=True):
            try:
                part.load()
            except (OSError, RuntimeError, ValueError) as error:
                raise InputError(f"cannot read the values in {path}: {error}") from None
        return self.parts

    def _joined(
        self,
        parts: list[xr.Dataset],
        grids: list[tuple[str, ...]],
        label: str,
        chosen: dict[str, str | None],
    ) -> xr.Dataset:
        """The files one after another along the member axis, which is made if they lack it."""
        first = parts[0]
        known = label in first.variables or label in first.dims
        member = (dimension(first, label) if known else None) or label
        for path, part in zip(self.paths[1:], parts[1:], strict=True):
            if difference := _difference(first, part, member, chosen):
                raise InputError(f"{path} and {self.paths[0]} differ in {difference}")
        joined = {}
        bounds = cell_bounds(first)
        for name, variable in first.variables.items():
            is_field = name in first.data_vars and any(set(d) <= set(variable.dims) for d in grids)
            along = member in variable.dims or name == label
            if not along and name in first.data_vars:
                along = (is_field and member not in first.dims) or (
                    name not in bounds
                    and not all(variable.equals(p.variables[name]) for p in parts)
                )
            if along:
                pieces = [part.variables[name].to_base_variable() for part in parts]
                joined[name] = xr.Variable.concat(pieces, member)
                joined[name].encoding = dict(variable.encoding)
        coords = {n: joined.pop(n) for n in list(joined) if n in first.coords or n == label}
        return first.drop_vars([*joined, *coords]).assign_coords(coords).assign(joined)

    def split(self, ensemble: xr.Dataset) -> list[xr.Dataset]:
        """Each input file with its own members of `ensemble`."""
        member, start, parts = self.layout.member, 0, []
        for part in self.parts:
            count = part.sizes.get(member, 1)
            own = ensemble.isel(
                {member: slice(start, start + count) if member in part.dims else start}
            )
            start += count
            replaced = {}
            for name in self.layout.names:
                values = own[name].variable.transpose(*part[name].dims).astype(part[name].dtype)
                replaced[name] = part[name].variable.copy(deep=False, data=values.data)
            parts.append(part.assign(replaced))
        return parts


def _horizontal_chunks(dataset: xr.Dataset, dims: list[str]) -> list[int]:
    """The finest chunks on disk among the largest variables."""
    largest = max((array.size for array in dataset.data_vars.values()), default=0)
    stored = [a.encoding.get("preferred_chunks", {}) for a in dataset.values() if a.size == largest]
    return [min([dataset.sizes[d], *(chunks[d] for chunks in stored if d in chunks)]) for d in dims]


def _difference(
    first: xr.Dataset, other: xr.Dataset, member: str, chosen: Mapping[str, str | None]
) -> str | None:
    """What keeps two files from being members of one ensemble."""
    if odd := set(first.variables) ^ set(other.variables):
        return f"their variables: only one has {', '.join(sorted(map(str, odd)))}"
    time = find_axis(first, "time", chosen)
    for name, ours in first.variables.items():
        theirs = other.variables[name]
        if {**ours.sizes, member: 0} != {**theirs.sizes, member: 0}:
            return f"the shape of {name!r}"
        if name == time and member not in ours.dims:
            if not time_axis(first, str(name)).has_values_of(time_axis(other, str(name))):
                return f"{name!r}; members must be valid at the same times"
        elif name in first.data_vars or (ours.size > 1 and member not in ours.dims):
            if ours.attrs.get("units") != theirs.attrs.get("units"):
                return f"the units of {name!r}"
            if name in first.coords and not ours.equals(theirs):
                return f"the coordinate {name!r}"
    level = find_axis(first, "level", chosen)
    if level in first.variables and not first.variables[level].equals(other.variables[level]):
        return f"the coordinate {level!r}"
    return None
