"""What the name of a column or of a NetCDF variable says about its role."""

import re

from letkf_core.io.tables.table import LATITUDE, LONGITUDE, Table, key

# The names of a vertical coordinate that says its own kind.
VERTICAL = {
    "pressure": ("pressure", "pres", "air_pressure"),
    "height": ("height", "altitude", "alt"),
    "depth": ("depth",),
}
FLAG = ("qc", "flag", "qc_flag", "quality_flag", "quality_control")
_ERROR = ("error", "err", "error_std", "std", "sd", "sigma", "uncertainty", "standard_error")
_OTHERS = "variable value error_std units x y rlat rlon level time date hour minute"
_ROLES = {*_OTHERS.split(), *LATITUDE, *LONGITUDE, *FLAG}.union(*VERTICAL.values())


def is_role(name: str) -> bool:
    """Whether a column of this name holds something other than the values of one variable."""
    return key(name) in map(key, _ROLES) or bool(re.search(r"(?i)_(error|qc)$", name))


def error_names(name: str) -> set[str]:
    """The keys under which the errors of `name` may stand."""
    # Not sigma_t, which is a density.
    before = {key(word) + key(name) for word in _ERROR if word != "sigma"}
    return before | {key(name) + key(word) for word in _ERROR}


def flag_names(name: str) -> set[str]:
    return {key(name) + key(word) for word in FLAG} | {"qc" + key(name)}


def without_unit(header: object) -> str:
    text = str(header).strip()
    return text if Table.unit(header) is None else text[: max(map(text.rfind, "(["))].strip()


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({re.sub(r'[][()]', '', unit)})" if unit else name
