"""Checks of the arrays that an ensemble analysis is given."""

import math
import warnings
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import AnalysisWarning, InputError, real_array
from letkf_core.filters.kernel.whitening import Departures, Network
from letkf_core.geometry.grid import Grid
from letkf_core.simd import kernel


def check_type(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, got {type(value).__name__}")


def fraction(name: str, value: Any) -> float:
    if not isinstance(value, (float, Real)) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be between 0 and 1, got {value!r}")
    return float(value)


def as_fields(
    name: str,
    ensemble: ArrayLike,
    grid_shape: tuple[int, ...],
    least_members: int = 1,
    keep_float32: bool = False,
) -> tuple[Array, tuple[int, ...]]:
    """`(member, ..., *grid_shape)` as `(member, field, point)`, and the shape of its fields."""
    members, axes = real_array(name, ensemble, keep_float32), len(grid_shape)
    if members.ndim <= axes or members.shape[-axes:] != grid_shape:
        raise InputError(
            f"{name} must be (member, ..., {', '.join(map(str, grid_shape))}) to match the grid, "
            f"got shape {members.shape}"
        )
    if len(members) < least_members:
        raise InputError(f"{name} needs at least {least_members} members, got {len(members)}")
    field_shape = members.shape[1:-axes]
    return members.reshape(len(members), math.prod(field_shape), math.prod(grid_shape)), field_shape


def checked_ensemble(
    ensemble: ArrayLike, grid_shape: tuple[int, ...]
) -> tuple[Array, tuple[int, ...]]:
    """`as_fields` of a background, ready for the kernel."""
    members, field_shape = as_fields("ensemble", ensemble, grid_shape, 2, keep_float32=True)
    return for_kernel(members), field_shape


def checked_departures(
    network: Network, background: Array, predicted: ArrayLike, value: ArrayLike | None
) -> tuple[Departures, Array]:
    """The departures and the predictions, with a warning if they cannot do their job."""
    count = len(network.order)
    predictions = real_array("predicted", predicted)
    if predictions.shape != (len(background), count):
        raise InputError(
            f"predicted must be (member, observation) = {(len(background), count)}, "
            f"got shape {predictions.shape}"
        )
    values = network.observations.value if value is None else real_array("value", value)
    if values.shape != (count,):
        raise InputError(f"value must have shape {(count,)}, got {values.shape}")
    predictions = for_kernel(predictions)
    departures = Departures.of(network, predictions, for_kernel(values))
    used = count - departures.unusable
    if used < count:
        _warn(
            f"left out {count - used} of {count} observations whose value or prediction is NaN or "
            f"infinite; the first is number {np.argmin(departures.usable)}"
        )
    if used and _members_are_identical(background.reshape(len(background), -1)):
        _warn("the ensemble has no spread, so the observations cannot change it")
    elif used and _members_are_identical(predictions):
        _warn("the predicted values have no spread, so the observations have no effect")
    return departures, predictions


def keep_inactive(
    analysis: Array, background: ArrayLike, grid: Grid, window: tuple[slice, ...] | None = None
) -> None:
    """Put the background back at the points of a window that are not active."""
    if grid.active is not None:
        np.copyto(analysis, background, where=~grid.active[tuple(window or ())])


def _warn(message: str) -> None:
    warnings.warn(message, AnalysisWarning, stacklevel=4)


def for_kernel(array: Array) -> Array:
    """A contiguous read-only view: the kernel cannot harm it, and is compiled for one type."""
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view


def _members_are_identical(members: Array) -> bool:
    """True if there is an unmasked value, and all members agree on every one."""
    if members.size == 0 or abs(members.item(0, 0) - members.item(1, 0)) > 0:
        return False
    return bool(_all_agree(members))


@kernel()
def _all_agree(members: Array) -> bool:
    seen = False
    for m in range(1, len(members)):
        for n in range(members.shape[1]):
            gap = abs(members[m, n] - members[0, n])
            if gap > 0:
                return False
            seen |= gap == 0
    return seen
