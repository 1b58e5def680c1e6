"""Pieces of figures that the three global studies share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from speedy_studies.scores import history

from letkf_core.plotting.style import DIVERGING


def centred(fields: Iterable[xr.DataArray], percentile: float = 100) -> dict[str, Any]:
    """One diverging colour scale for all of `fields`, with white at zero."""
    sizes = np.abs(np.concatenate([field.to_numpy().ravel() for field in fields]))
    sizes = sizes[np.isfinite(sizes)]
    limit = (np.percentile(sizes, percentile) if len(sizes) else 0) or 1.0
    return {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}


def labelled(label: str, store: xr.Dataset, case: int = 0) -> str:
    return label + (" (diverged)" if store["diverged_at"].isel(case=case).notnull().any() else "")


def time_axis(axes: Axes, branch: xr.Dataset) -> None:
    """Days from just before `branch` leaves its control, with the scored period shaded."""
    days = history(branch, str(branch["field"][0].item()))["day"].to_numpy()
    cycle = days[0] / int(branch["cycle"][0])
    axes.axvspan(int(branch["burn_in"].max()) * cycle, days[-1], color="0.94", zorder=0)
    axes.set(xlim=(days[0] - cycle, days[-1]), xlabel="Day (shaded: scored)")


def log_errors(axis: Any) -> None:
    """A logarithmic axis with plain numbers."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def shared_legend(figure: Figure, columns: int) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    below: Any = "outside lower center"
    figure.legend(entries.values(), entries.keys(), loc=below, ncols=columns)
