"""What each row observes: the ensemble's variable, and the value and error in its units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.rows.conversion import as_modelled, unit_conversion
from letkf_core.datasets.rows.levels import Levels
from letkf_core.datasets.rows.matching import Matcher
from letkf_core.errors import InputError, nearest_choice
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables import units
from letkf_core.io.tables.formats import argo, records
from letkf_core.io.tables.formats.quantities import is_of_the_sea, quantity_of
from letkf_core.io.tables.headers import FLAG
from letkf_core.io.tables.reading import NONE, entry_for, how_to_give
from letkf_core.io.tables.table import Table, key
from letkf_core.io.tables.units import Conversion
from letkf_core.io.warning import warn
from letkf_core.observations.quantities import humidity_form, ingredients

UNKNOWN = "unknown variable"
MIXED_LAYER = 10.0  # Down to so many metres, an observation counts for the sea's surface.

_HUMIDITY_UNITS = {"specific_humidity": "kg/kg", "relative_humidity": "1"}


@dataclass(frozen=True, eq=False)
class Values:
    variable: Array
    value: Array
    error_std: Array
    rejected: Array
    as_given: dict[str, Array]  # For the report, where the file has them otherwise.
    headers: list[Any]


class _Group(NamedTuple):
    """Rows that are all treated alike."""

    name: str  # The file's.
    unit: str
    quantity: str
    at_surface: bool
    rows: Array


def read_values(
    table: Table, dataset: xr.Dataset, layout: Layout, levels: Levels, has_own_h: Array
) -> Values:
    reader = _Reader(table, Matcher(dataset, layout), layout, levels)
    for group in reader.groups(has_own_h):
        reader.read(group, bool(has_own_h[group.rows[0]]))
    return reader.finished()


class _Reader:
    def __init__(self, table: Table, matcher: Matcher, layout: Layout, levels: Levels) -> None:
        self.table, self.matcher, self.layout, self.levels = table, matcher, layout, levels
        self.reading, self.source = table.reading, table.source
        self.headers = [table.need(["variable"]), table.need(["value"])]
        self.names, self.given = table.words(self.headers[0]), table.numbers(self.headers[1])
        self.variable, self.value = self.names.copy(), self.given.copy()
        self.error, self.error_unit = np.full(len(table), np.nan), ""
        if (header := table.find(["error_std"])) is not None:
            self.error, self.error_unit = table.numbers(header), table.unit(header) or ""
            self.headers.append(header)
        self.error_header = header
        self.units = np.full(len(table), table.unit(self.headers[1]) or "", dtype=object)
        self.units_header = "units" if "units" in table.cells else table.find(["units"])
        if self.units_header is not None:
            own = table.words(self.units_header)
            self.units = np.where(own == "", self.units, own)
        self.rejected = self._flagged()
        self.targets: dict[str, set[str]] = {}  # By the file's names.
        self.without_error: list[str] = []
        self.with_files_error: list[str] = []

    def groups(self, has_own_h: Array) -> Iterator[_Group]:
        columns = {"name": self.names, "unit": self.units, "own": has_own_h}
        if self.table.format:
            columns["quantity"] = self.table.words("quantity")
        at_surface = self.levels.surface | (~self.levels.has_any & bool(self.table.format))
        codes = np.zeros(len(self.table), dtype=np.int64)
        for column in (*columns.values(), at_surface):
            codes = pd.factorize(codes * len(codes) + pd.factorize(column)[0])[0]
        order = np.argsort(codes, kind="stable")
        for rows in (
            np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ()
        ):
            name, row = self.names[rows[0]], rows[0]
            self.units[rows] = unit = self.reading.unit(name) or self.units[row]
            quantity = columns["quantity"][row] if self.table.format else ""
            yield _Group(name, unit, quantity, bool(at_surface[row]), rows)

    def read(self, group: _Group, has_own_h: bool) -> None:
        rows, told = group.rows, self.reading.new_name(group.name)
        if told == NONE:
            self.rejected[rows] = "left out by rename"
            return
        target = None if has_own_h else self._target(group, told)
        self.variable[rows] = target or told or group.name
        self.targets.setdefault(group.name, set()).add(target or told or "")
        if target is None and self.table.format and not (told or has_own_h):
            self.rejected[rows] = UNKNOWN
            return
        wanted = self.matcher.attr(target or "", "units") or _HUMIDITY_UNITS.get(target or "", "")
        if wanted == "1" and self.matcher.is_salinity(target or ""):
            wanted = "psu"
        if not (unit := group.unit) and group.name != target and target:
            self.units[rows] = unit = self.reading.unit(target) or ""
        change = self._conversion(group.name, unit, target, wanted)
        self.value[rows] = self.given[rows] * change.scale + change.offset
        flagged = self._told_error(group.name, unit, target or told, wanted, change)
        if flagged is None:
            self._read_errors(group, target, wanted, change)
        if target and not group.quantity and quantity_of(word := told or group.name) == word:
            group = group._replace(quantity="" if self.matcher.by_name(word) else word)
        if target and group.quantity:
            self._as_modelled(group, target, wanted or unit)
            self._check_level(group, target)
        if flagged is not None:
            self.error[rows] = flagged

    def finished(self) -> Values:
        self._check_entries()
        if self.without_error:
            names = list(dict.fromkeys(self.without_error))
            message = (
                f"{self.source} gives no error_std for {', '.join(map(repr, names[:8]))}; add such "
                f"a column, or use {how_to_give('error_std', names[0], 'NUMBER')}"
            )
            if np.isnan(self.error[self.rejected != UNKNOWN]).all():
                raise InputError(message)
            warn(message)
        if self.table.format == argo.FORMAT and self.with_files_error:
            advice = how_to_give("error_std", self.with_files_error[0], "NUMBER")
            warn(
                f"the errors in {self.source} are the sensors' alone, and leave out what a grid "
                f"cannot resolve; give larger ones with {advice}"
            )
        as_given = {}
        if not np.array_equal(self.value, self.given, equal_nan=True) or self.table.format:
            as_given = {"file_value": self.given, "file_units": self.units}
            self.headers += [self.units_header] * (self.units_header is not None)
        if self.table.format or self.reading.rename:
            as_given = {"file_variable": self.names} | as_given
        if self.table.format:
            self.headers += ["quantity", "rejected"]
            self._check_file()
        return Values(self.variable, self.value, self.error, self.rejected, as_given, self.headers)

    def _flagged(self) -> Array:
        if self.table.format:
            return self.table.words("rejected")
        if self.reading.max_flag is None:
            return np.full(len(self.table), "", dtype=object)
        return np.array(
            records.flagged(self.table.numbers(self.table.need(FLAG)) > self.reading.max_flag)
        )

    def _target(self, group: _Group, told: str | None) -> str | None:
        """None leaves a table's word to H, which knows more and says what it does not know."""
        if told or not self.table.format:
            word = told or group.name
            if (found := self.matcher.by_name(word)) or key(word) in ("q", "rh"):
                return found
            if humidity_form(word) or quantity_of(word) != word:
                return humidity_form(word)
            return self.matcher.by_quantity(word, word, group.at_surface)
        found = self.matcher.by_quantity(group.name, group.quantity, group.at_surface)
        if found is None and group.quantity == "relative_humidity":
            has_pressure = not np.isnan(self.levels.pressure[group.rows]).all()
            if has_pressure and self.matcher.has_ingredients(ingredients(group.quantity)):
                return group.quantity
        return found

    def _conversion(self, name: str, unit: str, target: str | None, wanted: str) -> Conversion:
        if not (unit and wanted):
            return Conversion()
        if found := unit_conversion(unit, wanted):
            return found
        clash = f"{self.source} has {name!r} in {unit}, but {target!r} is in {wanted}"
        if self.table.format and units.is_known(unit) and units.is_known(wanted):
            raise InputError(
                f"{clash}; correct the name with {how_to_give('rename', name, NONE)} or the unit "
                "with --units"
            )
        warn(f"{clash}; the numbers are not converted, and count as {wanted}")
        return Conversion()

    def _told_error(
        self, name: str, unit: str, target: str | None, wanted: str, change: Conversion
    ) -> float | None:
        """In the ensemble's units. A number alone is in those of the variable that it names."""
        errors = self.reading.error_std
        of_file, of_target = entry_for(name, errors), entry_for(target or name, errors)
        is_exact = [e for e in (name, target) if e in errors]
        entry = next(iter(is_exact), None) or min(
            filter(None, (of_file, of_target)), key=lambda e: ("*" in e, e == "*"), default=None
        )
        if entry is None:
            return None
        number, own = errors[entry]
        if own:
            if (found := unit_conversion(own, wanted or unit or "?")) is None:
                has = f"is in {wanted or unit}" if wanted or unit else "has no units"
                raise InputError(f"the error_std of {entry!r} is in {own}, but {target!r} {has}")
            return number * found.scale
        in_file = entry == name if is_exact else entry == of_file
        in_ensemble = entry == target if is_exact else entry == of_target
        if in_file and in_ensemble and change.scale != 1:
            raise InputError(
                f"the error_std of {entry!r} could be in the file's {unit} or in the ensemble's "
                f"{wanted}; add the unit, as in '{entry}={number:g} {unit}'"
            )
        return number * (change.scale if in_file else 1.0)

    def _read_errors(
        self, group: _Group, target: str | None, wanted: str, change: Conversion
    ) -> None:
        rows = group.rows
        if len(bad := rows[(self.error[rows] <= 0) & ~np.isnan(self.given[rows])]):
            is_bad = np.isin(np.arange(len(self.table)), bad)
            self.table.refuse(self.error_header, is_bad, "must be above zero")
        if self.error_unit and wanted:
            change = self._conversion(str(self.error_header), self.error_unit, target, wanted)
        self.error[rows] *= change.scale
        is_known = ~np.isnan(self.error[rows])
        can_lack = self.table.format or self.table.whole is not None or self.error_header is None
        if is_known.any():
            self.with_files_error.append(group.name)
        elif can_lack and group.name and not np.isnan(self.given[rows]).all():
            self.without_error.append(group.name)

    def _as_modelled(self, group: _Group, target: str, unit: str) -> None:
        rows, levels = group.rows, self.levels
        description, before = self.matcher.description(target), self.value[rows]
        self.value[rows], factor, lack = as_modelled(
            group.quantity, description, unit, before, levels.pressure[rows], levels.depth[rows]
        )
        self.error[rows] *= factor
        self._reject(rows[np.isnan(self.value[rows]) & ~np.isnan(before)], lack)

    def _check_level(self, group: _Group, target: str) -> None:
        """A variable without levels would take a whole profile for its own."""
        rows, levels, axis = group.rows, self.levels, self.layout.level
        is_flat = target in self.layout.names and not self.matcher.has_levels(target)
        is_placed = axis is not None and axis.dim is None and not self.matcher.is_at_surface(target)
        varies = is_of_the_sea(group.quantity) or any(
            word in group.quantity for word in ("temperature", "wind", "humidity", "geopotential")
        )
        if not is_flat or is_placed or group.at_surface or not varies:
            return
        depth = np.fmax(levels.depth[rows], -levels.height[rows])
        if not self.matcher.is_at_surface(target):
            places = (kind[rows] for kind in (levels.pressure, levels.height, levels.depth))
            if any(len(np.unique(at[~np.isnan(at)])) > 1 for at in places):
                warn(f"{target!r} has no levels, so {group.name!r} counts for it at whatever level")
        elif is_of_the_sea(group.quantity):
            self._reject(rows[~(depth <= MIXED_LAYER)], "not at the surface")
        else:
            self._reject(rows, "not at the surface")

    def _reject(self, rows: Array, why: str) -> None:
        self.rejected[rows[self.rejected[rows] == ""]] = why

    def _check_entries(self) -> None:
        """A misspelt name would otherwise change nothing, in silence."""
        names = {*self.table.names, *self.targets} - {""}
        either = names.union(*self.targets.values(), map(str, self.table.cells.columns)) - {""}
        kept = [old for old, new in self.reading.rename.items() if new != NONE]
        for argument, entries, known in (
            ("rename", kept, names),
            ("error_std", self.reading.error_std, either | set(self.layout.names)),
            ("units", self.reading.units, either | set(self.reading.rename.values())),
        ):
            for entry in entries:
                if not any(entry_for(name, [entry]) or key(name) == key(entry) for name in known):
                    raise InputError(
                        f"{argument} names {entry!r}, which {self.source} does not have; "
                        + nearest_choice(entry, sorted(known)[:60])
                    )

    def _check_file(self) -> None:
        unknown = pd.unique(self.names[self.rejected == UNKNOWN]).tolist()
        if np.isnan(self.given).all():
            raise InputError(f"{self.source} says where to observe, but holds no observed value")
        if not unknown:
            return
        more = f" and {len(unknown) - 12} more" if len(unknown) > 12 else ""
        message = (
            f"{self.source}: no analysed variable ({', '.join(self.layout.names[:12])}) matches "
            f"{', '.join(unknown[:12])}{more}; name one with "
            f"{how_to_give('rename', unknown[0], 'VARIABLE')}, or leave it out as 'none'"
        )
        if (self.rejected == UNKNOWN).all():
            raise InputError(message)
        warn(message)
