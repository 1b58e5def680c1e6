"""Numbers and dates as people and spreadsheets spell them."""

import re
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from dateutil import parser

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "missing", "-", "--", "–", "—"}
)

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}((,\d\d)*(,\d{3})+|( \d{3})+|('\d{3})+)(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+)(,\d*)?"),
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_SIGNS |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # Full-width digits.
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4})(?!\d)")
_COMPACT = re.compile(r"(\d{8})[ T_]?(\d\d)?(\d\d)?(\d\d)?Z?")


def number_readings(cell: str) -> dict[str, float]:
    """The value of `cell` for each decimal mark under which it is a number."""
    # Spreadsheets keep a number as text with a leading apostrophe or as ="…".
    text = re.sub(r"""^'|^="(.*)"$""", r"\1", cell).translate(_SIGNS).lower()
    text = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", text)  # Fortran's 1.0D+03.
    readings = {}
    for mark, other in (".,", ",."):
        digits = re.sub(f"[ '{other}]", "", text) if _GROUPED[mark].fullmatch(text) else text
        if other not in digits and _PLAIN.fullmatch(digits := digits.replace(mark, ".")):
            readings[mark] = float(digits)
    return readings


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves: `1,5` proves a comma, and `1,500` nothing."""
    return {mark for cell in cells if len(found := number_readings(cell)) == 1 for mark in found}


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """The order in dates such as 13/01/2017, or None unless the cells prove just one."""
    proofs = set()
    for cell in cells:
        if match := _DAY_AND_MONTH.match(cell):
            if int(match[1]) > 12 or (match[2] == "." and int(match[3]) <= 12):
                proofs.add(True)
            if int(match[3]) > 12:
                proofs.add(False)
    return proofs.pop() if len(proofs) == 1 else None


def has_clock(cell: str) -> bool:
    """Whether a date comes with a time of day."""
    return bool(re.search(r":|\d{10}|\d[T_]\d|^\d\S{7,} \d|\d ?([hZ]|[AP]M)$", cell))


def without_midnight(cell: str) -> str:
    """A date without the 00:00 that spreadsheets and pandas add."""
    return re.sub(r"[ T]00:00(:00)?$", "", cell)


def clock_digits(cells: Iterable[str]) -> int:
    """Whether a column's whole numbers are HH, HHMM or HHMMSS, which may lack leading zeros."""
    widths = (max(len(c), 3 * (int(c) > 24)) for c in cells if c.isdecimal() and len(c) <= 6)
    return (max(widths, default=2) + 1) // 2 * 2


def as_clock(cell: str, digits: int, minute: str) -> str:
    """GRIB's 600 as 06:00. `minute` completes a whole hour."""
    if not cell.isdecimal() or len(cell) > digits:
        return cell
    return ":".join(re.findall("..", cell.zfill(digits)) + [minute.zfill(2)] * (digits == 2))


def parse_time(cell: str, day_first: bool | None, offset: timedelta = timedelta()) -> datetime:
    """A moment in UTC; `offset` is the zone of a cell that names none.

    The message of a `ValueError` continues a sentence about the cell.
    """
    if match := _COMPACT.fullmatch(cell):
        cell = match[1] + "T" + "".join(part or "00" for part in match.groups()[1:])
    elif match := _DAY_AND_MONTH.match(cell):
        first, second = int(match[1]), int(match[3])
        if day_first is None and first != second:
            raise ValueError("could have the day or the month first")
        day, month = (first, second) if day_first else (second, first)
        cell = f"{match[4]}-{month:02}-{day:02}{cell[match.end() :]}"
    elif re.match(r"\d{1,2}[./-]\d{1,2}[./-]\d{1,2}(?!\d)", cell):
        raise ValueError("needs a year of four digits")
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        moment = _parse_freely(cell)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment - offset


def _parse_freely(cell: str) -> datetime:
    # dateutil reads UTC+1 the POSIX way, as west of Greenwich, which is not what people mean.
    cell = re.sub(r"(UTC|GMT) ?(?=[+-]\d)", "", cell)
    if re.match(r"\d{4}\D(1[3-9]|[2-9]\d)\D", cell) or _PLAIN.fullmatch(cell):
        raise ValueError("is not a date")
    try:
        with warnings.catch_warnings(action="error"):
            # Two different defaults show whether dateutil filled in a part of the date.
            one, other = (parser.parse(cell, default=datetime(2000 + 4 * i, i, i)) for i in (1, 3))
    except parser.UnknownTimezoneWarning:
        raise ValueError("needs its time zone as an offset from UTC") from None
    except (ValueError, OverflowError):
        raise ValueError("is not a date") from None
    if one != other:
        raise ValueError("lacks the year, the month or the day")
    return one
