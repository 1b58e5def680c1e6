"""How far observations lie from the background."""

import numpy as np

from letkf_core.arrays import Array


def departure_size(value: Array, predicted: Array, error_std: Array) -> Array:
    """Each departure from the mean prediction, in units of √(error_std² + spread²)."""
    with np.errstate(invalid="ignore"):
        spread = predicted.std(axis=0, ddof=1) if len(predicted) > 1 else 0.0
        size: Array = np.abs(value - predicted.mean(axis=0)) / np.hypot(spread, error_std)
    return size
