"""The report's figures, as PNG."""

import io
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from letkf_core.arrays import Array
from letkf_core.geometry.grid import Grid
from letkf_core.plotting.style import BLACK, BLUE, DIVERGING, GREEN, GREY, STYLE, VERMILION

_STYLE: dict[Any, Any] = STYLE | {"text.parse_math": False}  # A user's name is no formula.
_VERTICALS = {
    "pressure": "Pressure (hPa)",
    "height": "Height (m)",
    "depth": "Depth (m)",
    "level": "Level",
}
_CURVES = {
    "rms": ("RMS departure", VERMILION),
    "expected_rms": ("Expected", BLACK),
    "spread": ("Spread", BLUE),
    "bias": ("Bias", GREEN),
}
_MOST_TIMES = 100
_MOST_POINTS = 20_000
_LONG_NAMES = {"lon": "Longitude (°)", "lat": "Latitude (°)"}


def of_variable(
    by_time: pd.DataFrame, by_level: pd.DataFrame, ranks: pd.DataFrame, latest: pd.DataFrame
) -> bytes:
    """The panels for which there is something to show."""
    by_time = by_time.dropna(subset="time")
    by_level = by_level[(by_level["vertical"] != "") & (by_level["used"] > 0)]
    if len(by_level):
        by_level = by_level[by_level["vertical"] == by_level["vertical"].mode()[0]]
    axes = ("lon", "lat") if latest["lat"].notna().any() else ("x", "y")
    latest = latest.dropna(subset=axes[0])
    panels = [
        (_in_time, by_time, len(by_time) > 1),
        (_counts, by_time, len(by_time) > 1),
        (_by_level, by_level, len(by_level) > 1),
        (_ranks, ranks, len(ranks) > 0),
        (lambda a, rows: _latest(a, rows, *axes), latest, len(latest) > 0),
    ]
    shown = [panel[:2] for panel in panels if panel[2]]
    columns = 2 if len(shown) == 4 else 3
    rows = max(-(-len(shown) // columns), 1)
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(11.5, 3.0 * rows))
        for n, (draw, table) in enumerate(shown):
            draw(figure.add_subplot(rows, columns, n + 1), table)
        return _png(figure)


def _in_time(axes: Axes, table: pd.DataFrame) -> None:
    together = -(-len(table) // _MOST_TIMES)
    group, weight = np.arange(len(table)) // together, table["used"]
    times = table["time"].groupby(group).mean()
    for name, (label, colour) in _CURVES.items():
        power = 1 if name == "bias" else 2
        total = (table[name] ** power * weight).groupby(group).sum(min_count=1)
        mean = total / weight.groupby(group).sum()
        axes.plot(times, mean ** (1 / power), ".-", color=colour, label=label, markersize=3)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.legend(ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.2), columnspacing=0.8)
    axes.set(title="By time" + (f", in groups of {together}" if together > 1 else ""))
    axes.set(ylabel="In the variable's units")
    _time_axis(axes, table["time"])


def _counts(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot(table["time"], table["given"], color=GREY, linewidth=3, alpha=0.5, label="Given")
    axes.plot(table["time"], table["used"], color=BLUE, label="Used")
    axes.legend(ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.2))
    axes.set(title="Counts", ylabel="Observations", ylim=(0, 1.1 * table["given"].max()))
    _time_axis(axes, table["time"])


def _time_axis(axes: Axes, times: pd.Series) -> None:
    axes.set_xlabel("Time")
    if times.dtype.kind == "M":
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _by_level(axes: Axes, table: pd.DataFrame) -> None:
    for name, (label, colour) in _CURVES.items():
        axes.plot(table[name], table["level"], ".-", color=colour, label=label)
    axes.axvline(0, color=GREY, linewidth=0.5)
    axes.legend(ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.2), columnspacing=0.8)
    vertical = table["vertical"].iloc[0]
    axes.set(title="By level", xlabel="In the variable's units", ylabel=_VERTICALS[vertical])
    axes.yaxis.set_inverted(vertical in ("pressure", "depth"))


def _ranks(axes: Axes, table: pd.DataFrame) -> None:
    members = table.groupby("members")["count"].sum().idxmax()
    table = table[table["members"] == members]
    axes.bar(table["rank"] + (members == 0), table["count"], width=0.9, color=BLUE)
    axes.axhline(table["count"].mean(), color=BLACK, linestyle="--", linewidth=1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    label = "Members below the observation" if members else "Tenth of the normal distribution"
    axes.set(title="Rank histogram", xlabel=label, ylabel="Observations")


def _latest(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    """Increments where the analysis is known, and else departures; the mean at each position."""
    has_analysis = rows["analysis_departure"].notna().any()
    values = rows["background_departure"] - (rows["analysis_departure"] if has_analysis else 0)
    axes.set_title(f"Mean of the latest {'increments' if has_analysis else 'departures'}")
    names = [x, y] if rows[y].notna().any() else [x]
    mean = values.groupby([rows[name] for name in names]).mean().dropna()
    position = {name: mean.index.get_level_values(name).to_numpy() for name in names}
    _field(axes, position, mean.to_numpy(), signed=True, size=14)


def of_increments(increments: Mapping[str, tuple[Grid, Array, Array]]) -> bytes:
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(11.5, 3.0 * len(increments)))
        panels = figure.subplots(len(increments), 2, squeeze=False)
        for pair, (name, (grid, *fields)) in zip(panels, increments.items(), strict=True):
            for axes, what, values in zip(pair, ("Mean", "RMS"), fields, strict=True):
                axes.set_title(f"{what} increment of {name}")
                _on_grid(axes, grid, values, signed=what == "Mean")
        return _png(figure)


def _on_grid(axes: Axes, grid: Grid, values: Array, signed: bool) -> None:
    names = ("lon", "lat") if grid.spherical else grid.names[::-1]
    if grid.rectilinear and len(names) == 2:
        x, y = (grid.position[name] for name in names)
        axes.figure.colorbar(axes.pcolormesh(x, y, values, **_colours(values, signed)))
        axes.set(xlabel=_LONG_NAMES.get(names[0], names[0]))
        axes.set(ylabel=_LONG_NAMES.get(names[1], names[1]))
    else:
        some = slice(None, None, -(-grid.size // _MOST_POINTS))
        position = {name: grid.position[name].ravel()[some] for name in names}
        size = float(np.clip(40_000 / grid.size, 3, 40))
        _field(axes, position, values.ravel()[some], signed, size)


def _field(
    axes: Axes, position: dict[str, Array], values: Array, signed: bool, size: float
) -> None:
    (x, along), *others = position.items()
    axes.set_xlabel(_LONG_NAMES.get(x, x))
    if not others:
        axes.plot(along, values, "o", color=BLUE)
        axes.axhline(0, color=GREY, linewidth=0.5)
        axes.set_ylabel("In the variable's units")
        return
    y, across = others[0]
    edge = {"edgecolors": GREY, "linewidths": 0.2 if len(values) <= 3000 else 0}
    style: dict[str, Any] = _colours(values, signed) | edge
    axes.figure.colorbar(axes.scatter(along, across, size, values, **style))
    axes.set_ylabel(_LONG_NAMES.get(y, y))


def _colours(values: Array, signed: bool) -> dict[str, Any]:
    known = np.abs(values[np.isfinite(values)])
    top = (np.quantile(known, 0.99) or known.max() or 1.0) if len(known) else 1.0
    return {"cmap": DIVERGING, "vmin": -top, "vmax": top} if signed else {"vmin": 0, "vmax": top}


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    return content.getvalue()
