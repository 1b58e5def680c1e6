"""What the user says about a file of observations: names, units, errors and quality flags."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from numbers import Real
from typing import Any

from letkf_core.errors import InputError, positive
from letkf_core.io.tables import units as known_units

NONE = "none"  # As a new name, it leaves a variable out.


@dataclass(frozen=True)
class Reading:
    """Each mapping is by a name or a pattern such as `*_TEMPERATURE`."""

    rename: Mapping[str, str] = field(default_factory=dict)
    error_std: Mapping[str, tuple[float, str]] = field(default_factory=dict)  # With its unit.
    units: Mapping[str, str] = field(default_factory=dict)
    max_flag: float | None = None

    @classmethod
    def of(
        cls, rename: Any = None, error_std: Any = None, units: Any = None, max_flag: Any = None
    ) -> "Reading":
        """From the arguments of `letkf_core.datasets.analyse`."""
        is_number = isinstance(max_flag, Real) and not isinstance(max_flag, bool)
        if max_flag is not None and not (is_number and math.isfinite(max_flag)):
            raise InputError(f"max_flag must be a number, got {max_flag!r}")
        names = _checked("rename", rename, "{'TEMP': 'thetao'}", str | None)
        errors = _checked("error_std", error_std, "{'t': 0.8}", str | Real)
        return cls(
            {old: NONE if (new or NONE).lower() == NONE else new for old, new in names.items()},
            {name: _error(name, given) for name, given in errors.items()},
            _checked("units", units, "{'t': 'degC'}", str),
            max_flag,
        )

    def new_name(self, name: str) -> str | None:
        return self.rename.get(entry_for(name, self.rename) or "")

    def unit(self, name: str) -> str | None:
        return self.units.get(entry_for(name, self.units) or "")

    def leaves_out(self, name: str) -> bool:
        return self.new_name(name) == NONE


def entry_for(name: str, entries: Iterable[str]) -> str | None:
    """The entry that is `name`, or else is in another letter case, or else the first pattern."""
    entries, folded = list(entries), name.casefold()
    found = (
        [entry for entry in entries if entry == name]
        or [entry for entry in entries if entry.casefold() == folded]
        or [entry for entry in entries if fnmatchcase(folded, entry.casefold())]
    )
    return found[0] if found else None


def how_to_give(argument: str, name: str, value: str) -> str:
    """The end of a message, for the command and for Python."""
    flag = argument.replace("_", "-")
    return f"--{flag} {name}={value} (in Python, {argument}={{{name!r}: …}})"


def _checked(argument: str, given: Any, example: str, kind: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name and isinstance(value, kind) for name, value in given.items()
    ):
        raise InputError(f"{argument} must be a dictionary such as {example}, got {given!r}")
    return dict(given)


def _error(name: str, given: Any) -> tuple[float, str]:
    label = f"the error_std of {name!r}"
    if not isinstance(given, str):
        return positive(label, given), ""
    match = re.fullmatch(r"([+-]?[\d.]+(?:[eE][+-]?\d+)?) ?([^\d.,].*)?", given.strip())
    if not match or match[1].count(".") > 1 or not re.search(r"\d", match[1]):
        raise InputError(f"{label} must be a number such as 0.8 or 1.5hPa, got {given!r}")
    if match[2] and not known_units.is_known(match[2]):
        raise InputError(f"{label} has the unknown unit {match[2]!r}")
    return positive(label, float(match[1])), match[2] or ""
