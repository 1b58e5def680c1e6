"""CF's discrete sampling geometries (chapter 9), and point files that only resemble them.

No feature type needs a reader of its own: a value's coordinates are those along its own
dimensions, or along the dimensions that a ragged array ties to these.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.tables import limits, units
from letkf_core.io.tables.formats import records, roles
from letkf_core.io.tables.formats.flags import bad_values, flags_of, is_flag
from letkf_core.io.tables.formats.quantities import is_of_the_sea, quantity_of
from letkf_core.io.tables.formats.variables import Variable
from letkf_core.io.tables.headers import error_names, with_unit
from letkf_core.io.tables.reading import Reading, how_to_give
from letkf_core.io.tables.table import Table, key
from letkf_core.io.warning import warn

Index = dict[str, Array]  # Where each row lies along each dimension.

_IN_THE_SEA = (records.DEPTH, records.SEA_PRESSURE)


def read_features(
    variables: Mapping[str, Variable], attrs: Mapping[str, Any], source: str, reading: Reading
) -> Table:
    feature = str(attrs.get("featureType", "")).strip()
    file = _Features(variables, feature.lower(), source, reading)
    measured = file.measurements()
    found = records.Records(source, reading, variables)
    wanted = [v for v in measured if not reading.leaves_out(v.name)]
    limits.check_cells(sum(v.size for v in wanted), source, records.FEWER)
    for v in wanted:
        found.add(file.columns(v, file.index(v, found)))
    winds = {file.quantity(v): v for v in measured}
    speed, direction = winds.get("wind_speed"), winds.get("wind_from_direction")
    can_turn = speed and direction and speed.dims == direction.dims and "eastward_wind" not in winds
    if speed and direction and can_turn and found.wants_winds():
        columns = file.columns(speed, index := file.index(speed, found))
        bad = (columns["rejected"] != "") | file.is_bad(direction, index)
        columns["rejected"] = records.flagged(bad)
        found.add_winds(columns, direction.at(direction.numbers, index), direction.units)
    if not measured:  # A list of sites.
        sites = file.a_position()
        found.add(file.columns(sites, file.index(sites, found)) | {"variable": "", "value": np.nan})
    if file.unclear_flags:
        warn(
            f"{source} does not say what the flags {', '.join(sorted(file.unclear_flags))} mean, "
            "so they are ignored; give the highest good one with --max-flag (in Python, max_flag=)"
        )
    return found.table(f"CF {feature}" if feature else "NetCDF points")


class _Features:
    def __init__(
        self, variables: Mapping[str, Variable], feature: str, source: str, reading: Reading
    ) -> None:
        self._variables = {n: v for n, v in variables.items() if v.is_numeric or v.is_text}
        self._feature, self._source, self._reading = feature, source, reading
        self._sizes = {
            d: n for v in variables.values() for d, n in zip(v.dims, v.shape, strict=True)
        }
        self._ties = _ties(self._variables, self._sizes, source)
        self._roles = self._find_roles()
        self.unclear_flags: set[str] = set()

    def measurements(self) -> list[Variable]:
        self.a_position()
        errors = {error.name for v in self._variables.values() if (error := self._error(v))}
        found = []
        for name, v in self._variables.items():
            is_real = v.is_numeric and (v.stored.dtype.kind == "f" or "scale_factor" in v.attrs)
            is_amount = is_real or (v.is_numeric and v.units != "1" and units.is_known(v.units))
            is_part = name in errors or name.removesuffix("_ADJUSTED") in self._variables.keys() - {
                name
            }
            if not is_amount or is_part or name in self._roles or is_flag(v) or v.dims == (name,):
                continue
            coordinates = self._coordinates(v)
            # Along a dimension without a coordinate, such as cloud layers, values have no place.
            placed = {d for role, c in coordinates.items() if role != "station" for d in c.dims}
            if coordinates.keys() & {"lat", "x"} and all(
                dim in placed or dim in self._ties or self._sizes[dim] == 1 for dim in v.dims
            ):
                found.append(v)
        return [v for v in found if v.dims] or found

    def a_position(self) -> Variable:
        for needed in ({"lat", "lon"}, {"x"}):
            found = [self._variables[n] for n, role in self._roles.items() if role in needed]
            if needed <= set(self._roles.values()):
                return max(found, key=lambda v: v.size)
        raise InputError(
            f"{self._source} has no latitude and longitude among its variables "
            f"({', '.join(list(self._variables)[:15])}); name them with "
            + how_to_give("rename", "NAME", "lat")
        )

    def index(self, v: Variable, found: records.Records) -> Index:
        """Where `v` has a value."""
        has_value = np.atleast_1d(
            ~np.isnan(v.numbers) | ~np.isnan((self._adjusted(v) or v).numbers)
        )
        found.count(int(has_value.sum()))
        index = dict(zip(v.dims or ("",), np.nonzero(has_value), strict=True))
        for dim in self._reach(v.dims):
            if dim in self._ties and dim in index:
                parent, owners = self._ties[dim]
                index[parent] = owners[index[dim]]
                index = {along: places[index[parent] >= 0] for along, places in index.items()}
        return index

    def columns(self, v: Variable, index: Index) -> dict[str, Any]:
        columns: dict[str, Any] = {
            "variable": v.name,
            "quantity": self.quantity(v),
            "units": v.units,
        }
        _, columns["value"], bad = self._best(v, "value", index)
        if error := self._error(self._adjusted(v) or v):
            known = error.units and v.units and units.is_known(error.units)
            columns["error_std"] = error.at(
                error.measures(v.units) if known else error.numbers, index
            )
        for role, coordinate in self._coordinates(v).items():
            header, cells, misplaced = self._best(coordinate, role, index)
            columns[header], bad = cells, bad | misplaced
        for name, other in self._variables.items():
            if key(name) == "positionqc":
                bad = bad | self._flagged(other, index, of_place=True)
        return self._on_the_ground(columns) | {"rejected": records.flagged(bad)}

    def quantity(self, v: Variable) -> str:
        if any(word in v.attr("cell_methods") for word in ("max", "min", "sum", "dev", "variance")):
            return ""
        standard_name = v.attr("standard_name")
        if standard_name == "air_pressure":  # Here it is no coordinate, so a station measured it.
            return "surface_air_pressure"
        if standard_name:
            return quantity_of(standard_name) or standard_name
        if {key(v.name), key(v.attr("long_name"))} & {"temperature", "temp"}:
            places = self._coordinates(v).keys()
            if places & set(_IN_THE_SEA):
                return "sea_water_temperature"
            return "air_temperature" if places & {roles.ELEVATION, records.PRESSURE} else ""
        return quantity_of(v.name, v.attr("long_name"))

    def is_bad(self, v: Variable, index: Index, of_place: bool = False) -> Array:
        bad = np.zeros(len(next(iter(index.values()))), dtype=bool)
        for flags in flags_of(v, self._variables):
            bad |= self._flagged(flags, index, of_place)
        return bad

    def _flagged(self, flags: Variable, index: Index, of_place: bool) -> Any:
        if any(dim not in index and self._sizes[dim] != 1 for dim in flags.dims):
            return False
        if (bad := bad_values(flags, self._reading.max_flag, of_place)) is not None:
            return flags.at(bad, index)
        if not of_place and len(set(flags.words.ravel()) - {"", "0"}):
            self.unclear_flags.add(flags.name)
        return False

    def _on_the_ground(self, columns: dict[str, Any]) -> dict[str, Any]:
        """With `surface`, and a height above the sea where the ground's is known."""
        elevation = columns.pop(roles.ELEVATION, None)
        is_station = self._feature == "timeseries" or elevation is not None
        if any(header in columns for header in _IN_THE_SEA) or is_of_the_sea(columns["quantity"]):
            return columns
        if records.ABOVE_GROUND in columns:
            columns["surface"] = columns[records.ABOVE_GROUND] <= records.SCREEN_LEVEL
            if elevation is not None:
                columns.setdefault(records.HEIGHT, elevation + columns.pop(records.ABOVE_GROUND))
        elif records.HEIGHT in columns and elevation is not None:
            columns["surface"] = np.abs(columns[records.HEIGHT] - elevation) <= records.SCREEN_LEVEL
        elif is_station and not any(key(h) in ("pressure", "level") for h in columns):
            columns["surface"] = True
            if elevation is not None:
                columns[records.HEIGHT] = elevation
        return columns

    def _find_roles(self) -> dict[str, str]:
        found = {n: roles.role_of(v, self._reading) for n, v in self._variables.items()}
        listed = {n for v in self._variables.values() for n in _listed_by(v)}
        in_the_sea = any(role in _IN_THE_SEA for role in found.values())
        has_level = any(map(roles.is_declared_vertical, self._variables.values()))
        at_stations = self._feature == "timeseries" or (
            roles.ELEVATION in found.values() and "profile" not in self._feature
        )
        for name, v in self._variables.items():
            told = self._reading.new_name(name) not in (None, "none")
            declared = told or name in listed or roles.is_declared_vertical(v) or v.dims == (name,)
            # A station measures the pressure, and a sea's is not the air's.
            is_spare = at_stations or in_the_sea or (has_level and not v.units)
            if found[name] == records.PRESSURE and not declared and is_spare:
                found[name] = None
        return {
            name: role
            for name, role in found.items()
            if role and not is_flag(self._variables[name]) and "_ADJUSTED" not in name
        }

    def _reach(self, dims: tuple[str, ...]) -> list[str]:
        reach = list(dims)
        for dim in reach:  # It grows on the way.
            if dim in self._ties and self._ties[dim][0] not in reach:
                reach.append(self._ties[dim][0])
        return reach

    def _coordinates(self, v: Variable) -> dict[str, Variable]:
        reach, listed = self._reach(v.dims), _listed_by(v)
        within = [
            other
            for other in map(self._variables.__getitem__, self._roles)
            if all(dim in reach or self._sizes[dim] == 1 for dim in other.dims)
        ]
        # A level that other variables list, as the wind lists its 10 m, is not this one's.
        if any(self._roles.get(name) in roles.VERTICAL for name in listed):
            others = {n for own in self._variables.values() for n in _listed_by(own)} - set(listed)
            within = [
                c
                for c in within
                if c.name not in others or self._roles[c.name] not in roles.VERTICAL
            ]
        within.sort(key=lambda other: roles.preference(other, listed, self._reading))
        found = {self._roles[other.name]: other for other in within}
        if not {"lat", "lon"} <= found.keys():
            return {role: c for role, c in found.items() if role not in ("lat", "lon")}
        return found

    def _adjusted(self, v: Variable) -> Variable | None:
        """Files that derive from Argo's keep its corrected values beside the raw ones."""
        better = self._variables.get(f"{v.name}_ADJUSTED")
        return better if better and better.dims == v.dims else None

    def _best(self, v: Variable, role: str, index: Index) -> tuple[str, Array, Array]:
        """The header, the cells, adjusted where they can be, and which of them are flagged."""
        header, cells = _column(role, v)
        cells, bad = v.at(cells, index), self.is_bad(v, index, role != "value")
        if better := self._adjusted(v):
            has = ~np.isnan(v.at(better.numbers, index))
            cells = np.where(has, v.at(_column(role, better)[1], index), cells)
            bad = np.where(has, self.is_bad(better, index, role != "value"), bad)
        return header, cells, bad

    def _error(self, v: Variable) -> Variable | None:
        # Here a plain standard deviation says how the values varied, not how wrong their mean is.
        names = error_names(v.name) - {key(v.name) + word for word in ("sd", "std")}
        ancillary = v.attr("ancillary_variables").split()
        for other in self._variables.values():
            marked = other.name in ancillary and other.attr("standard_name").endswith(
                "standard_error"
            )
            fits = other.is_numeric and set(other.dims) <= set(self._reach(v.dims))
            if fits and (marked or key(other.name) in names):
                return other
        return None


def _listed_by(v: Variable) -> list[str]:
    return v.attr("coordinates").replace(",", " ").split()


def _column(role: str, v: Variable) -> tuple[str, Array]:
    if role in ("lat", "lon"):
        return role, v.degrees("north" if role == "lat" else "east")
    if role == "station":
        return role, v.words
    if role == "time" and (v.is_text or " since " in v.units.lower()):
        return role, v.times
    if role in ("value", "time", "x", "y", "level"):
        return with_unit(role, v.units), v.numbers
    unit = Table.unit(role) or "m"
    return role, v.measures(unit, "m" if unit == "m" else "")


def _ties(
    variables: Mapping[str, Variable], sizes: Mapping[str, int], source: str
) -> dict[str, tuple[str, Array]]:
    """For each dimension of a ragged array: its owners' dimension, and each owner, or -1."""
    ties = {}
    for v in variables.values():
        if len(v.dims) != 1:
            continue
        if (samples := v.attr("sample_dimension")) in sizes:
            counts = np.nan_to_num(v.numbers).astype(np.int64)
            limits.check_cells(sizes[samples], source)
            if counts.min(initial=0) < 0 or counts.sum() > sizes[samples]:
                raise InputError(
                    f"{source}: {v.name!r} counts {counts.sum():,} samples, but {samples!r} has "
                    f"{sizes[samples]:,}"
                )
            owners = np.full(sizes[samples], -1)
            owners[: counts.sum()] = np.repeat(np.arange(len(counts)), counts)
            ties[samples] = v.dims[0], owners
        elif (instances := v.attr("instance_dimension")) in sizes:
            owners = np.nan_to_num(v.numbers, nan=-1).astype(np.int64)
            if owners.max(initial=0) >= sizes[instances]:
                raise InputError(
                    f"{source}: {v.name!r} reaches {owners.max()}, but must count the "
                    f"{sizes[instances]:,} of {instances!r} from 0"
                )
            ties[v.dims[0]] = instances, owners
    return ties
