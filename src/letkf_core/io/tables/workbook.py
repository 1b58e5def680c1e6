"""A sheet of an Excel workbook, read by the rules of a text table."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from letkf_core.errors import InputError
from letkf_core.io.tables.delimited import MAX_TITLE_LINES, Header, find_header, parse_table
from letkf_core.io.tables.files import File, complaints, need_package
from letkf_core.io.tables.table import Table
from letkf_core.io.warning import warn

MAX_COLUMNS = 1000
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit.


def read_workbook(file: File, *headers: Header) -> Table:
    """The first sheet that has one of the `headers`."""
    need_package("openpyxl", file.source)
    import openpyxl

    with complaints(file.source, "xlsx workbook"), file.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no numbers.
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        tops = [_as_text(sheet, file.source, MAX_TITLE_LINES) for sheet in sheets]
        tables = next(filter(None, (_having(header, sheets, tops) for header in headers)), [])
        # Without a header anywhere, the first sheet with content says what it lacks.
        sheet = (
            tables or [s for s, top in zip(sheets, tops, strict=True) if top.strip()] or sheets
        )[0]
        source = f"{file.source} (sheet {sheet.title})" if len(sheets) > 1 else file.source
        text = _as_text(sheet, source, MAX_SHEET_ROWS)
    if len(tables) > 1:
        warn(
            f"{file.source}: only the sheet {sheet.title!r} is read, although "
            f"{', '.join(repr(other.title) for other in tables[1:])} has such a header too"
        )
    return parse_table(text, source, *headers)


def _having(header: Header, sheets: list[Any], tops: list[str]) -> list[Any]:
    found = []
    for sheet, top in zip(sheets, tops, strict=True):
        try:
            find_header(top, "", header)
        except InputError:
            continue
        found.append(sheet)
    return found


def _as_text(sheet: Any, source: str, rows: int) -> str:
    """A line for each row, so that a complaint's line is the sheet's row."""
    sheet.reset_dimensions()  # Many programs state them wrongly.
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in islice(sheet.iter_rows(values_only=True), rows):
        if len(row) > MAX_COLUMNS and any(cell is not None for cell in row[MAX_COLUMNS:]):
            raise InputError(f"{source} has more than the limit of {MAX_COLUMNS:,} columns")
        writer.writerow(_cells(row[:MAX_COLUMNS]))
    return text.getvalue()


def _cells(row: tuple[Any, ...]) -> Iterator[str]:
    for cell in row:
        if isinstance(cell, float):
            # A fourth decimal, so that 1.234 cannot pass for a thousand beside the text 1,5.
            yield text + "0" if (text := repr(cell))[-4:-3] == "." and "e" not in text else text
        else:
            yield "" if cell is None else re.sub(r"[\r\n\0]", " ", str(cell))
