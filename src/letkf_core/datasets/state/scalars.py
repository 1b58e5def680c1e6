"""Parameters that lie off the grid, such as one drag coefficient for each member."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from letkf_core.datasets.state.survey import Survey
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout

MOST_NUMBERS = 100  # In one of them. Each takes as much memory as a field.


def scalar_parameters(options: Mapping[str, Any], dataset: xr.Dataset, layout: Layout) -> list[str]:
    names = []
    for name, kind in options.get("parameters", {}).items():
        if name in layout.names or name not in dataset.variables:
            continue
        variable = dataset.variables[name]
        if layout.member not in variable.dims:
            raise InputError(f"the parameter {name} is the same in all members; give it a spread")
        if variable.dtype.kind != "f" or name not in dataset.data_vars:
            raise InputError(f"the parameter {name} must be a floating-point data variable")
        if kind != "global":
            raise InputError(f"the parameter {name} lies off the grid, so it can only be global")
        if (count := variable.size // layout.members) > MOST_NUMBERS:
            raise InputError(
                f"the parameter {name} has {count:,} numbers off the grid; the limit is "
                f"{MOST_NUMBERS}"
            )
        names.append(name)
    return names


def check_scalar(name: str, found: Survey, variable: xr.Variable) -> None:
    if found.coded or variable.isnull().any():
        raise InputError(f"the parameter {name} is missing in some members")
    if not found.varying:
        raise InputError(f"the parameter {name} is the same in all members; give it a spread")
