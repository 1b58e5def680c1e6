"""How a model's file is understood, as lines for `letkf inspect`."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.datasets.placing.columns import Columns
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.levels.levels import UNITS, Levels


def describe(dataset: xr.Dataset, layout: Layout) -> list[str]:
    grids = [part.main for part in layout.parts]
    levels = [layout.levels[name] for name in layout.names if name in layout.levels]
    levels = sorted(dict.fromkeys(levels), key=lambda one: one is not layout.vertical)
    lines = [f"Members: {layout.members} ({layout.member})"]
    if layout.member not in dataset.dims:
        lines = ["Members: none; this is one state, so give a file like it for each member"]
    lines += [f"Grid {n}: {grid.describe()}; {_extent(grid)}" for n, grid in enumerate(grids, 1)]
    columns = Columns(dataset, layout)
    for n, one in enumerate(levels, 1):
        lines.append(f"Levels {n}: {one.describe()}; {_range(columns, one)}")
        lines += [f"  but {one.fault}"] * bool(one.fault)
    if (time := layout.time) is not None:
        first, *later = time.moments()
        span = f"{first} to {later[-1]}" if later else first
        calendar = f", {time.origin.calendar} calendar" if hasattr(time.origin, "calendar") else ""
        lines.append(f"Times: {len(time.values):,} ({time.name}{calendar}); {span}")
    winds = {
        name: f"along the grid's {axis}" if vector.along_grid else direction
        for vector in layout.vectors
        for name, axis, direction in ((vector.x, "x", "eastward"), (vector.y, "y", "northward"))
    }
    table = pd.DataFrame(
        {
            "variable": name,
            "units": str(dataset.variables[name].attrs.get("units", "")),
            "grid": grids.index(layout.grids[name]) + 1,
            "levels": levels.index(layout.levels[name]) + 1
            if name in layout.levels
            else "surface"
            if name in layout.surface
            else "none",
            "direction": winds.get(name, ""),
        }
        for name in layout.names
    )
    lines += table.loc[:, (table != "").any()].to_string(index=False).split("\n")
    return [*lines, f"A table needs the columns {'; '.join(_columns(layout))}"]


def _extent(horizontal: Horizontal) -> str:
    points = horizontal.grid.points()
    ends = zip(horizontal.axes, np.nanmin(points, axis=0), np.nanmax(points, axis=0), strict=True)
    text = ", ".join(
        f"{(a.aliases or [a.name])[0]} {low:.5g} to {high:.5g}" for a, low, high in ends
    )
    return f"{text}; but {horizontal.fault}" if horizontal.fault else text


def _range(columns: Columns, levels: Levels) -> str:
    axis = levels.axis
    texts = []
    if axis.kind or levels.level_means is None:
        texts.append(f"level {axis.values.min():g} to {axis.values.max():g} {axis.units}".strip())
    for kind, scale in levels.scales.items() if not axis.kind else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            values = scale.values(columns.read).values
            low, high = np.nanmin(values), np.nanmax(values)
        name = kind if kind in UNITS else scale.source
        texts.append(f"{name} {low:.5g} to {high:.5g} {UNITS.get(kind, axis.units)}".strip())
    return ", ".join(texts)


def _columns(layout: Layout) -> list[str]:
    def position(of: Layout) -> str:
        names = ", ".join((axis.aliases or [axis.name])[0] for axis in of.horizontal)
        return f"{names} (radius in {of.distance_units or 'their units'})"

    ways = dict.fromkeys(map(position, (layout, layout.in_own_coordinates())))
    needed = ["variable, value, error_std", " or ".join(ways)]
    if (main := layout.vertical) is not None and len(main.axis.values) > 1:
        kinds = [f"{kind} ({UNITS[kind]})" for kind in main.scales if kind in UNITS]
        needed.append(" or ".join([*kinds, "level"]))
    return needed + ["time"] * (layout.time is not None and len(layout.time.values) > 1)
