"""The tangent linear and the adjoint of one RK4 step of `Lorenz96`.

`states` are those at the start of the step. All arrays have the variables on their last axis.
"""

from typing import TYPE_CHECKING

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError

if TYPE_CHECKING:
    from letkf_core.models.lorenz96.model import Lorenz96

# For each stage: how far along the previous slope it lies, and its share of the step.
STAGES = ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))


def tangent_linear(model: "Lorenz96", states: Array, perturbations: Array) -> Array:
    """M δx: the perturbations one step later."""
    _check(model, states, "perturbations", perturbations)
    result, slope = np.asarray(perturbations, dtype=float), np.zeros(model.size)
    for x, (reach, share) in zip(_stage_states(model, states), STAGES, strict=True):
        dx = perturbations + reach * model.time_step * slope
        slope = (
            (_at(dx, 1) - _at(dx, -2)) * _at(x, -1) + (_at(x, 1) - _at(x, -2)) * _at(dx, -1) - dx
        )
        result = result + share * model.time_step * slope
    return result


def adjoint(model: "Lorenz96", states: Array, gradients: Array) -> Array:
    """Mᵀ g: from gradients with respect to the end of the step to those at its start."""
    _check(model, states, "gradients", gradients)
    result, from_later = np.asarray(gradients, dtype=float), np.zeros(model.size)
    for x, (reach, share) in zip(_stage_states(model, states)[::-1], STAGES[::-1], strict=True):
        of_slope = share * model.time_step * gradients + from_later
        advected, sheared = of_slope * _at(x, -1), of_slope * (_at(x, 1) - _at(x, -2))
        of_stage = _at(advected, -1) - _at(advected, 2) + _at(sheared, 1) - of_slope
        result, from_later = result + of_stage, reach * model.time_step * of_stage
    return result


def _stage_states(model: "Lorenz96", states: Array) -> list[Array]:
    stages = [states]
    for reach, _ in STAGES[1:]:
        x = stages[-1]
        slope = (_at(x, 1) - _at(x, -2)) * _at(x, -1) - x + model.forcing
        stages.append(states + reach * model.time_step * slope)
    return stages


def _at(x: Array, offset: int) -> Array:
    """x[j + offset] around the circle."""
    return np.concatenate([x[..., offset:], x[..., :offset]], axis=-1)


def _check(model: "Lorenz96", states: Array, name: str, other: Array) -> None:
    for label, values in (("states", states), (name, other)):
        if np.shape(values)[-1:] != (model.size,):
            raise InputError(f"{label} must be (..., {model.size}), got shape {np.shape(values)}")
