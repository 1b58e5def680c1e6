"""Global maps and latitude-height sections. Coastlines come from SPEEDY's land mask."""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from letkf_core.arrays import Array
from letkf_core.models.speedy.model import land_fraction

_land_fraction = cache(land_fraction)


def world(axes: Axes) -> None:
    """Make `axes` a latitude-longitude map with coastlines, from Greenwich eastwards."""
    grid, land = _land_fraction()
    lon, land = _closed(grid.axes["lon"], land)
    axes.contour(lon, grid.axes["lat"], land, [0.5], colors="0.25", linewidths=0.5, zorder=2)
    axes.set(xlim=(0, 360), ylim=(-90, 90), aspect="equal")
    axes.set_xticks([0, 90, 180, 270], ["0°", "90°E", "180°", "90°W"])
    axes.set_yticks(*_latitude_ticks())
    axes.grid(False)


def shade_map(axes: Axes, field: xr.DataArray, **style: Any) -> Any:
    """Shade a `(lat, lon)` field on a map, and return what a colour bar needs."""
    world(axes)
    lon, values = _closed(field["lon"].values, field.transpose("lat", "lon").values)
    return axes.pcolormesh(lon, field["lat"], values, shading="nearest", rasterized=True, **style)


def contour_map(axes: Axes, field: xr.DataArray, levels: Array, **style: Any) -> Any:
    """Contour a `(lat, lon)` field, dashed where it is negative."""
    lon, values = _closed(field["lon"].values, field.transpose("lat", "lon").values)
    return axes.contour(lon, field["lat"], values, levels, **{"colors": "black", **style})


def shade_section(axes: Axes, field: xr.DataArray, **style: Any) -> Any:
    """Shade a `(level, lat)` field, with the ground at the bottom."""
    field = field.transpose("level", "lat")
    shading = axes.pcolormesh(
        field["lat"], field["level"], field, shading="nearest", rasterized=True, **style
    )
    axes.set_xticks(*_latitude_ticks())
    axes.set(xlim=(-90, 90), xlabel="Latitude")
    level_axis(axes, field["level"].values)
    axes.grid(False)
    return shading


def level_axis(axes: Axes, levels: Array) -> None:
    """Put the model's levels on the y axis, with the ground at the bottom."""
    axes.set(ylim=(1000, max(min(levels) - 70, 0)), yticks=levels, ylabel="Level, 1000 σ (≈ hPa)")


def _latitude_ticks() -> tuple[list[int], list[str]]:
    return [-60, -30, 0, 30, 60], ["60°S", "30°S", "0°", "30°N", "60°N"]


def _closed(lon: Array, values: Array) -> tuple[Array, Array]:
    """Repeat the first meridian at 360°, so that the map has no gap at its seam."""
    return np.append(lon, lon[0] + 360), np.concatenate([values, values[:, :1]], axis=1)
