"""A user's table as words, numbers and times. A complaint names the file, line and cell."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.tables import spellings, units
from letkf_core.io.tables.reading import Reading

LATITUDE = ("lat", "latitude")
LONGITUDE = ("lon", "longitude", "long", "lng")

_NO_CLOCK = "is not a time of day; write it like 18:00"
_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]\s*")


def key(name: object) -> str:
    """A header without its letter case, punctuation and unit: `Error std (K)` is `errorstd`."""
    match = _UNIT.fullmatch(str(name))
    return re.sub(r"[\W_]+", "", match[1] if match else str(name)).casefold()


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were given. For a file they are text, and the index holds line numbers."""

    cells: pd.DataFrame
    source: str = "the table"
    delimiter: str | None = None
    format: str = ""  # Such as "DART obs_seq". Then the columns are those of `formats.records`.
    reading: Reading = field(default_factory=Reading)
    names: tuple[str, ...] = ()  # The file's own for its columns or variables, before `reading`.
    whole: "Table | None" = None  # That which this one was made from, to settle decimal marks.

    def __len__(self) -> int:
        return len(self.cells)

    def with_cells(self, cells: pd.DataFrame) -> "Table":
        return replace(self, cells=cells, whole=self if self.whole is None else self.whole)

    def find(self, names: Iterable[str]) -> Any:
        """The header of the column that has one of `names`, or None if there is none."""
        keys = {key(name) for name in names}
        found = [header for header in self.cells.columns if key(header) in keys]
        if len(found) > 1:
            raise InputError(
                f"{self.source} has the columns {' and '.join(map(repr, found))}, which mean the "
                "same; remove or rename one"
            )
        return found[0] if found else None

    def need(self, names: Sequence[str]) -> Any:
        """Like `find`, for a column that must be there."""
        if (header := self.find(names)) is None:
            raise InputError(lacks_columns(self.source, [names[0]], self.cells.columns))
        return header

    @staticmethod
    def unit(header: object) -> str | None:
        """What a header gives in brackets."""
        return match[2].strip() if (match := _UNIT.fullmatch(str(header))) else None

    def place(self, row: int) -> str:
        word = "line" if self.delimiter else "observation" if self.format else "row"
        return f"{self.source}, {word} {self.cells.index[row]}"

    def refuse(self, header: Any, bad: Array, complaint: str) -> NoReturn:
        """Raise about the first of the `bad` rows."""
        row, others = int(np.argmax(bad)), int(np.sum(bad)) - 1
        cell = str(self.cells[header].iloc[row])[:60]
        more = f" (and {others:,} more)" if others else ""
        raise InputError(f"{self.place(row)}: {header} {cell!r} {complaint}{more}")

    def check(self, header: Any, bad: Array, complaint: str) -> None:
        if np.any(bad):
            self.refuse(header, bad, complaint)

    def words(self, header: Any) -> Array:
        """A column as trimmed text, empty where a cell is."""
        column = self.cells[header]
        cells = column.astype(object).where(column.notna(), "").tolist()
        return np.array([str(cell).strip() for cell in cells], dtype=object)

    def numbers(self, header: Any, hemispheres: str = "") -> Array:
        """A column as floats, NaN where missing. `hemispheres="NS"` also reads `12.5°S`."""
        if self.cells[header].dtype.kind in "fiu":
            values = self.cells[header].to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            values = self._parse_numbers(header, hemispheres)
        self.check(header, np.isinf(values), "is not a finite number")
        return values

    def measures(self, header: Any, wanted: str, owner: str) -> Array:
        """A column in the unit `wanted`, which is `owner`'s, from the one in its header."""
        given = self.unit(header)
        if (factor := units.factor(given, wanted) if given else 1.0) is None:
            has = f"is in {wanted}" if wanted else "has no units"
            raise InputError(
                f"{self.source}: cannot convert {header!r}, because {owner} {has}; give the "
                "same kind of numbers, with no unit in the header"
            )
        return self.numbers(header) * factor

    def latitudes(self, header: Any) -> Array:
        self._check_degrees(header, "north")
        values = self.numbers(header, "NS")
        self.check(header, np.abs(values) > 90, "is not between -90 and 90 degrees")
        return values

    def longitudes(self, header: Any) -> Array:
        self._check_degrees(header, "east")
        values = self.numbers(header, "EW")
        self.check(header, np.abs(values) > 720, "is not a longitude in degrees")
        return values

    def times(self, header: Any, clock: Any = None, minute: Any = None) -> Array:
        """A column of moments in UTC, NaT where missing. `clock` is a column of times of day."""
        offset = self.utc_offset(header, clock, minute)
        if clock is None and isinstance(self.cells[header].dtype, np.dtypes.DateTime64DType):
            return self.cells[header].to_numpy().astype("datetime64[us]") - np.timedelta64(offset)
        words = dates = self._whole(header)
        missing = _is_missing(dates)
        if clock is not None:
            clocks = self._clocks(clock, minute)
            missing |= clocks == ""
            words = _each(spellings.without_midnight, dates) + " " + clocks
        codes, distinct = pd.factorize(np.where(missing, "", words))
        day_first = spellings.day_comes_first(distinct)
        if order := re.match(r"(?i)(d+\W?m+|m+\W?d+)\W?y", self.unit(header) or ""):
            day_first = order[0][0] in "dD"
        moments = np.full(len(distinct), np.datetime64("NaT", "us"))
        for code, cell in enumerate(distinct):
            try:
                if cell:
                    moments[code] = spellings.parse_time(cell, day_first, offset)
            except ValueError as error:
                if clock is not None and _is_date(dates[np.argmax(codes == code)], day_first):
                    self.refuse(clock, codes == code, _NO_CLOCK)
                self.refuse(header, codes == code, f"{error}; write it like 2017-01-31 18:00")
        return moments[codes]

    def utc_offset(self, *headers: Any) -> timedelta:
        """The time zone that headers give, as in `time (UTC+9)`."""
        offsets = set()
        for header in headers:
            try:
                offsets.add(units.utc_offset(self.unit(header) or ""))
            except ValueError:
                raise InputError(
                    f"{self.source}: {header!r} must hold dates or times of day, with any time "
                    "zone as an offset such as (UTC+9)"
                ) from None
        if len(zones := [offset for offset in offsets if offset is not None]) > 1:
            raise InputError(f"{self.source}: the date and the time of day differ in time zone")
        return zones[0] if zones else timedelta()

    def _whole(self, header: Any) -> Array:
        """Like `words`, without the .0 that one empty cell gives a column of whole numbers."""
        return _each(lambda cell: re.sub(r"^(\d+)\.0$", r"\1", cell), self.words(header))

    def _clocks(self, header: Any, minute: Any) -> Array:
        """Times of day, empty where missing."""
        cells = self._whole(header)
        # 12.30 could be half past twelve, or 12.3 hours.
        unclear = _each(lambda cell: bool(re.fullmatch(r"-\d+|\d*[.,]\d+|\d{7,}", cell)), cells)
        self.check(header, unclear.astype(bool), _NO_CLOCK)
        stated = re.match(r"(?i)hhmm(ss)?", self.unit(header) or "")
        digits = len(stated[0]) if stated else spellings.clock_digits(pd.unique(cells))
        missing, minutes = _is_missing(cells), np.full(len(self), "0", dtype=object)
        if minute is not None and digits == 2:
            minutes = self._whole(minute)
            absent = _is_missing(minutes)
            valid = _each(lambda cell: bool(re.fullmatch(r"[0-5]?\d", cell)), minutes)
            self.check(minute, ~absent & ~valid.astype(bool), "is not a minute from 0 to 59")
            missing |= absent
        clocks = [spellings.as_clock(c, digits, m) for c, m in zip(cells, minutes, strict=True)]
        return np.where(missing, "", np.array(clocks, dtype=object))

    def _check_degrees(self, header: Any, towards: str) -> None:
        if not units.is_degrees(self.unit(header) or "", towards):
            raise InputError(f"{self.source}: {header!r} must be in degrees {towards}")

    def _parse_numbers(self, header: Any, hemispheres: str) -> Array:
        words = self.words(header)
        if not self._has_commas:
            try:
                return np.where(words == "", "nan", words).astype(float)
            except ValueError:
                pass
        codes, distinct = pd.factorize(words)
        signed = [_without_hemisphere(cell, hemispheres) for cell in distinct]
        proved = spellings.decimal_marks(signed)
        values = np.full(len(distinct), np.nan)
        for code, cell in enumerate(signed):
            if cell.casefold() in spellings.MISSING:
                continue
            readings = spellings.number_readings(cell)
            if not readings:
                self.refuse(header, codes == code, "is not a number")
            if len(set(readings.values())) > 1:
                marks = proved or self._decimal_marks
                if len(marks) != 1:
                    self.refuse(
                        header,
                        codes == code,
                        f"could be {readings['.']:g} or {readings[',']:g}; use one decimal mark "
                        "throughout, and no thousands separator",
                    )
                readings = {mark: readings[mark] for mark in marks}
            values[code] = next(iter(readings.values()))
        return values[codes]

    @cached_property
    def _numerals(self) -> list[str]:
        """The distinct cells of all columns that might be numbers."""
        text = self.cells.loc[:, [dtype.kind == "O" for dtype in self.cells.dtypes]]
        cells = map(str, pd.unique(text.to_numpy(dtype=object).ravel()))
        return [cell.strip() for cell in cells if re.match(r"\s*[-+−]?[.,]?\d", cell)]

    @cached_property
    def _has_commas(self) -> bool:
        if self.whole is not None:
            return self.whole._has_commas
        columns = (column for _, column in self.cells.items() if column.dtype.kind == "O")
        return any(re.search(r"\d,\d", "\n".join(map(str, c.tolist()))) for c in columns)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that the whole table proves, for a column that proves none itself."""
        if self.whole is not None:
            return self.whole._decimal_marks
        if proved := spellings.decimal_marks(self._numerals):
            return proved
        if not any("," in cell and spellings.number_readings(cell) for cell in self._numerals):
            return {"."}
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        return {","} if self.delimiter == ";" else set()


def lacks_columns(where: str, absent: list[str], header: Iterable[object]) -> str:
    found = ", ".join(repr(str(name)[:30]) for name in list(header)[:15])
    return f"{where} has no column {' or '.join(map(repr, absent))}; its header is {found}"


def _each(function: Callable[[str], Any], words: Array) -> Array:
    """`function` of every word, worked out once for each distinct one."""
    codes, distinct = pd.factorize(words)
    return np.array([function(word) for word in distinct], dtype=object)[codes]


def _is_date(cell: str, day_first: bool | None) -> bool:
    try:
        spellings.parse_time(cell, day_first)
    except ValueError:
        return False
    return True


def _is_missing(words: Array) -> Array:
    return np.array([word.casefold() in spellings.MISSING for word in words], dtype=bool)


def _without_hemisphere(cell: str, hemispheres: str) -> str:
    if not hemispheres:
        return cell
    if match := re.fullmatch(rf"([\d.,]+) ?[°º]? ?([{hemispheres}])", cell.upper()):
        return ("-" if match[2] == hemispheres[1] else "") + match[1]
    return cell.rstrip("°º ")
