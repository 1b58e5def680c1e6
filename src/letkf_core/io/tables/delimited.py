"""From delimited text to a `Table`: its header, its delimiter and the lines that are rows."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables import limits, spellings
from letkf_core.io.tables.files import File
from letkf_core.io.tables.table import Table, key, lacks_columns
from letkf_core.io.text import decoded
from letkf_core.io.warning import warn

MAX_TITLE_LINES = 200
DELIMITERS = (",", ";", "\t", "|", " ")

Header: TypeAlias = Sequence[Sequence[str]]  # A line is one if it has a name of each group.


def read_table(file: File, *headers: Header) -> Table:
    content = file.content()
    _check_lines(content.count(b"\n"), file.source)  # Before the slower decoding.
    return parse_table(decoded(content, file.source), file.source, *headers)


def parse_table(text: str, source: str, *headers: Header) -> Table:
    """The rows below the first of the `headers` that the text has."""
    _check_lines(text.count("\n"), source)
    skipped, delimiter = _first_header(text, source, headers)
    body = text.split("\n", skipped)[-1]
    reader = _reader(body.lstrip("#% "), delimiter, strict=True)
    # One flat list, because a list for each row keeps the garbage collector busy.
    cells: list[str] = []
    numbers, commented = [], []
    line = skipped + 1
    try:
        header = [name.strip() for name in next(reader)]
        while not header[-1]:
            header.pop()
        width = len(header)
        line = skipped + reader.line_num + 1
        for row in reader:
            start, line = line, skipped + reader.line_num + 1
            row = list(map(str.strip, row))
            if not any(row) or row[:width] == header:
                continue
            if _is_comment(row[0]):
                is_full = len(row) >= width and not any(row[width:])
                if is_full and any(map(spellings.number_readings, row[1:])):
                    commented.append(start)
                continue
            # Without a delimiter for each empty cell, a short row cannot be lined up.
            if any(row[width:]) or (delimiter == " " and len(row) < width):
                hint = "; is a comma also the decimal mark?" if delimiter == "," else ""
                raise InputError(
                    f"{source}, line {start} has {len(row)} cells, but the header has {width}{hint}"
                )
            cells += row[:width] + [""] * (width - len(row))
            numbers.append(start)
    except csv.Error as error:
        raise InputError(f"{source}, line {line} has a stray or open quote ({error})") from None
    if cells and key(header[0]) != "variable" and key(cells[-width]) in ("total", "totals", "sum"):
        raise InputError(f"{source}, line {numbers[-1]} looks like a row of totals; remove it")
    if commented:
        warn(
            f"{source}: lines that start with # are skipped as comments, but {len(commented):,} "
            f"of them could be data (the first is line {commented[0]}); remove the # to use them"
        )
    rows = np.array(cells, dtype=object).reshape(-1, width)
    return Table(pd.DataFrame(rows, numbers, header, dtype=object), source, delimiter)


def _check_lines(lines: int, source: str) -> None:
    if lines > limits.MAX_ROWS + MAX_TITLE_LINES:
        raise InputError(f"{source} has {lines:,} lines; the limit is {limits.MAX_ROWS:,} rows")


def _first_header(text: str, source: str, headers: Sequence[Header]) -> tuple[int, str]:
    top = "\n".join(text.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES])
    found = []
    for header in headers:
        with suppress(InputError):
            found.append(find_header(top, source, header))
    if not found:
        return find_header(text, source, headers[0])  # It says what is lacking.
    # Between spaces, a title may well have the words `variable` and `value`.
    return min(found, key=lambda place: place[1] == " " and place[0] < found[-1][0])


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    elif '"' in text:  # Padding after a closing quote is no fault.
        text = re.sub(rf'(?m)" +(?={re.escape(delimiter)}|$)', '"', text)
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def find_header(text: str, source: str, required: Header) -> tuple[int, str]:
    """How many lines come before the header, and the delimiter."""
    if not text.strip():
        raise InputError(f"{source} is empty")
    groups = {names[0]: {key(name) for name in names} for names in required}
    candidates = []
    for number, line in enumerate(text.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES]):
        for delimiter in DELIMITERS:
            if names := next(_reader(line[:100_000].lstrip("#% "), delimiter), None):
                keys = {key(name) for name in names}
                absent = [name for name, group in groups.items() if not group & keys]
                candidates.append((len(absent), delimiter == " ", number, delimiter, absent, names))
    if not candidates:
        raise InputError(f"{source} has no header in its first {MAX_TITLE_LINES} lines")
    *_, number, delimiter, absent, names = best = min(candidates)
    if absent:
        raise InputError(lacks_columns(f"{source}, line {number + 1}", absent, names))
    # A title may name the columns too, so the header is the last such line above the numbers.
    lines = text.split("\n", MAX_TITLE_LINES)
    for other in candidates:
        if other[:2] == best[:2] and other[2] > number and not _is_comment(lines[other[2]]):
            between = lines[number + 1 : other[2]]
            if not any(re.match(r"[^#]*\d", line) for line in between):
                number, delimiter = other[2:4]
    return number, delimiter


def _is_comment(first_cell: str) -> bool:
    """A code fence, or # other than in a label such as #12 or in a spreadsheet's #N/A."""
    return first_cell.startswith(("#", "```")) and not re.fullmatch(
        r"#(\d+|N/A|[A-Z/0]+[!?])", first_cell
    )
