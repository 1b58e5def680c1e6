"""What a study's functions take, and what those of its figures return."""

from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

if TYPE_CHECKING:  # Claims and tables need no matplotlib.
    from matplotlib.figure import Figure

Stores = dict[str, xr.Dataset]
Exhibit = tuple["Figure", pd.DataFrame]
