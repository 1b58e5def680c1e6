"""Station lists: a table with latitudes and longitudes, or NOAA's IGRA 2 list."""

import os
import re

import numpy as np
import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables.delimited import parse_table
from letkf_core.io.tables.table import LATITUDE, LONGITUDE, Table
from letkf_core.io.text import read_text

# Identifier, latitude, longitude and elevation; then the name; then two years and a count.
_IGRA_START = r"[A-Z]{2}[A-Z0-9]{9}\s+-?\d+\.\d{4}\s+-?\d+\.\d{4}\s"
_IGRA_ROW = re.compile(r"(\S{11})\s+(\S+)\s+(\S+)\s+\S+\s.*?(\d{4})\s+(\d{4})\s+\d+(?:\s+\D.*)?")
_IGRA_MOBILE_LATITUDE = -98.8888


def read_stations(path: str | os.PathLike[str]) -> pd.DataFrame:
    """One row per station, with `lat` and `lon` in degrees.

    The IGRA list also gives `id`, `first_year` and `last_year`. Its ships and ice stations have
    no fixed position and are left out.
    """
    text = read_text(path)
    lines = text.split("\n")
    if (first := _first_igra_row(lines)) is None:
        return _positions(parse_table(text, str(path), [LATITUDE, LONGITUDE]))
    table = _igra_table(lines, first, str(path))
    table = Table(table.cells[table.numbers("lat") != _IGRA_MOBILE_LATITUDE], str(path), " ")
    years = {name: table.numbers(name).astype(int) for name in ("first_year", "last_year")}
    return _positions(table).assign(id=table.words("id"), **years)


def is_igra_list(path: str | os.PathLike[str]) -> bool:
    return _first_igra_row(read_text(path).split("\n")) is not None


def _first_igra_row(lines: list[str]) -> int | None:
    first = next((n for n, line in enumerate(lines) if re.match(_IGRA_START, line.strip())), None)
    # A table with a header may start its rows in the same way.
    has_header = re.search(r"(?i)\blat(itude)?\b", "\n".join(lines[:first]))
    if first is None or (has_header and not _IGRA_ROW.fullmatch(lines[first].strip())):
        return None
    return first


def _igra_table(lines: list[str], first: int, source: str) -> Table:
    rows = {}
    for number, line in enumerate(map(str.strip, lines), start=1):
        if match := _IGRA_ROW.fullmatch(line):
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
