"""Pieces of figures that the three global studies share."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from speedy_studies.scores import history


def labelled(label: str, store: xr.Dataset, case: int = 0) -> str:
    return label + (" (diverged)" if store["diverged_at"].isel(case=case).notnull().any() else "")


def time_axis(axes: Axes, branch: xr.Dataset) -> None:
    """Days from just before `branch` leaves its control, with the scored period shaded."""
    days = history(branch, str(branch["field"][0].item()))["day"].to_numpy()
    cycle = days[0] / int(branch["cycle"][0])
    axes.axvspan(int(branch["burn_in"].max()) * cycle, days[-1], color="0.94", zorder=0)
    axes.set(xlim=(days[0] - cycle, days[-1]), xlabel="Day (shaded: scored)")


def shared_legend(figure: Figure, columns: int) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)
