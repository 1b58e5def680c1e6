"""The region over which Yang et al. score the data void."""

import xarray as xr
from channel.cases import PV, Case
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

X, Y = (23, 41), (12, 22)


def void_squares(case: Case) -> xr.DataArray:
    """The mean squared analysis error of potential vorticity there, `(run, cycle)`."""
    cycles = case.data["cycle"].to_numpy()
    where = {"snapshot": cycles[cycles > case["burn_in"]], "snapshot_field": list(PV), **case.axes}
    error = case.recorded("analysis_mean", **where) - case.recorded("truth", **where)
    squares = error.sel(x=slice(*X), y=slice(*Y)).astype(float) ** 2
    return squares.mean(("snapshot_field", "y", "x")).rename(snapshot="cycle")


def outline_void(axes: Axes) -> None:
    corner, width, height = (X[0], Y[0]), X[1] - X[0], Y[1] - Y[0]
    axes.add_patch(Rectangle(corner, width, height, fill=False, linestyle="--", linewidth=1))
