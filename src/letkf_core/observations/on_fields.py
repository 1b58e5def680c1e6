"""H for a model's fields, from where and what the observations say that they measure."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, nearest_choice, real_array
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil, axis_stencil, combine, point_stencil
from letkf_core.models.protocol import Field
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import Operator, Part, Predictor
from letkf_core.observations.quantities import (
    HUMIDITY,
    USUAL_NAMES,
    humidity_form,
    humidity_part,
    ingredients,
    letters,
)


def observation_operator(
    observations: Observations,
    grid: Grid,
    fields: Sequence[Field] = (Field("x"),),
    *,
    pressure: ArrayLike | None = None,
) -> Predictor:
    """H as a function from `(member, field, *grid.shape)` to `(member, observation)`.

    It interpolates linearly to each `position` and `level` in the `variable` that is observed.
    That may also be a form of humidity, such as "log_humidity"; the relative ones need each
    observation's `pressure` in hPa.
    """
    variables = list(dict.fromkeys(field.variable for field in fields))
    observed = observations.variable
    if observed is None:
        if len(variables) > 1 and len(observations):
            raise InputError(f"the observations need a variable, one of {', '.join(variables)}")
        observed = np.full(len(observations), variables[0])
    points = grid.locate(observations.position)
    across = point_stencil(grid, points)
    if len(outside := np.flatnonzero(np.isnan(across.weight).any(axis=1))):
        raise InputError(
            f"observation {outside[0]} lies outside the grid, at {points[outside[0]].tolist()}"
        )

    def stencil(variable: str, rows: Array) -> Stencil:
        here = Stencil(across.index[rows], across.weight[rows])
        return combine([_levels(observations, fields, variable, rows), here], (0, grid.size))

    parts = []
    for name in np.unique(observed).tolist():
        rows = np.flatnonzero(observed == name)
        if name in variables:
            parts.append(Part(rows, {name: stencil(name, rows)}))
            continue
        if (form := humidity_form(name)) is None:
            choice = nearest_choice(name, [*variables, *HUMIDITY])
            raise InputError(f"observation {rows[0]} is of {name!r}, which is no field; {choice}")
        sources = [_source(fields, need, name) for need in ingredients(form)]
        if len(sources) > 1 and pressure is None:
            raise InputError(f"{name} needs `observation_operator(..., pressure=...)`, in hPa")
        given = real_array("pressure", np.nan if pressure is None else pressure)
        if given.shape not in ((), observed.shape):
            raise InputError(f"pressure has shape {given.shape} for {len(observed)} observations")
        stencils = {source.variable: stencil(source.variable, rows) for source in sources}
        units, at = [source.units for source in sources], np.broadcast_to(given, observed.shape)
        parts.append(humidity_part(form, rows, stencils, units, at[rows]))
    return Operator(len(observations), parts, size=len(fields) * grid.size)


def _levels(
    observations: Observations, fields: Sequence[Field], variable: str, rows: Array
) -> Stencil:
    """From the variable's levels to those of the observations, as indices into `fields`."""
    index = np.flatnonzero([field.variable == variable for field in fields])
    wanted = np.full(len(rows), np.nan) if observations.level is None else observations.level[rows]
    if len(index) == 1:
        only = fields[int(index[0])]
        wanted = np.where(np.isnan(wanted) | only.whole_column, only.level, wanted)
    levels = np.array([float(field.level) for field in fields])[index]
    if len(set(levels)) < len(levels):
        raise InputError(f"the fields of {variable} need distinct levels, got {levels.tolist()}")
    node, weight = axis_stencil(levels, wanted)
    if len(outside := np.flatnonzero(np.isnan(weight[:, 0]))):
        raise InputError(
            f"observation {rows[outside[0]]} of {variable} needs a level from {levels.min():g} to "
            f"{levels.max():g}, got {wanted[outside[0]]:g}"
        )
    return Stencil(index[node], weight)


def _source(fields: Sequence[Field], standard_name: str, user: str) -> Field:
    found = {f.variable: f for f in fields if letters(f.variable) in USUAL_NAMES[standard_name]}
    if len(found) != 1:
        raise InputError(
            f"{user} needs one variable named like {USUAL_NAMES[standard_name][0]!r}, but there "
            f"is {' and '.join(found) or 'none'}"
        )
    return found.popitem()[1]
