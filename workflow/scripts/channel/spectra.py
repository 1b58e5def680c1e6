"""The spectra that an experiment recorded."""

import numpy as np
import xarray as xr
from channel.cases import Case
from matplotlib.axes import Axes

from letkf_core.models.qg.spectra import global_wavenumbers

# Beyond this, a band holds only the modes in the corner of the spectral plane.
LAST_WHOLE_BAND = 80


def power(case: Case, name: str, field: str | None = None) -> xr.DataArray:
    """`(run, spectrum_cycle, wavenumber)` of `field`; the weights have no field."""
    cycles = case.data["cycle"].to_numpy()
    due = (cycles > case["burn_in"]) & (cycles % case["diagnostics.spectra.every"] == 0)
    shape = tuple(len(axis) for axis in case.axes.values())
    where = {"spectrum_cycle": cycles[due], "wavenumber": global_wavenumbers(shape)}
    if field is None:
        return case.recorded(f"{name}_power", **where)
    recorded = case.recorded(f"{name}_power", spectrum_field=[field], **where)
    return recorded.isel(spectrum_field=0, drop=True)


def mean_power(case: Case, name: str, field: str | None = None) -> xr.DataArray:
    mean = power(case, name, field).mean(("run", "spectrum_cycle"))
    return mean.sel(wavenumber=slice(np.finfo(float).tiny, LAST_WHOLE_BAND))


def spectrum_axes(axes: Axes, ylabel: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel="Global wavenumber", ylabel=ylabel)
    axes.set_xticks([3, 5, 10, 20, 40, 80], ["3", "5", "10", "20", "40", "80"])
    axes.set_xticks([], minor=True)
