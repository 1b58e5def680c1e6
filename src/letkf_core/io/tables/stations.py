"""Station lists: a table with latitudes and longitudes, or NOAA's IGRA 2 list."""

import os
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables.delimited import Header
from letkf_core.io.tables.files import File
from letkf_core.io.tables.opening import TableLike, open_table, read_file
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import LATITUDE, LONGITUDE, Table, key
from letkf_core.io.text import decoded

_IGRA_START = r"[A-Z]{2}[A-Z0-9]{9}\s+-?\d+\.\d{4}\s+-?\d+\.\d{4}\s"
# Identifier, latitude, longitude and elevation; state and name, which may hold numbers; then two
# years and a count. NOAA gives their columns. A list that has lost them is read from both ends.
_IGRA_COLUMNS = re.compile(r"(\S{11}) (.{8}) (.{9}) .{6} .{33} (\d{4}) (\d{4}) [ \d]{5}\d(?:\s.*)?")
_IGRA_WORDS = re.compile(
    r"(\S{11})\s+(\S+)\s+(\S+)\s+\S+(?:\s.*)?\s(\d{4})\s+(\d{4})\s+\d+(?:\s+[^\d\s].*)?"
)
_IGRA_MOBILE_LATITUDE = -98.8888
_IGRA_TOP = 100_000  # Bytes within which its first row stands.


def read_stations(path: str | os.PathLike[str]) -> pd.DataFrame:
    """One row per station, with `lat` and `lon` in degrees.

    The IGRA list also gives `id`, `first_year` and `last_year`. Its ships and ice stations have
    no fixed position and are left out.
    """
    file = File.of(path)
    if (igra := _igra_list(file)) is not None:
        return igra
    return _positions(_distinct_sites(read_file(file, Reading(), [LATITUDE, LONGITUDE])))


def open_sites(given: TableLike, header: Header, reading: Reading) -> Table:
    """A table of sites, the IGRA list, or the distinct positions in a file of observations."""
    if not isinstance(given, str | os.PathLike) or os.path.isdir(given):
        return _distinct_sites(open_table(given, reading, header))
    file = File.of(given)
    if (igra := _igra_list(file)) is not None:
        return Table(igra, file.source)
    return _distinct_sites(read_file(file, reading, header))


def _distinct_sites(table: Table) -> Table:
    if not table.format:
        return table
    position = [h for h in table.cells.columns if key(h) in ("lat", "lon", "x", "y")]
    sites = table.cells.dropna(subset=position).drop_duplicates(position)
    return table.with_cells(sites[[*position, *(["station"] if "station" in sites else [])]])


def _igra_list(file: File) -> pd.DataFrame | None:
    top = ""
    with suppress(InputError), file.open() as stream:  # Not text, but perhaps another format.
        top = decoded(stream.read(_IGRA_TOP), file.source)
    if (first := _first_igra_row(top.split("\n"))) is None:
        return None
    table = _igra_table(file.text().split("\n"), first, file.source)
    table = table.with_cells(table.cells[table.numbers("lat") != _IGRA_MOBILE_LATITUDE])
    years = {name: table.numbers(name).astype(int) for name in ("first_year", "last_year")}
    return _positions(table).assign(id=table.words("id"), **years)


def _first_igra_row(lines: list[str]) -> int | None:
    first = next((n for n, line in enumerate(lines) if re.match(_IGRA_START, line.strip())), None)
    # A table with a header may start its rows in the same way.
    has_header = re.search(r"(?i)\blat(itude)?\b", "\n".join(lines[:first]))
    if first is None or (has_header and not _igra_row(lines[first].strip())):
        return None
    return first


def _igra_row(line: str) -> re.Match[str] | None:
    return _IGRA_COLUMNS.fullmatch(line) or _IGRA_WORDS.fullmatch(line)


def _igra_table(lines: list[str], first: int, source: str) -> Table:
    rows = {}
    for number, line in enumerate(map(str.strip, lines), start=1):
        if match := _igra_row(line):
            rows[number] = match.groups()
        elif number > first and line and not line.startswith("#"):
            raise InputError(f"{source}, line {number} is not a row of the IGRA list: {line!r}")
    columns = ["id", "lat", "lon", "first_year", "last_year"]
    return Table(pd.DataFrame(list(rows.values()), list(rows), columns), source, " ")


def _positions(table: Table) -> pd.DataFrame:
    if not len(table):
        raise InputError(f"{table.source} lists no station with a fixed position")
    headers = table.need(LATITUDE), table.need(LONGITUDE)
    lat, lon = table.latitudes(headers[0]), table.longitudes(headers[1])
    for header, values in zip(headers, (lat, lon), strict=True):
        table.check(header, np.isnan(values), "is missing, but every station needs a position")
    return pd.DataFrame({"lat": lat, "lon": lon})
