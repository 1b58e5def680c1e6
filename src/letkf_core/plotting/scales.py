"""Colour scales and axes for errors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from letkf_core.plotting.style import DIVERGING


def reach(fields: Iterable[ArrayLike], percentile: float = 99.5) -> float:
    """A size that all but the most extreme values stay within. Zeros and NaN do not count."""
    sizes = np.abs(np.concatenate([np.ravel(field) for field in fields]))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.percentile(sizes, percentile)) if len(sizes) else 1.0


def centred(fields: Iterable[ArrayLike], percentile: float = 99.5) -> dict[str, Any]:
    """One diverging colour scale for all of `fields`, with white at zero."""
    limit = reach(fields, percentile)
    return {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}


def log_errors(axis: Any) -> None:
    """A logarithmic axis that keeps plain labels, also over less than a decade."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())
