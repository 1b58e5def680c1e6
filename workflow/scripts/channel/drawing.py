"""Maps of the channel, and the tables behind its figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from letkf_core.plotting.scales import reach
from letkf_core.plotting.style import BLACK

PV_ERROR = "RMS error of PV (non-dimensional)"


def panels(rows: int, columns: int, size: tuple[float, float], **share: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=size)
    return figure, figure.subplots(rows, columns, **share)


def title(axes: Axes, number: int, text: str) -> None:
    axes.set_title(f"({chr(ord('a') + number)}) {text}", loc="left", fontsize=9)


def map_axes(axes: Axes) -> None:
    axes.set(xlabel="x (grid points)", ylabel="y (grid points)", aspect="equal")
    axes.spines[:].set_visible(True)


def shade(axes: Axes, field: xr.DataArray, **style: Any) -> Any:
    map_axes(axes)
    axes.label_outer()
    return axes.pcolormesh(field["x"], field["y"], field, rasterized=True, **style)


def contour(axes: Axes, field: xr.DataArray, colour: str = BLACK) -> str:
    """Contour both signs, and return a note of the levels."""
    step = float(f"{reach([field]) / 3:.1g}")
    if np.isfinite(field).any():
        levels = step * np.array([-4, -2, -1, 1, 2, 4])
        axes.contour(field["x"], field["y"], field, levels, colors=colour, linewidths=0.7)
    return f"contours at ±1, 2 and 4 × {step:g}"


def stations(observations: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({axis: observations[axis].to_numpy() for axis in "xy"}).drop_duplicates()


def side_by_side(arrays: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """A column for each array, after the columns of the coordinates that they share."""
    columns = {name: values.to_series() for name, values in arrays.items()}
    return pd.DataFrame(columns).reset_index()
