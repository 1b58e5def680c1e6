"""A row's place in the vertical, in every kind of level that the table gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.rows import seawater
from letkf_core.datasets.rows.positions import column_of
from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables import units
from letkf_core.io.tables.formats import records
from letkf_core.io.tables.formats.records import ABOVE_GROUND, DEPTH, HEIGHT, PRESSURE, SEA_PRESSURE
from letkf_core.io.tables.headers import VERTICAL
from letkf_core.io.tables.table import LATITUDE, Table, key
from letkf_core.io.warning import warn

_SURFACE = ("surface", "sfc", "surf")
_KINDS = {"pressure": PRESSURE, "height": HEIGHT, "depth": DEPTH}
_MIDDLE_LATITUDE = 45.0  # Gravity differs from that here by under 0.3%.


@dataclass(frozen=True, eq=False)
class Levels:
    """The arrays are those of `Rows`."""

    level: Array
    pressure: Array
    height: Array
    depth: Array
    surface: Array
    has_any: Array
    is_given: bool  # Whether any column fed `level`.
    headers: list[Any]  # Those that `level` shows in full.


def read_levels(table: Table, dataset: xr.Dataset, layout: Layout) -> Levels:
    axis, nothing = layout.level, np.full(len(table), np.nan)
    own = table.find(["level"]) if table.format or axis is None else column_of(table, axis)
    level, surface, headers = nothing, np.zeros(len(table), dtype=bool), []
    if table.format:
        given = {
            header: table.numbers(header) for header in records.VERTICAL if header in table.cells
        }
        surface = table.cells["surface"].to_numpy(dtype=bool)
    else:
        given = {}
        # Beside a column `level`, a height is the station's and a pressure is for the humidity.
        if axis is not None and (own is None or _named_kind(own)):
            given, surface = _named_levels(table, own)
    if axis is not None and own is not None:
        level, kinds, at_surface = _own_levels(table, own, axis)
        given, surface = kinds | given, surface | at_surface
        headers = [] if kinds and np.isnan(level).all() else [own]
    has_any = surface | ~np.isnan([level, *given.values()]).all(axis=0)

    lat: Any = _MIDDLE_LATITUDE
    if given.keys() & {SEA_PRESSURE, DEPTH} and (header := table.find(LATITUDE)) is not None:
        lat = np.nan_to_num(table.latitudes(header), nan=lat)
    if SEA_PRESSURE in given:
        given[DEPTH] = _first(given.get(DEPTH), seawater.depth_of(given[SEA_PRESSURE], lat))
    if axis is not None:
        _match_heights(given, surface, dataset, axis, table.source)
    placed = None if axis is None else _on_axis(given, axis, lat)
    return Levels(
        level if placed is None else _first(level, placed),
        given.get(PRESSURE, nothing),
        given.get(HEIGHT, nothing),
        given.get(DEPTH, nothing),
        surface,
        has_any,
        is_given=bool(headers) or placed is not None,
        headers=headers,
    )


def _named_kind(header: Any) -> str | None:
    return next(
        (_KINDS[k] for k, names in VERTICAL.items() if key(header) in map(key, names)), None
    )


def _named_levels(table: Table, own: Any) -> tuple[dict[str, Array], Array]:
    """The columns such as `depth`, other than the axis's `own`."""
    given, surface = {}, np.zeros(len(table), dtype=bool)
    for names in VERTICAL.values():
        header = next(filter(None, (table.find([name]) for name in names)), None)
        if header is None or header == own:
            continue
        unit = table.unit(header) or str(table.unit(_named_kind(header)))
        try:
            if (kind := _kind(header, unit, None)) is None:
                raise InputError(f"{table.source}: {header!r} is neither a pressure nor a length")
            numbers, at_surface = _numbers(table, header)
        except InputError:
            if own is None:
                raise
            continue  # The row has its level without this column.
        given[kind], surface = _in_own_unit(numbers, unit, kind), surface | at_surface
    return given, surface


def _own_levels(table: Table, header: Any, axis: Axis) -> tuple[Array, dict[str, Array], Array]:
    """The column meant for `axis`: on that axis, in the kind that it names, and `surface`."""
    numbers, surface = _numbers(table, header)
    wanted, stated = _unit_of(axis), table.unit(header)
    unit = stated or wanted
    kind = _kind(header, unit, axis) if stated or _named_kind(header) else None
    factor = units.factor(stated, wanted) if stated else 1.0
    if kind == SEA_PRESSURE and axis.kind == "pressure" and not _named_kind(header):
        kind = PRESSURE
    if factor is None and kind is None:
        table.measures(header, wanted, repr(axis.name))  # It says why not.
    kinds = {kind: _in_own_unit(numbers, unit, kind)} if kind else {}
    return numbers * (factor or np.nan), kinds, surface


def _unit_of(axis: Axis) -> str:
    # Pressure levels may be known by their name alone.
    return axis.units or {None: "", 0.01: "Pa"}.get(axis.hectopascals, "hPa")


def _kind(header: Any, unit: str, axis: Axis | None) -> str | None:
    named = _named_kind(header)
    if units.factor(unit or "?", "hPa"):
        in_the_sea = units.is_sea_pressure(unit) or named == DEPTH
        in_the_sea |= (
            axis is not None and axis.kind == "depth" and units.is_sea_pressure(axis.units)
        )
        return SEA_PRESSURE if in_the_sea else PRESSURE
    if not units.factor(unit or "?", "m") or named == PRESSURE:
        return None
    if axis is not None and axis.kind in ("height", "depth") and key(header) == key(axis.name):
        return _KINDS[axis.kind]  # An axis called depth may count upwards.
    return named or (DEPTH if axis is not None and axis.kind == "depth" else HEIGHT)


def _in_own_unit(numbers: Array, unit: str, kind: str) -> Array:
    return numbers * (units.factor(unit, str(Table.unit(kind))) or np.nan)


def _numbers(table: Table, header: Any) -> tuple[Array, Array]:
    """The column, and where it has the word `surface` in place of a number."""
    column = table.cells[header]
    surface = np.zeros(len(table), dtype=bool)
    if column.dtype.kind == "O":
        codes, words = pd.factorize(column)
        surface = np.array([*(str(w).strip().lower() in _SURFACE for w in words), False])[codes]
    if surface.any():
        table = table.with_cells(column.astype(object).mask(surface, "").to_frame())
    return table.numbers(header), surface


def _match_heights(
    given: dict[str, Array], surface: Array, dataset: xr.Dataset, axis: Axis, source: str
) -> None:
    """CF's `height` is above the ground, and its `altitude` above the sea."""
    if ABOVE_GROUND not in given:
        return
    above = np.where(surface, np.nan, given[ABOVE_GROUND])
    attrs = dataset[axis.name].attrs if axis.name in dataset.variables else {}
    if attrs.get("standard_name") == "height":
        above = given[ABOVE_GROUND]
    elif (np.isnan(given.get(PRESSURE, np.nan)) & ~np.isnan(above)).any():
        warn(f"{source} has heights above the ground, but no elevation; they count from sea level")
    given[HEIGHT] = _first(given.get(HEIGHT), above)


def _on_axis(given: dict[str, Array], axis: Axis, lat: Any) -> Array | None:
    """None if the table has no level of the axis's kind."""
    unit, height, depth = _unit_of(axis), given.get(HEIGHT), given.get(DEPTH)
    if axis.kind == "pressure":
        return given[PRESSURE] / (axis.hectopascals or 1.0) if PRESSURE in given else None
    if axis.kind == "height" and (height is not None or depth is not None):
        metres = height if depth is None else _first(height, -depth)
        return np.asarray(metres) * (units.factor("m", unit or "m") or np.nan)
    if axis.kind == "depth" and (depth is not None or (height is not None and (height < 0).any())):
        metres = (
            given[DEPTH]
            if height is None
            else _first(depth, np.where(height <= 0, -height, np.nan))
        )
        if per_decibar := units.factor("dbar", unit):
            return _first(given.get(SEA_PRESSURE), seawater.decibars_at(metres, lat)) * per_decibar
        return np.asarray(metres) * (units.factor("m", unit or "m") or np.nan)
    if records.MODEL_LEVEL in given and np.array_equal(
        axis.values, np.arange(len(axis.values)) + 1
    ):
        return given[records.MODEL_LEVEL]
    return None


def _first(preferred: Array | None, other: Array) -> Array:
    return other if preferred is None else np.where(np.isnan(preferred), other, preferred)
