"""What the cycle needs from a forecast model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid


@dataclass(frozen=True)
class Field:
    """One variable on one level.

    `level` is the coordinate that vertical localization measures distance in. The analysis
    updates the `analysed` fields; the others are derived, and can be observed and scored. An
    observation of a `whole_column` field, such as surface pressure, reaches every level.
    """

    variable: str
    level: float = 0.0
    units: str = "1"
    analysed: bool = True
    whole_column: bool = False


@runtime_checkable
class Model(Protocol):
    """A forecast model. Its constructor's keyword arguments are its settings in a study.

    A state is an array of any shape that only the model interprets; the mean of states must be a
    state. `states` have a leading member axis. No method modifies its arguments. The constructor
    runs whenever settings are checked, so it should leave costly work until first use.
    """

    @property
    def grid(self) -> Grid: ...

    @property
    def fields(self) -> Sequence[Field]: ...

    @property
    def step_hours(self) -> float:
        """The time that `advance` covers. The nature run is stored at this interval."""

    def initial_state(self, rng: np.random.Generator) -> Array:
        """One state, without a member axis, to spin up from."""

    def advance(self, states: Array, step: int) -> Array:
        """States one step later. `step` counts from `initial_state`, for models with a calendar.

        A member that blows up comes back with NaN or infinity; that is not an exception.
        """

    def read(self, states: Array) -> Array:
        """The values of all `fields`, as `(member, field, *grid.shape)`."""

    def update(self, states: Array, increment: Array) -> Array:
        """States after adding `increment`, `(member, analysed field, *grid.shape)`.

        The model restores its own constraints here. A zero increment changes nothing.
        """


def analysed_index(model: Model) -> Any:
    """Selects the analysed fields from all of them. A slice, where it can be, copies nothing."""
    index = np.flatnonzero([field.analysed for field in model.fields])
    if not len(index):
        raise InputError("the model has no analysed field")
    return slice(index[0], index[-1] + 1) if np.ptp(index) < len(index) else index


def lacking_of_a_model(candidate: object) -> str:
    wanted = [member for member in vars(Model) if member[0] != "_"]
    return "it lacks " + ", ".join(member for member in wanted if not hasattr(candidate, member))
