"""H for a model's fields, from where and what the observations say that they measure."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, nearest_choice, one_of, real_array
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil, combine
from letkf_core.geometry.stencils import column_stencil, horizontal_stencil, level_stencil
from letkf_core.geometry.winds import wind_stencil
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

WINDS = {"eastward_wind": "east", "northward_wind": "north"}


def observation_operator(
    observations: Observations,
    grid: Grid,
    fields: Sequence[Field] = (Field("x"),),
    *,
    pressure: ArrayLike | None = None,
    levels: ArrayLike | None = None,
    winds: tuple[str, str] | None = None,
    angle: ArrayLike | None = None,
) -> Predictor:
    """H as a function from `(member, field, *grid.shape)` to `(member, observation)`.

    It interpolates linearly to each `position` and `level` in the `variable` that is observed.
    That may also be a form of humidity, such as "log_humidity"; the relative ones need each
    observation's `pressure` in hPa.

    Args:
        levels: `(field, *grid.shape)`, in place of the fields' own where they vary by column.
        winds: The variables that are a vector's x and y components. Then "eastward_wind" and
            "northward_wind" can be observed, also near a pole.
        angle: Of the x axis at each point, as `grid_angle` gives it. By default x is east.
    """
    variables = list(dict.fromkeys(field.variable for field in fields))
    observed = observations.variable
    if observed is None:
        if len(variables) > 1 and len(observations):
            raise InputError(f"the observations need a variable, one of {', '.join(variables)}")
        observed = np.full(len(observations), variables[0])
    points = grid.locate(observations.position)
    across = horizontal_stencil(grid, points)
    if len(outside := np.flatnonzero(np.isnan(across.weight).any(axis=1))):
        raise InputError(
            f"observation {outside[0]} lies outside the grid, at {points[outside[0]].tolist()}"
            + ("" if grid.rectilinear else ", or in a gap, or beside a point that is not active")
        )
    columns = None if levels is None else _checked_columns(levels, fields, grid)
    vectors = _wind_directions(winds, angle, variables)

    def stencil(variable: str, rows: Array) -> Stencil:
        here = Stencil(across.index[rows], across.weight[rows])
        if columns is not None:
            return _in_columns(observations, fields, variable, rows, here, columns)
        return combine([_levels(observations, fields, variable, rows), here], (0, grid.size))

    parts = []
    for name in np.unique(observed).tolist():
        rows = np.flatnonzero(observed == name)
        if winds is not None and name in vectors:
            turn = partial(
                wind_stencil, grid, points=points[rows], wanted=vectors[name], angle=angle
            )
            both = [turn(stencil(v, rows), stored=x) for v, x in zip(winds, "xy", strict=True)]
            parts.append(Part(rows, {name: Stencil(*map(np.hstack, zip(*both, strict=True)))}))
            continue
        if name in variables:
            parts.append(Part(rows, {name: stencil(name, rows)}))
            continue
        if name in WINDS:
            raise InputError(f"{name} needs `observation_operator(..., winds=(u, v))`")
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
    node, weight = level_stencil(levels, wanted)
    if len(outside := np.flatnonzero(np.isnan(weight[:, 0]))):
        raise InputError(
            f"observation {rows[outside[0]]} of {variable} needs a level from {levels.min():g} to "
            f"{levels.max():g}, or within the layers of those, got {wanted[outside[0]]:g}"
        )
    return Stencil(index[node], weight)


def _in_columns(
    observations: Observations,
    fields: Sequence[Field],
    variable: str,
    rows: Array,
    across: Stencil,
    columns: Array,
) -> Stencil:
    """A variable with one field, such as one at the surface, is read whatever the level."""
    index, size = np.flatnonzero([field.variable == variable for field in fields]), columns.shape[1]
    if len(index) == 1:
        return Stencil(across.index + index[0] * size, across.weight)
    wanted = np.full(len(rows), np.nan) if observations.level is None else observations.level[rows]
    levels = columns[index, across.index[:, :, None]]
    node, weight = column_stencil(across, levels, wanted, size)
    if len(outside := np.flatnonzero(np.isnan(weight[:, 0]))):
        raise InputError(
            f"observation {rows[outside[0]]} of {variable} needs a level within all the columns "
            f"around it, got {wanted[outside[0]]:g}"
        )
    return Stencil(index[node // size] * size + node % size, weight)


def _checked_columns(levels: ArrayLike, fields: Sequence[Field], grid: Grid) -> Array:
    values, shape = real_array("levels", levels), (len(fields), *grid.shape)
    if values.shape != shape:
        raise InputError(f"levels must be (field, *grid.shape) = {shape}, got {values.shape}")
    return values.reshape(len(fields), grid.size)


def _wind_directions(
    winds: tuple[str, str] | None, angle: ArrayLike | None, variables: list[str]
) -> dict[str, str]:
    """The observed variables that are components towards the east or the north."""
    if winds is None:
        if angle is not None:
            raise InputError("angle needs winds, the names of the two components")
        return {}
    if isinstance(winds, str) or len(winds) != 2 or winds[0] == winds[1]:
        raise InputError(f"winds must name two variables, got {winds!r}")
    for name in winds:
        one_of("a variable in winds", name, variables)
    return WINDS | (dict(zip(winds, WINDS.values(), strict=True)) if angle is None else {})


def _source(fields: Sequence[Field], standard_name: str, user: str) -> Field:
    found = {f.variable: f for f in fields if letters(f.variable) in USUAL_NAMES[standard_name]}
    if len(found) != 1:
        raise InputError(
            f"{user} needs one variable named like {USUAL_NAMES[standard_name][0]!r}, but there "
            f"is {' and '.join(found) or 'none'}"
        )
    return found.popitem()[1]
