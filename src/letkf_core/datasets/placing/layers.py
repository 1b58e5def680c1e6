"""Where the top and bottom layers end, and which of them touches the surface."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.placing.columns import Columns, metric
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.levels.levels import Levels

# Fixed levels in the air are no layers, and the temperature changes by a degree within this.
_THICKEST = {"pressure": 0.025, "height": 200.0}
_SHALLOW = 10.0  # m. A single level above this depth stands for the sea's top layer.


def layer_bounds(levels: Levels, kind: str, values: Array, ends: list[Array]) -> Array:
    """`(..., 2)` for the columns `(..., level)`, given those `ends` `(..., 1)` that are known."""
    rising = np.sort(values, axis=-1)  # NaN comes last.
    last = (np.count_nonzero(~np.isnan(rising), axis=-1, keepdims=True) - 1).clip(0)
    places = [0 * last, np.minimum(last, 1), (last - 1).clip(0), last]
    low, second, before_last, high = (np.take_along_axis(rising, i, axis=-1) for i in places)
    steps = [second - low, high - before_last]
    is_fixed = bool(levels.axis.kind) or not kind
    thickest = _THICKEST.get(kind, np.inf) if is_fixed else np.inf
    if not kind and (levels.axis.values % 1 == 0).all():
        thickest = 0.0  # The levels are only numbered.
    lowest, highest = (
        low - np.minimum(steps[0] / 2, thickest),
        high + np.minimum(steps[1] / 2, thickest),
    )
    if is_fixed and kind == "depth":
        steps[0], ends = np.maximum(steps[0], _SHALLOW), [np.zeros(1)]
    # A file may hold only some levels, so that its last one lies far from the ground.
    for end in ends:
        lowest = np.where((end <= low) & (low - end <= steps[0]), end, lowest)
        highest = np.where((end >= high) & (end - high <= steps[1]), end, highest)
    if is_fixed and levels.bounds is not None:
        size = levels.level_means[1] if kind and levels.level_means else 1.0
        stated = metric(kind, np.multiply(levels.bounds, size))
        lowest, highest = np.minimum(low, stated.min()), np.maximum(high, stated.max())
    return np.concatenate([lowest, highest], axis=-1)


def surface_index(columns: Columns, levels: Levels, grid: Horizontal) -> int:
    """The level that is nearest to the ground, or to the surface of the sea."""
    if not (kinds := [kind for kind in levels.scales if kind != "named"]):
        values = levels.axis.values
        return int(np.argmax(values) if levels.upward is False else np.argmin(values))
    values = columns.profile(levels, kinds[0], grid).levels[0]
    column = values[:, np.argmax(np.isfinite(values).sum(axis=0))]
    return int(np.nanargmax(column) if kinds[0] == "pressure" else np.nanargmin(column))
