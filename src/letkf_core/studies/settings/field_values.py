"""A setting with one value for each analysed field."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of
from letkf_core.models.protocol import Model
from letkf_core.studies.settings.sections import NotNegative

# One number for all; a list in the model's order; or by variable, a number or a list by level.
# Null takes out a variable that the setting inherited.
PerField = NotNegative | list[NotNegative] | dict[str, NotNegative | list[NotNegative] | None]


def per_field(name: str, setting: PerField, model: Model, default: float) -> Array:
    """The values as `(analysed field, 1, ...)`, to broadcast against a member."""
    variables = np.array([field.variable for field in model.fields if field.analysed])
    values = np.full(len(variables), default)
    for variable, given in setting.items() if isinstance(setting, dict) else [(None, setting)]:
        if given is None:
            continue
        chosen = np.ones(len(variables), dtype=bool)
        if variable is not None:
            chosen = variables == one_of(f"{name}: a variable", variable, set(variables.tolist()))
        if isinstance(given, list) and len(given) != chosen.sum():
            raise InputError(f"{name}: has {len(given)} values for {chosen.sum()} analysed fields")
        values[chosen] = given
    return values.reshape(-1, *[1] * len(model.grid.shape))
