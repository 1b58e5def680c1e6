"""All variables of an ensemble on its main grid, which is what targeting works on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.datasets.stacking import field_variables, stacked
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.stencils import horizontal_stencil
from letkf_core.io.ensembles.layout import Layout


class Fields(NamedTuple):
    grid: Grid
    members: Array  # (member, field, *grid)
    variables: Array
    levels: Array  # (field,) or (field, *grid)
    is_first: Array  # Whether a field is at the first time, or has none.
    is_last: Array


def on_one_grid(vertical: Vertical, layout: Layout) -> Fields:
    """Staggered variables are interpolated, and a moving grid stays where it is last."""
    columns, main = vertical.columns, layout.main
    pieces: list[tuple[Array, ...]] = []
    for part in layout.parts:
        members = stacked(columns.dataset, part)
        members = members.reshape(*members.shape[:2], -1)
        placed = vertical.of_fields(part)
        levels = placed.rows[placed.row_of]
        if part.main is not main:
            members = columns.carried(members, part.main, main)
            levels = columns.carried(levels, part.main, main) if levels.shape[1] > 1 else levels
        variables, first, last = field_variables(part), _at(part, np.min), _at(part, np.max)
        if not main.moves:
            pieces.append((members, levels, variables, first, last))
            continue
        for time in (0, -1):
            moved = (_in_last_frame(values, main.frames, time) for values in (members, levels))
            pieces.append((*moved, variables, first & (time == 0), last & (time != 0)))
    grid, (all_members, all_levels, *others) = main.frames[-1], zip(*pieces, strict=True)
    members = all_members[0] if len(pieces) == 1 else np.concatenate(all_members, axis=1)
    shape = grid.shape if any(levels.shape[1] > 1 for levels in all_levels) else ()
    levels = np.concatenate(
        [np.broadcast_to(a, (len(a), np.prod(shape, dtype=int))) for a in all_levels]
    )
    variables, first, last = map(np.concatenate, others)
    members = members.reshape(*members.shape[:2], *grid.shape)
    return Fields(grid, members, variables, levels.reshape(-1, *shape), first, last)


def _at(layout: Layout, pick: Callable[[Array], float]) -> Array:
    if layout.time is None:
        return np.ones(layout.fields, dtype=bool)
    times = layout.field_coordinate(layout.time)
    return np.asarray(np.isnan(times) | (times == pick(layout.time.values)))


def _in_last_frame(values: Array, frames: list[Grid], time: int) -> Array:
    """NaN where the frame of that time does not reach."""
    if values.shape[-1] == 1:
        return values
    frame = values.reshape(*values.shape[:-1], len(frames), -1)[..., time, :]
    return frame if time == -1 else horizontal_stencil(frames[time], frames[-1].points())(frame)
