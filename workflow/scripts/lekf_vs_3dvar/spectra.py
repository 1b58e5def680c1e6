"""The three spectra of Figure 6."""

import numpy as np
import xarray as xr
from channel.cases import MID_LEVEL_PV, Case
from channel.spectra import LAST_WHOLE_BAND, power

# The fields whose squares add up to each quantity, their factor, and the units.
QUANTITIES = {
    "Potential enstrophy": ([MID_LEVEL_PV], 0.5, "non-dimensional"),
    "Kinetic energy": (["u@3", "v@3"], 0.5, "m²/s²"),
    "Squared streamfunction": (["psi@3"], 1.0, "non-dimensional"),
}


def quantity_power(case: Case, kind: str, quantity: str) -> xr.DataArray:
    """`(run, cycle, wavenumber)`, without the mean over the channel."""
    fields, factor, _ = QUANTITIES[quantity]
    parts = [factor * power(case, kind, field) for field in fields]
    total = sum(parts[1:], parts[0]).rename(spectrum_cycle="cycle")
    return total.sel(wavenumber=slice(np.finfo(float).tiny, LAST_WHOLE_BAND))
