"""The times of a run: dates in any calendar, or plain numbers. Steps count from its start."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import Any

import cftime
import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of
from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.tables import spellings, units

CALENDARS = ("standard", "noleap", "all_leap", "360_day", "julian")
MOST_STEPS = 1000  # In a window.

_DATE = re.compile(r"(\d+)-(\d\d?)-(\d\d?)(?:[ T_](\d\d?)(?::(\d\d)(?::(\d\d))?)?)?Z?")
_PARTS = ("year", "month", "day", "hour", "minute", "second", "microsecond")


@dataclass(frozen=True)
class Clock:
    """`step` is in seconds if `start` is a date."""

    start: Any
    step: Fraction
    steps_per_cycle: int
    cycles: int

    @classmethod
    def of(
        cls, start: Any, end: Any, cycles: int | None, window: Any, step: Any, calendar: str
    ) -> "Clock":
        first = _moment("start", start, one_of("calendar", calendar, CALENDARS))
        is_dated = not isinstance(first, Fraction)
        whole = duration("window", window, is_dated)
        part = whole if step is None else duration("step", step, is_dated)
        if (steps := whole / part).denominator != 1 or steps > MOST_STEPS:
            raise InputError(
                f"window: must be 1 to {MOST_STEPS:,} whole steps, but {window} is "
                f"{float(steps):g} times {step}"
            )
        if (end is None) == (cycles is None):
            raise InputError("needs either `end`, the time of the last analysis, or `cycles`")
        if cycles is None:
            last = _moment("end", end, calendar)
            if isinstance(last, Fraction) == is_dated:
                raise InputError(f"end: must be a {'date' if is_dated else 'number'} like start")
            span = _exact((last - first).total_seconds()) if is_dated else last - first
            if span <= 0 or span % whole:
                raise InputError(
                    f"end: must lie a whole number of windows after start, but {end} lies "
                    f"{float(span / whole):g} after it"
                )
            cycles = int(span / whole)
        clock = cls(first, part, int(steps), cycles)
        try:
            clock.at(cycles * int(steps))
        except OverflowError:
            raise InputError(f"cycles: {cycles:,} windows end beyond the calendar") from None
        return clock

    @property
    def is_dated(self) -> bool:
        return not isinstance(self.start, Fraction)

    @property
    def calendar(self) -> str:
        return str(getattr(self.start, "calendar", "standard"))

    def at(self, step: int) -> Any:
        """A date, or else a number."""
        if self.is_dated:
            return self.start + timedelta(seconds=float(step * self.step))
        return _plain(self.start + step * self.step)

    def length(self, steps: int) -> float:
        return _plain(steps * self.step)

    def axis(self) -> Axis:
        """For reading a table's times. `steps_of` takes what it gives."""
        aliases = ("time", "datetime", "timestamp", "valid_time")
        values = np.array([0.0, float(self.step)])
        if not self.is_dated:
            return Axis("time", "time", values, "", aliases)
        is_standard = isinstance(self.start, datetime)
        origin = np.datetime64(self.start, "us") if is_standard else self.start
        return Axis("time", "time", values, "s", aliases, origin=origin)

    def steps_of(self, times: Array) -> Array:
        """With a fraction between two steps. Rounding must not move a time into another window."""
        steps = (times - (0.0 if self.is_dated else float(self.start))) / float(self.step)
        return np.where(np.abs(steps - np.rint(steps)) < 1e-6, np.rint(steps), steps)

    def steps_on(self, axis: Axis | None) -> Array | None:
        """The steps of a file's time axis, or None if either has no dates."""
        if axis is None or axis.origin is None or not self.is_dated:
            return None
        origin = axis.origin.item() if isinstance(axis.origin, np.datetime64) else axis.origin
        calendar = getattr(origin, "calendar", "standard").replace(
            "proleptic_gregorian", "standard"
        )
        if calendar != self.calendar:
            raise InputError(
                f"{axis.name!r} is in the {calendar} calendar, so set `calendar: {calendar}`"
            )
        try:
            same = self.start.replace(**{part: getattr(origin, part) for part in _PARTS})
        except ValueError:
            raise InputError(f"{axis.name!r} begins at {origin}, which is no date") from None
        return np.asarray(((same - self.start).total_seconds() + axis.values) / float(self.step))


def duration(name: str, given: Any, is_dated: bool = True) -> Fraction:
    """In seconds, or as a plain number for a run without dates."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e-?\d\d?)?|\.\d+)\s*([a-zA-Z]*)\s*", str(given))
    seconds = match and match[2] and units.factor(match[2].replace("mins", "min"), "s")
    if not match or not (seconds if is_dated else not match[2]) or not Fraction(match[1]):
        wanted = "a duration like 6h, 90min, 30s or 2d" if is_dated else "a number, as start is"
        raise InputError(f"{name}: must be {wanted}, and above zero; got {given!r}")
    return Fraction(match[1]) * _exact(seconds or 1)


def _moment(name: str, given: Any, calendar: str) -> Any:
    # 2024010106 is a date, although YAML reads it as a number.
    is_compact = isinstance(given, int) and re.fullmatch(
        r"(19|20)\d\d[01]\d(\d\d){1,3}", str(given)
    )
    if isinstance(given, int | float) and not isinstance(given, bool) and not is_compact:
        if not np.isfinite(given):
            raise InputError(f"{name}: must be finite, got {given}")
        return _exact(given)
    if isinstance(given, datetime) and given.tzinfo:
        given = given.astimezone(UTC).replace(tzinfo=None)
    text = given.isoformat() if isinstance(given, date) else str(given).strip()
    try:
        if calendar == "standard":
            return spellings.parse_time(text.replace("_", "T"), None)
        if match := _DATE.fullmatch(text):
            parts: Any = [int(part or 0) for part in match.groups()]
            return cftime.datetime(*parts, calendar=calendar)  # type: ignore[misc]
    except ValueError:
        pass
    raise InputError(
        f"{name}: must be a date of the {calendar} calendar like 2024-01-31 18:00, or a number; "
        f"got {text!r}"
    )


def _exact(number: float) -> Fraction:
    """As it was written, so that 0.15 is three times 0.05."""
    return Fraction(str(number))


def _plain(number: Fraction) -> float:
    return int(number) if number.denominator == 1 else float(number)
