"""From delimited text to a `Table`: its header, its delimiter and the lines that are rows."""

import csv
import io
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables import spellings
from letkf_core.io.tables.table import Table, key, lacks_columns
from letkf_core.io.text import read_text
from letkf_core.io.warning import warn

MAX_ROWS = 2_000_000
MAX_TITLE_LINES = 200
DELIMITERS = (",", ";", "\t", "|", " ")


def read_table(path: str | os.PathLike[str], required: Sequence[Sequence[str]]) -> Table:
    """Read the rows below the first line that has, of each group of `required` names, one."""
    return parse_table(read_text(path), str(path), required)


def parse_table(text: str, source: str, required: Sequence[Sequence[str]]) -> Table:
    if (lines := text.count("\n")) > MAX_ROWS + MAX_TITLE_LINES:
        raise InputError(f"{source} has {lines:,} lines; the limit is {MAX_ROWS:,} rows")
    skipped, delimiter = _find_header(text, source, required)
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


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    elif '"' in text:  # Padding after a closing quote is no fault.
        text = re.sub(rf'(?m)" +(?={re.escape(delimiter)}|$)', '"', text)
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_header(text: str, source: str, required: Sequence[Sequence[str]]) -> tuple[int, str]:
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
