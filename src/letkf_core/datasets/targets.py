"""The next observing sites for a user's ensemble."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.datasets.rows import read_points, standard_name
from letkf_core.datasets.sampling import horizontal_stencil
from letkf_core.datasets.stacking import (
    checked_amounts,
    field_variables,
    inverse_variances,
    per_field,
    restricted,
    stacked,
)
from letkf_core.diagnostics.targeting import Targeting
from letkf_core.errors import InputError, whole_number
from letkf_core.filters.method import Method
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.tables.table import Table
from letkf_core.io.warning import warn


def target_table(
    dataset: xr.Dataset,
    layout: Layout,
    observe: Mapping[str, float],
    method: Method,
    count: int,
    candidates: Table | None,
    min_distance: float,
    shortlist: int,
    norm: Mapping[str, float] | None,
) -> pd.DataFrame:
    whole_number("count", count)
    errors = checked_amounts("observe", observe, layout.names)
    weights = None if norm is None else checked_amounts("norm", norm, layout.names)
    layout = restricted(layout, list({**errors, **weights} if weights else layout.names))
    names = [standard_name(axis) for axis in layout.horizontal]
    if candidates is None:
        sites = pd.DataFrame(layout.grid.points(), columns=names)
    else:
        sites = _candidates(candidates, layout, names)
    position = dict(zip(layout.grid.names, sites[names].to_numpy().T, strict=True))
    if layout.grid.spherical:
        # `Targeting` does not reach across the pole, so a site there is tried on the last row.
        rows = layout.grid.axes["lat"]
        position["lat"] = position["lat"].clip(rows.min(), rows.max())
    targeting = Targeting(layout.grid, count, candidates=position, min_distance=min_distance)
    members = stacked(dataset, layout)
    weights = weights or inverse_variances(members, layout)
    progress.advance("Choosing sites", 0, 1)
    chosen = targeting.by_analysis_spread(
        members,
        np.where(_at_time(layout, np.min), per_field(layout, errors, np.nan), np.nan),
        localization=method["localization"],
        shortlist=shortlist,
        norm=per_field(layout, weights, 0.0) * _at_time(layout, np.max),
        vertical=method["vertical"],
        levels=layout.field_levels(),
        variables=field_variables(layout),
        coupling={k: v for k, v in (method["coupling"] or {}).items() if k in layout.names},
    )
    if len(chosen) < count:
        warn(f"found only {counted(len(chosen), 'site')}; the rest are masked or too close")
    table = sites.iloc[chosen].drop(columns="rank", errors="ignore").reset_index(drop=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    table.attrs = {"norm": weights}
    return table


def _at_time(layout: Layout, pick: Callable[[Array], float]) -> Array:
    """Which fields are at the first or last time, or have none."""
    if layout.time is None:
        return np.ones(layout.fields, dtype=bool)
    times = layout.field_coordinate(layout.time)
    return np.asarray(np.isnan(times) | (times == pick(layout.time.values)))


def _candidates(table: Table, layout: Layout, names: list[str]) -> pd.DataFrame:
    """Those on the grid: their coordinates, and then their other columns."""
    headers, points = read_points(table, layout)
    for header, values in zip(headers, points.T, strict=True):
        table.check(header, np.isnan(values), "is missing, but every candidate needs a position")
    inside = ~np.isnan(horizontal_stencil(layout.grid, points).weight).any(axis=1)
    if not inside.any():
        raise InputError(f"{table.source} has no candidate on the ensemble's grid")
    if not inside.all():
        warn(f"left out {np.sum(~inside):,} of {len(table):,} candidates outside the grid")
    others = table.cells.drop(columns=[*headers, *names], errors="ignore").reset_index(drop=True)
    return pd.concat([pd.DataFrame(points, columns=names), others], axis=1)[inside]
