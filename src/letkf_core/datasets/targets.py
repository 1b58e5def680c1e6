"""The next observing sites for a user's ensemble."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core import progress
from letkf_core.datasets.placing.columns import Columns
from letkf_core.datasets.placing.one_grid import on_one_grid
from letkf_core.datasets.placing.vertical import Vertical, chosen_coordinate
from letkf_core.datasets.rows import read_points, standard_name
from letkf_core.datasets.stacking import (
    check_spread,
    checked_amounts,
    inverse_variances,
)
from letkf_core.diagnostics.targeting import Targeting
from letkf_core.errors import InputError, whole_number
from letkf_core.filters.method import Method
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.stencils import horizontal_stencil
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
    on_earth: Grid,
) -> pd.DataFrame:
    """`on_earth` has the same points as the layout, by latitude and longitude if it can."""
    whole_number("count", count)
    errors = checked_amounts("observe", observe, layout.names)
    weights = None if norm is None else checked_amounts("norm", norm, layout.names)
    coordinate = chosen_coordinate(layout, method["vertical"], _counts_labels(layout, method))
    vertical = Vertical(Columns(dataset, layout), coordinate)
    layout = layout.only(list({**errors, **weights} if weights else layout.names))
    grid, position = layout.main.frames[-1], None
    names = [standard_name(axis) for axis in layout.horizontal]
    if candidates is None:
        sites = pd.DataFrame(grid.points(), columns=names)
    else:
        sites = _candidates(candidates, layout, names)
        position = dict(zip(grid.names, sites[names].to_numpy().T, strict=True))
    targeting = Targeting(grid, count, candidates=position, min_distance=min_distance)
    fields = on_one_grid(vertical, layout)
    weights = weights or inverse_variances(fields.members, fields.variables, grid)
    check_spread(weights, layout)
    progress.advance("Choosing sites", 0, 1)
    chosen = targeting.by_analysis_spread(
        fields.members,
        np.where(fields.is_first, [errors.get(n, np.nan) for n in fields.variables], np.nan),
        localization=method["localization"],
        shortlist=shortlist,
        norm=fields.is_last * np.array([weights.get(name, 0.0) for name in fields.variables]),
        vertical=method["vertical"],
        levels=fields.levels,
        variables=fields.variables,
        coupling={k: v for k, v in (method["coupling"] or {}).items() if k in layout.names},
    )
    if len(chosen) < count:
        warn(f"found only {counted(len(chosen), 'site')}; the rest are masked or too close")
    table = sites.iloc[chosen].drop(columns="rank", errors="ignore").reset_index(drop=True)
    if candidates is None and on_earth is not layout.grid:
        table[["lat", "lon"]] = on_earth.points(chosen)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    table.attrs = {"norm": weights}
    return table


def _counts_labels(layout: Layout, method: Method) -> bool:
    """No table tells what the vertical radius is in, so its size has to."""
    if layout.level is None or method["vertical"] is None or layout.main.source:
        return False
    labels = np.sort(layout.level.values)
    spacing = np.median(np.diff(labels)) if len(labels) > 1 else np.inf
    return bool(spacing <= method["vertical"].reach <= np.ptp(labels))


def _candidates(table: Table, layout: Layout, names: list[str]) -> pd.DataFrame:
    """Those on the grid: their coordinates, and then their other columns."""
    headers, points = read_points(table, layout)
    for header, values in zip(headers, points.T, strict=True):
        table.check(header, np.isnan(values), "is missing, but every candidate needs a position")
    inside = ~np.isnan(horizontal_stencil(layout.main.frames[-1], points).weight).any(axis=1)
    if not inside.any():
        raise InputError(f"{table.source} has no candidate on the ensemble's grid")
    if not inside.all():
        warn(f"left out {np.sum(~inside):,} of {len(table):,} candidates outside the grid")
    others = table.cells.drop(columns=[*headers, *names], errors="ignore").reset_index(drop=True)
    return pd.concat([pd.DataFrame(points, columns=names), others], axis=1)[inside]
