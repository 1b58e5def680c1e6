"""The picture of `letkf analyse --plot`: increment, spread and departures."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from letkf_core.arrays import Array
from letkf_core.io.ensembles.layout import Layout
from letkf_core.plotting.raster import Raster
from letkf_core.plotting.style import BLACK, BLUE, DIVERGING, GREY, STYLE

MAX_ROWS = 4
MAX_MARKED_SITES = 1500


def draw(
    path: Path, before: xr.Dataset, after: xr.Dataset, layout: Layout, departures: pd.DataFrame
) -> None:
    """A row for each of the most observed variables, on its most observed level, at the last time.

    `departures` has the used observations' `variable`, index of the `level`, position,
    `background_departure` and `analysis_departure`.
    """
    observed = list(departures["variable"].value_counts().index)
    names = [name for name in dict.fromkeys([*observed, *layout.names]) if name in layout.names]
    # Quantities that are no variable, such as relative humidity, fill the spare last panels.
    derived = [name for name in observed if name not in layout.names]
    rows = min(max(len(names), len(observed)), MAX_ROWS)
    with mpl.rc_context(STYLE | {"text.parse_math": False}):
        figure = Figure(figsize=(14, 2.3 * rows + 0.2))
        panels = figure.subplots(rows, 4, squeeze=False, width_ratios=(3, 3, 3, 2))
        for row, (*maps, last) in enumerate(panels):
            name = names[row] if row < len(names) else None
            if name is None:
                for axes in maps:
                    axes.set_axis_off()
            else:
                _fields(maps, before[name], after[name], layout, departures)
            quantity = name if name in observed else (derived.pop(0) if derived else None)
            if quantity is None:
                last.set_axis_off()
            else:
                label = _label(before[name]) if quantity == name else quantity
                _histogram(last, departures[departures["variable"] == quantity], label)
        figure.savefig(path)


def _fields(
    panels: list[Axes],
    before: xr.DataArray,
    after: xr.DataArray,
    layout: Layout,
    departures: pd.DataFrame,
) -> None:
    name, index, where = str(before.name), dict.fromkeys(layout.between[str(before.name)], -1), ""
    layout = layout.on(name)
    if (levels := layout.levels.get(name)) is not None and (level := levels.axis).dim in index:
        own = departures["level"][departures["variable"] == name].dropna()
        given = (own if len(own) else departures["level"].dropna()).to_numpy(dtype=int)
        chosen = min(int(np.bincount(given, minlength=1).argmax()), len(level.values) - 1)
        index[str(level.dim)], value = chosen, f"{level.values[chosen]:g}"
        where = (
            f" at {value} {level.units}"
            if level.kind and level.units
            else f" at {level.dim} {value}"
        )
    if layout.main.moves:
        index[layout.dims[0]] = -1
    dims = [dim for dim in layout.dims if dim not in index]
    old, new = (
        layout.rolled(a.variable.isel(index)).transpose(layout.member, *dims).values
        for a in (before, after)
    )
    raster = Raster(layout.main)
    increment = new.mean(axis=0, dtype=float) - old.mean(axis=0, dtype=float)
    spreads = [members.std(axis=0, ddof=1, dtype=float) for members in (old, new)]
    largest, widest = _limit(np.abs(increment)), _limit(spreads[0])
    titles = "Mean increment", "Background spread", "Analysis spread"
    for axes, title, values in zip(panels, titles, [increment, *spreads], strict=True):
        axes.set_title(f"{title} of {before.name}{where}")
        limits = (-largest, largest) if values is increment else (0, widest)
        colours = DIVERGING if values is increment else None
        image = _field(axes, raster, raster.of(values), limits, colours, _label(before))
        if image is not None and axes is not panels[1]:
            extend = "both" if values is increment else "max"
            axes.figure.colorbar(image, ax=axes, label=_label(before), extend=extend)
    sites = departures[list(layout.grid.names)].drop_duplicates().to_numpy(dtype=float, copy=True)
    if len(sites) <= MAX_MARKED_SITES:
        if layout.grid.spherical:
            middle = raster.along[1].mean()
            sites[:, 1] -= 360 * np.round((sites[:, 1] - middle) / 360)
        y = sites[:, 0] if sites.shape[1] == 2 else np.zeros(len(sites))
        panels[0].plot(sites[:, -1], y, ".", color=BLACK, markersize=1.5)


def _field(
    axes: Axes,
    raster: Raster,
    values: Array,
    limits: tuple[float, float],
    colours: str | None,
    label: str,
) -> Any:
    along, labels = raster.along, raster.labels
    axes.set_xlabel(labels[-1])
    if values.ndim == 1:
        axes.plot(along[0], values)
        axes.set(ylabel=label, ylim=np.multiply(limits, 1.2))
        return None
    axes.set(ylabel=labels[0], facecolor="0.8")
    low, high = limits
    return axes.pcolormesh(*along[::-1], values, vmin=low, vmax=high, cmap=colours, rasterized=True)


def _histogram(axes: Axes, departures: pd.DataFrame, label: str) -> None:
    columns = departures[["background_departure", "analysis_departure"]]
    reach = _limit(np.abs(columns.to_numpy()))
    for (_, values), name, colour in zip(
        columns.items(), ("O−B", "O−A"), (GREY, BLUE), strict=True
    ):
        legend = f"{name}, rms {np.sqrt(np.mean(values**2)):.3g}"
        axes.hist(values, 25, range=(-reach, reach), histtype="step", color=colour, label=legend)
    axes.set(title="Departures, all levels", xlabel=label, ylabel="Observations")
    axes.margins(y=0.4)
    axes.legend(loc="upper left")


def _limit(values: Array) -> float:
    """A range that a few extreme values cannot stretch."""
    finite = values[np.isfinite(values)]
    return float(np.percentile(finite, 99.8) or finite.max() or 1.0) if finite.size else 1.0


def _label(array: xr.DataArray) -> str:
    units = array.attrs.get("units")
    return f"{array.name} ({units})" if units else str(array.name)
