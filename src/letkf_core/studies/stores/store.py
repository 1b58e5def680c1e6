"""Zarr stores: written whole, and checked when opened. See `docs/reference/stores.md`."""

import json
import os
import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.models.protocol import Model
from letkf_core.studies.stores.checksums import verify_checksums, write_checksums

FORMAT_VERSION = 1
CHUNK_BYTES = 8_000_000


@dataclass(frozen=True)
class Stores:
    """The folder that holds one scale's stores."""

    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / f"{key}.zarr"

    def open(self, key: str) -> xr.Dataset:
        return open_store(self.path(key))


class OpenStores(Stores):
    """Opens each store once, for a job with many runs, during which no store changes."""

    @cached_property
    def _opened(self) -> dict[str, xr.Dataset]:
        return {}

    def open(self, key: str) -> xr.Dataset:
        if key not in self._opened:
            self._opened[key] = super().open(key)
        return self._opened[key].copy()


def open_store(path: Path) -> xr.Dataset:
    """Open lazily. A damaged store, or one from a newer release, is refused by name."""
    if not path.exists():
        raise InputError(f"there is no store at {path}")
    try:
        store = xr.open_zarr(path, chunks=None, consolidated=True, decode_timedelta=False)
        verify_checksums(path)
    except Exception as error:  # Zarr and its codecs raise many kinds.
        raise InputError(f"{path} is damaged; delete it and run again ({error})") from None
    version = store.attrs.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{path} is not a store of letkf_core: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this release reads up to "
            f"{FORMAT_VERSION}; upgrade letkf_core"
        )
    return store


def settings_of(store: xr.Dataset) -> Any:
    """The resolved settings that made a store."""
    return json.loads(store.attrs["settings"])


def write_store(dataset: xr.Dataset, path: Path, attributes: dict[str, Any]) -> None:
    """Write beside `path`, then rename, so that a store appears only when it is complete."""
    write_batches([dataset], path, lambda: attributes)


def write_batches(
    batches: Iterable[xr.Dataset], path: Path, attributes: Callable[[], dict[str, Any]]
) -> None:
    """As `write_store`, for batches of runs that need not fit in memory together."""
    partial = path.with_name(f".{path.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)  # A job that was killed may have left some runs.
    try:
        for batch in batches:
            _add(batch.assign_attrs(attributes(), format_version=FORMAT_VERSION), partial)
            del batch  # Before the next one is computed.
        write_checksums(partial)
        shutil.rmtree(path, ignore_errors=True)
        os.replace(partial, path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _add(dataset: xr.Dataset, path: Path) -> None:
    dataset = dataset.drop_encoding()
    # Version 3 of Zarr does not yet specify consolidated metadata or text arrays.
    layout: dict[str, Any] = {"zarr_format": 2, "consolidated": True}
    if path.exists():
        shared = [name for name, values in dataset.variables.items() if "run" not in values.dims]
        dataset.drop_vars(shared).to_zarr(path, append_dim="run", **layout)
    else:
        chunks = {name: {"chunks": _chunks(values)} for name, values in dataset.data_vars.items()}
        dataset.to_zarr(path, mode="w", encoding=chunks, **layout)


def model_coordinates(model: Model) -> dict[str, Any]:
    """The coordinates of `(field, *grid)`."""
    fields, grid = model.fields, model.grid
    units = {"lat": "degrees_north", "lon": "degrees_east"} if grid.spherical else {}
    return {
        "field": [f"{field.variable}@{field.level:g}" for field in fields],
        "field_variable": ("field", [field.variable for field in fields]),
        "field_level": ("field", [float(field.level) for field in fields]),
        "field_units": ("field", [field.units for field in fields]),
        **{name: (name, axis, {"units": units.get(name, "1")}) for name, axis in grid.axes.items()},
    }


def field_units(model: Model) -> str:
    """The `units` of an array along `field`."""
    units = {field.units for field in model.fields}
    return units.pop() if len(units) == 1 else "see field_units"


def state_dims(state: np.ndarray[Any, Any]) -> tuple[str, ...]:
    return tuple(f"state_{axis}" for axis in range(state.ndim))


def _chunks(values: xr.DataArray) -> tuple[int, ...]:
    """Whole trailing axes, as far as they fit in a chunk."""
    room = CHUNK_BYTES // values.dtype.itemsize
    chunks: list[int] = []
    for length in reversed(values.shape):
        chunks.insert(0, max(min(length, room), 1))
        room //= chunks[0]
    return tuple(chunks)
