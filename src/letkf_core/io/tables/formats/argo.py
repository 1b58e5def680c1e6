"""Argo's profile files: a float's single cycles, all its cycles, and the synthetic ones."""

from collections.abc import Mapping

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io.tables import limits
from letkf_core.io.tables.formats import records
from letkf_core.io.tables.formats.quantities import quantity_of
from letkf_core.io.tables.formats.variables import Variable
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import Table

FORMAT = "Argo"
# Argo's reference table 2: good, probably good, changed; and for a place or time, estimated.
GOOD = (1, 2, 5)
GOOD_PLACE = (*GOOD, 8)
_CUBE = ("N_PROF", "N_LEVELS")
_QUANTITIES = {"TEMP": "sea_water_temperature", "PSAL": "sea_water_salinity"}


def is_argo(variables: Mapping[str, Variable]) -> bool:
    kind = variables.get("DATA_TYPE")
    return kind is not None and kind.is_text and "argo" in str(kind.words).lower()


def read_argo(variables: Mapping[str, Variable], source: str, reading: Reading) -> Table:
    if "PRES" not in variables or variables["PRES"].dims != _CUBE:
        raise InputError(
            f"{source} is of the type {variables['DATA_TYPE'].words.item()!r}; of Argo's files, "
            "only those of profiles are read"
        )
    names = [
        name
        for name, v in variables.items()
        if v.dims == _CUBE
        and name != "PRES"
        and "_ADJUSTED" not in name
        and f"{name}_QC" in variables
    ]
    wanted = [name for name in names if not reading.leaves_out(name)]
    limits.check_cells(variables["PRES"].size * len(wanted), source, records.FEWER)
    found = records.Records(source, reading, names)
    pressure, _, bad_pressure, _ = _best(variables, "PRES", reading)
    bad_profile = np.zeros(len(pressure), dtype=bool)
    for flags in filter(None, map(variables.get, ("POSITION_QC", "JULD_QC"))):
        bad_profile |= ~np.isin(flags.numbers, GOOD_PLACE)
    of_profile = {
        "lat": variables["LATITUDE"].numbers,
        "lon": variables["LONGITUDE"].numbers,
        "time": variables["JULD"].times,
        "station": variables["PLATFORM_NUMBER"].words,
        "cycle": variables["CYCLE_NUMBER"].words,
    }
    for name in wanted:
        value, error, bad, mode = _best(variables, name, reading)
        # A value that the experts threw out has no adjusted one, but is still accounted for.
        at = np.nonzero(~np.isnan(variables[name].numbers) | ~np.isnan(value))
        found.count(len(profile := at[0]))
        columns = {
            "variable": name,
            "quantity": _QUANTITIES.get(name) or quantity_of(name),
            "value": value[at],
            "error_std": error[at],
            "units": variables[name].units,
            records.SEA_PRESSURE: pressure[at],
            "rejected": records.flagged(bad[at] | bad_pressure[at] | bad_profile[profile]),
            "data_mode": mode[profile],
        }
        found.add(columns | {header: cells[profile] for header, cells in of_profile.items()})
    return found.table(FORMAT)


def _best(
    variables: Mapping[str, Variable], name: str, reading: Reading
) -> tuple[Array, Array, Array, Array]:
    """Values, errors, which are bad, and the data mode: adjusted ones in the modes A and D."""
    mode = _mode(variables, name)
    adjusted = np.isin(mode, ["A", "D"])[:, None] & (f"{name}_ADJUSTED" in variables)

    def numbers(suffix: str, absent: float) -> Array:
        raw, better = (variables.get(n + suffix) for n in (name, f"{name}_ADJUSTED"))
        chosen = np.where(adjusted, *(v.numbers if v else absent for v in (better, raw)))
        return np.broadcast_to(chosen, variables[name].shape)

    flags = numbers("_QC", GOOD[0])  # The pressure of a B-file has none.
    good = np.isin(flags, GOOD) if reading.max_flag is None else flags <= reading.max_flag
    return numbers("", np.nan), numbers("_ERROR", np.nan), ~good, mode


def _mode(variables: Mapping[str, Variable], name: str) -> Array:
    """For each profile. Biogeochemical files have a mode for each parameter."""
    if "PARAMETER_DATA_MODE" not in variables:
        return variables["DATA_MODE"].words
    modes = variables["PARAMETER_DATA_MODE"]
    listed = variables["STATION_PARAMETERS"].words == name
    letters = np.ma.filled(modes.stored[...], b" ").astype("U1")
    own = letters[np.arange(len(listed)), listed.argmax(axis=1)]
    return np.where(listed.any(axis=1), own, "R").astype(object)
