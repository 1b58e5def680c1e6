"""The layout of DART's observation sequences, as text and as Fortran's binary records."""

import re
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.tables import limits
from letkf_core.io.tables.files import File, complaints

MISSING = -888888.0
# How many numbers each of DART's location modules writes.
_LOCATIONS = {"loc3d": 4, "loc3Dxyz": 3, "loc2s": 2, "loc2D": 2, "loc1d": 1}
_BYTE_ORDERS = {struct.pack(f"{order}i", 12) + b"obs_sequence": order for order in "<>"}


@dataclass(frozen=True, eq=False)
class Sequence:
    """A file's numbers as it has them, with NaN for `MISSING`."""

    types: Array  # The name of each observation's type.
    copies: pd.DataFrame  # The observed value, and in obs_seq.final the ensemble's.
    flags: pd.DataFrame
    location: str  # One of `_LOCATIONS`.
    position: Array  # (observation, number)
    elapsed: Array  # Since the calendar's start.
    variance: Array


@dataclass(frozen=True)
class _Heading:
    types: dict[int, str]
    copies: list[str]
    flags: list[str]
    count: int

    @property
    def width(self) -> int:
        return len(self.copies) + len(self.flags)


def is_obs_seq(file: File) -> bool:
    start = file.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return file.head[:16] in _BYTE_ORDERS or bool(
        re.match(rb"\s*(obs_sequence\s+(obs_|num_)|num_copies:)", start)
    )


def read_sequence(file: File) -> Sequence:
    with complaints(file.source, "obs_seq file"):
        if order := _BYTE_ORDERS.get(file.head[:16]):
            return _from_records(file.content(), order, file.source)
        return _from_text(file.text(), file.source)


def _sequence(heading: _Heading, location: str, numbers: Array) -> Sequence:
    """A row of `numbers` has the copies, flags, position, type, seconds, days and variance."""
    numbers = np.where(numbers == MISSING, np.nan, numbers)
    copies, flags, position, rest = np.split(numbers, [len(heading.copies), heading.width, -4], 1)
    if not (np.abs(rest[:, 1:3]) < 1e8).all() or (rest[:, :3] % 1).any():
        raise ValueError("a type or a time is no whole number")
    codes, kinds = pd.factorize(rest[:, 0].astype(int))
    # A negative type is an index into DART's state vector.
    names = ["IDENTITY" if k < 0 else heading.types.get(k, f"TYPE_{k}") for k in kinds]
    return Sequence(
        np.array(names, dtype=object)[codes],
        pd.DataFrame(copies, columns=heading.copies),
        pd.DataFrame(flags, columns=heading.flags),
        location,
        position,
        (rest[:, 1] + 86_400 * rest[:, 2]).astype("timedelta64[s]"),
        rest[:, 3],
    )


def _check_count(stated: int, found: int, source: str) -> None:
    if found != stated:
        raise InputError(f"{source} announces {stated:,} observations, but holds {found:,}")
    if not found:
        raise InputError(f"{source} holds no observation")


def _from_text(text: str, source: str) -> Sequence:
    counts = re.search(r"num_copies:\s*(\d+)\s+num_qc:\s*(\d+)\s+num_obs:\s*(\d+).*\n", text)
    if counts is None:
        raise ValueError("it has no num_copies, num_qc and num_obs")
    copies, flags, count = map(int, counts.groups())
    limits.check_rows(count, source)
    *labels, body = text[counts.end() :].split("\n", copies + flags)
    types = re.findall(r"(?m)^[ \t]*(\d+)[ \t]+(\w+)", text[: counts.start()])
    labels = [label.strip() for label in labels]
    heading = _Heading({int(n): name for n, name in types}, labels[:copies], labels[copies:], count)
    blocks = re.split(r"\n[ \t]*OBS[ \t]*\d+", body)[1:]
    _check_count(count, len(blocks), source)
    width, location = heading.width, "".join(re.findall(r"obdef\s+(\S+)", blocks[0])[:1])
    if location not in _LOCATIONS:
        raise InputError(
            f"{source} has locations {location!r}; only {', '.join(_LOCATIONS)} are read"
        )
    # After the values come three links to other observations, "obdef" and the location's name.
    start, end = width + 5, width + 5 + _LOCATIONS[location]
    numbers = np.empty((count, width + _LOCATIONS[location] + 4))
    for n, block in enumerate(blocks):
        words = _words(block)
        try:
            if words[start - 1] != location or words[end] != "kind" or len(words) < end + 5:
                raise ValueError
            # Many types write more between their number and the time, so count from the end.
            numbers[n] = _reals([*words[:width], *words[start:end], words[end + 1], *words[-3:]])
        except (ValueError, IndexError):
            raise InputError(f"{source}, observation {n + 1} is cut off or damaged") from None
    return _sequence(heading, location, numbers)


def _words(block: str) -> list[str]:
    """Some compilers put commas between numbers, and write -1 twice as 2*-1."""
    if "*" in block:
        block = re.sub(r"(?<!\S)(\d)\*([^\s,]+)", lambda m: f" {m[2]}" * int(m[1]), block)
    return block.replace(",", " ").split()


def _reals(words: list[str]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:  # Fortran's 1.0D+03 and 1.0-100.
        return [float(re.sub(r"[dD]|(?<=\d)(?=[+-])", "e", word)) for word in words]


def _from_records(raw: bytes, order: str, source: str) -> Sequence:
    """Each record stands between two copies of its length."""
    at = 20

    def length(place: int) -> int:
        return int(struct.unpack_from(f"{order}i", raw, place)[0]) if place + 4 <= len(raw) else -1

    def record() -> bytes:
        nonlocal at
        if (size := length(at)) < 0 or length(at + 4 + size) != size:
            raise ValueError(f"a record breaks off at byte {at}")
        at += size + 8
        return raw[at - size - 4 : at - 4]

    def integers(content: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{order}{len(content) // 4}i", content)

    record()
    table = [record() for _ in range(integers(record())[0])]
    copies, flags, count, _ = integers(record())
    limits.check_rows(count, source)
    labels = [record().decode("latin-1").strip("\0 ") for _ in range(copies + flags)]
    types = {integers(entry[:4])[0]: entry[4:].decode("latin-1").strip("\0 ") for entry in table}
    heading = _Heading(types, labels[:copies], labels[copies:], count)
    record()
    _check_count(count, count if count and at < len(raw) else 0, source)
    real = length(len(raw) - 4)  # The last record is a variance.
    if real not in (4, 8):
        raise ValueError("it does not end with an error variance")
    links = heading.width * (real + 8)
    size = length(at + links + 20)
    location = {3 * real + 4: "loc3d", 3 * real: "loc3Dxyz", real: "loc1d"}.get(size)
    if location is None:
        raise InputError(f"{source} is cut off, or has locations of an unknown kind")
    kind = links + 20 + size + 8

    def starts_one(place: int) -> bool:
        marks = {links: 12, links + 16: 12, links + 20: size, kind - 4: size, kind: 4, kind + 8: 4}
        return all(length(place + offset) == mark for offset, mark in marks.items())

    # Many types write more records before the time, so an observation ends where the next starts.
    starts = []
    while at < len(raw):
        if not starts_one(at):
            raise ValueError(f"no observation starts at byte {at}")
        starts.append(at)
        at += kind + 12
        last = record(), record()
        while (len(last[0]), len(last[1])) != (8, real) or not (at == len(raw) or starts_one(at)):
            last = last[1], record()
    _check_count(count, len(starts), source)
    first, ends = np.array(starts), np.array([*starts[1:], len(raw)])
    content = np.frombuffer(raw, np.uint8)

    def gathered(places: Any, code: str) -> Array:
        dtype = np.dtype(order + code)
        return content[places[:, None] + np.arange(dtype.itemsize)].view(dtype)[:, 0].astype(float)

    offsets = [*range(4, links, real + 8), *range(links + 24, kind - 4, real)[:3]]
    columns = [gathered(first + offset, f"f{real}") for offset in offsets]
    whole = [first + kind - 8] * (location == "loc3d") + [first + kind + 4]
    columns += [gathered(place, "i4") for place in (*whole, ends - real - 20, ends - real - 16)]
    columns.append(gathered(ends - real - 4, f"f{real}"))
    return _sequence(heading, location, np.column_stack(columns))
