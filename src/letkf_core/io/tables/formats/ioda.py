"""JEDI's IODA layout: groups `MetaData`, `ObsValue`, `ObsError` and `PreQC`, or `name@Group`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.tables import limits, spellings
from letkf_core.io.tables.formats import records
from letkf_core.io.tables.formats.quantities import is_of_the_sea, quantity_of
from letkf_core.io.tables.formats.variables import Variable
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import Table, key

FORMAT = "IODA"
# These come with NCEP's quality marks, of which 0 to 3 pass; elsewhere only 0 is good. Where an
# old file states no unit, they are in SI.
_CONVENTIONAL = {
    "air_temperature": "K",
    "dew_point_temperature": "K",
    "virtualtemperature": "K",
    "eastward_wind": "m s-1",
    "northward_wind": "m s-1",
    "wind_speed": "m s-1",
    "wind_from_direction": "",
    "specific_humidity": "kg kg-1",
    "relative_humidity": "",
    "surface_air_pressure": "Pa",
    "air_pressure_at_mean_sea_level": "Pa",
}
_MAX_MARK = 3
_PASSIVE = 1  # In EffectiveQC, all above it was rejected.
_NOT_FOR_USE = 100  # In GSI's PreUseFlag.
_JEDI_MISSING = -32765  # Its codes for whole numbers lie at or below this.
_VERTICAL = {
    records.PRESSURE: ("pressure", "airpressure"),
    records.HEIGHT: ("height", "altitude", "geopotentialheight"),
    records.DEPTH: ("depth", "depthbelowwatersurface"),
}

Group = dict[str, Variable]


def is_ioda(variables: Mapping[str, Variable]) -> bool:
    return any(_group_of(path) == "obsvalue" for path in variables)


def read_ioda(
    variables: Mapping[str, Variable], attrs: Mapping[str, Any], source: str, reading: Reading
) -> Table:
    groups: dict[str, Group] = {}
    for path, v in variables.items():
        # By position, since a file that was written as plain HDF5 names no dimension.
        dims = tuple(f"{min(n, 1)}:{size}" for n, size in enumerate(v.shape))
        groups.setdefault(_group_of(path), {})[key(v.name)] = replace(v, dims=dims)
    meta, values = groups.get("metadata", {}), dict(groups["obsvalue"])
    if "pressure" in values and not any(name in meta for name in _VERTICAL[records.PRESSURE]):
        meta["pressure"] = values.pop("pressure")  # As soundings come out of BUFR.
    if lacking := [name for name in ("latitude", "longitude") if name not in meta]:
        raise InputError(f"{source} has IODA's group ObsValue, but no MetaData/{lacking[0]}")
    place = _place(meta, attrs)
    values = {name: v for name, v in values.items() if v.is_numeric and len(v.dims) in (1, 2)}
    found = records.Records(source, reading, [v.name for v in values.values()])
    wanted = [v for v in values.values() if not reading.leaves_out(v.name)]
    limits.check_cells(sum(v.size for v in wanted), source, records.FEWER)

    def rows(v: Variable) -> tuple[dict[str, Any], dict[str, Array]]:
        if v.dims[0] != meta["latitude"].dims[0]:
            raise InputError(f"{source}: ObsValue/{v.name} does not run along the locations")
        index = dict(zip(v.dims, np.nonzero(~np.isnan(v.numbers)), strict=True))
        found.count(len(index[v.dims[0]]))
        return _columns(v, index, groups, place, reading), index

    for v in wanted:
        found.add(rows(v)[0])
    winds = {quantity_of(v.name): v for v in values.values()}
    speed, direction = winds.get("wind_speed"), winds.get("wind_from_direction")
    if speed and direction and "eastward_wind" not in winds and found.wants_winds():
        columns, index = rows(speed)
        bad = (columns["rejected"] != "") | _is_bad(direction, index, groups, reading)
        columns["rejected"] = records.flagged(bad)
        found.add_winds(columns, direction.at(direction.numbers, index), direction.units)
    return found.table(FORMAT)


def _group_of(path: str) -> str:
    return (path.split("/")[0] if "/" in path else path.partition("@")[2]).lower()


def _place(meta: Group, attrs: Mapping[str, Any]) -> dict[str, tuple[Variable, Array]]:
    """Each column that says where and when, with the variable that gives its dimensions."""
    place = {
        "lat": (meta["latitude"], meta["latitude"].degrees("north")),
        "lon": (meta["longitude"], meta["longitude"].degrees("east")),
    }
    for header, names in _VERTICAL.items():
        if v := next((meta[name] for name in names if name in meta), None):
            # The first converters wrote pressures in hPa or in Pa, and did not say which.
            usual = "Pa" if (v.numbers > 2000).any() else ""
            unit = str(Table.unit(header))
            place[header] = v, v.measures(unit, usual if header == records.PRESSURE else unit)
    if records.DEPTH in place:  # ROMS counts it upwards.
        place[records.DEPTH] = place[records.DEPTH][0], np.abs(place[records.DEPTH][1])
    if v := meta.get("stationelevation"):
        place["elevation"] = v, v.measures("m", "m")
    if v := meta.get("stationidentification") or meta.get("stationid"):
        place["station"] = v, v.words
    if v := meta.get("datetime"):
        if v.is_numeric and not v.units:
            v = replace(v, units="seconds since 1970-01-01")
        place["time"] = v, v.times
    elif (v := meta.get("time")) and "date_time" in attrs:
        start = spellings.parse_time(str(attrs["date_time"]), None)
        place["time"] = v, replace(v, units=f"hours since {start}").times
    return place


def _columns(
    v: Variable,
    index: Mapping[str, Array],
    groups: Mapping[str, Group],
    place: Mapping[str, tuple[Variable, Array]],
    reading: Reading,
) -> dict[str, Any]:
    quantity = quantity_of(v.name)
    here = {h: (own, cells) for h, (own, cells) in place.items() if set(own.dims) <= set(v.dims)}
    columns: dict[str, Any] = {
        header: own.at(cells, index) for header, (own, cells) in here.items()
    }
    unit = v.units or _CONVENTIONAL.get(quantity or key(v.name), "")
    columns |= {"variable": v.name, "quantity": quantity, "units": unit}
    columns["value"] = v.at(v.numbers, index)
    is_profile = any(len(own.dims) > 1 for own, _ in here.values())
    if v.size > v.shape[0] and not is_profile:
        channels = _channels(groups, v.shape[1])
        names = np.array([f"{v.name}_{channel}" for channel in channels], dtype=object)
        columns |= {"variable": names[index[v.dims[1]]], "quantity": ""}
    if (error := groups.get("obserror", {}).get(key(v.name))) is not None:
        columns["error_std"] = error.at(
            error.measures(unit, unit) if unit else error.numbers, index
        )
    unknown = np.full(len(columns["value"]), np.nan)
    elevation = columns.pop("elevation", unknown)
    if is_of_the_sea(quantity):
        columns.pop(records.PRESSURE, None)
    else:
        above = columns.get(records.HEIGHT, unknown) - elevation
        is_placed = any(header in columns for header in _VERTICAL)
        is_near = key(v.name).endswith(("at2m", "at10m"))
        columns["surface"] = (np.abs(above) <= records.SCREEN_LEVEL) | is_near | (not is_placed)
        if not is_placed:
            columns[records.HEIGHT] = elevation
    return columns | {"rejected": records.flagged(_is_bad(v, index, groups, reading))}


def _channels(groups: Mapping[str, Group], count: int) -> Any:
    for group, name in (("metadata", "sensorchannelnumber"), ("", "channel"), ("", "nchans")):
        v = groups.get(group, {}).get(name)
        if v and v.shape == (count,) and len(set(v.words)) == count:
            return v.words
    return range(1, count + 1)


def _is_bad(
    v: Variable, index: Mapping[str, Array], groups: Mapping[str, Group], reading: Reading
) -> Array:
    usual = _MAX_MARK if (quantity_of(v.name) or key(v.name)) in _CONVENTIONAL else 0
    highest = usual if reading.max_flag is None else reading.max_flag
    ceilings = {"preqc": highest, "qualitymarker": highest, "preuseflag": _NOT_FOR_USE - 1}
    ceilings |= {"effectiveqc": _PASSIVE, "effectiveqc0": _PASSIVE}
    bad = np.zeros(len(index[v.dims[0]]), dtype=bool)
    for group, ceiling in ceilings.items():
        if flags := groups.get(group, {}).get(key(v.name)):
            marks = flags.at(flags.numbers, index)
            bad |= (marks > ceiling) | ((marks < 0) & (marks > _JEDI_MISSING))
    return bad
