"""The channel behind the Model protocol."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive, whole_number
from letkf_core.geometry.grid import Grid
from letkf_core.models.protocol import Field
from letkf_core.models.qg import constants
from letkf_core.models.qg.constants import LAYERS, LEVELS, NX, NY, THETA_SCALE, TIME_SCALE
from letkf_core.models.qg.dynamics import Forcing, integrate
from letkf_core.models.qg.fields import (
    FIELDS,
    constrain,
    fill_fields,
    from_streamfunction,
    state_from_winds,
)
from letkf_core.models.qg.inversion import streamfunction

STATE_SHAPE = (LEVELS, NY, NX)


@dataclass(frozen=True)
class QuasiGeostrophic:
    """A baroclinic jet on 64 × 33 points and 7 levels. A step is 12 hours.

    A state is the non-dimensional departure from the jet: θ on the lids, levels 0 and 6, and
    potential vorticity in the layers between. The grid's coordinates count points from 0.

    Args:
        diffusion: ν, the fourth-order horizontal diffusion, in m⁴/s.
        eddy_viscosity: The vertical eddy diffusion that sets the Ekman pumping, in m²/s.
        relaxation_days: τ, the time in which the flow is drawn back to the jet.
        substeps: Runge-Kutta steps in 12 hours. Fewer than 6 are unstable.
        analysed: What an analysis updates: `pv`, the state itself, or `winds`, which are u, v and
            θ on all levels, and from which the state is then derived.
        jet_speed: The jet's top speed in m/s; by default 60.
        buoyancy_frequency: N in 1/s; by default 0.0113. With another, the state's lids hold θ times
            `stretching`.
        conserve_means: Keep each level's mean over the channel at the jet's, as the equations do,
            through every update. By default an update may change it.
    """

    diffusion: float = 2e16
    eddy_viscosity: float = 5.0
    relaxation_days: float = 20.0
    substeps: int = 12
    analysed: str = "pv"
    # A default of None stays out of the settings that name a store.
    jet_speed: float | None = None
    buoyancy_frequency: float | None = None
    conserve_means: bool | None = None

    def __post_init__(self) -> None:
        for name in ("diffusion", "eddy_viscosity"):
            if getattr(self, name) != 0:
                positive(name, getattr(self, name))
        positive("relaxation_days", self.relaxation_days)
        whole_number("substeps", self.substeps)
        one_of("analysed", self.analysed, ("pv", "winds"))
        for name in ("jet_speed", "buoyancy_frequency"):
            if getattr(self, name) is not None:
                positive(name, getattr(self, name))
        if not isinstance(self.conserve_means, bool | None):
            raise InputError(f"conserve_means must be true or false, got {self.conserve_means!r}")

    @cached_property
    def grid(self) -> Grid:
        return Grid.cartesian({"y": np.arange(NY), "x": np.arange(NX)}, period={"x": NX})

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        def is_analysed(variable: str, level: int) -> bool:
            if self.analysed == "winds":
                return variable in ("theta", "u", "v")
            return variable == "pv" or (variable == "theta" and level in (0, LEVELS - 1))

        return tuple(
            Field(variable, float(level), units, is_analysed(variable, level))
            for variable, level, units in FIELDS
        )

    @property
    def step_hours(self) -> float:
        return 12.0

    @property
    def stretching(self) -> float:
        """S in q = βy + ∇²ψ + Sψ_zz, which is 1 at the default buoyancy frequency."""
        usual = constants.BUOYANCY_FREQUENCY
        return (usual / (self.buoyancy_frequency or usual)) ** 2

    @property
    def from_streamfunction(self) -> sparse.csr_array:
        """The matrix from a flat change of `psi` to the change of all `fields` that it implies."""
        return from_streamfunction(self.stretching)

    def initial_state(self, rng: np.random.Generator) -> Array:
        return self.constrain(0.1 * rng.standard_normal((1, *STATE_SHAPE)))[0]

    def advance(self, states: Array, step: int = 0) -> Array:
        dt = self.step_hours * 3600 / TIME_SCALE / self.substeps
        return integrate(_checked(states), self._forcing, dt, int(self.substeps))

    def read(self, states: Array) -> Array:
        states = _checked(states)
        values = np.empty((len(states), len(FIELDS), NY, NX))
        psi = streamfunction(states, self.stretching)
        for member, state in enumerate(states):
            fill_fields(state, psi[member], self._jet_fields, values[member])
        return values

    def update(self, states: Array, increment: Array) -> Array:
        expected = (len(states), sum(field.analysed for field in self.fields), NY, NX)
        if np.shape(increment) != expected:
            raise InputError(f"increment must have shape {expected}, got {np.shape(increment)}")
        if self.analysed == "winds":
            theta, u, v = np.split(increment, 3, axis=1)
            change = state_from_winds(theta, u, v, self.stretching)
        else:
            pv, lids = increment[:, :-2], increment[:, -2:] / (THETA_SCALE / self.stretching)
            change = np.concatenate([lids[:, :1], pv, lids[:, 1:]], axis=1)
        change = self.constrain(change)
        return np.add(_checked(states), change, out=change)

    def constrain(self, change: Array) -> Array:
        """The part of a change of states that the model admits."""
        return constrain(change, without_means=bool(self.conserve_means))

    @cached_property
    def _jet(self) -> tuple[Array, Array]:
        speed = self.jet_speed or constants.SPEED_SCALE
        return constants.jet(speed / constants.SPEED_SCALE, self.stretching)

    @cached_property
    def _forcing(self) -> Forcing:
        pumping = math.sqrt(self.eddy_viscosity / (2 * constants.CORIOLIS))
        jet_state, jet_psi = (part.astype(np.float32) for part in self._jet)
        return Forcing(
            TIME_SCALE / (self.relaxation_days * 86400),
            self.diffusion * TIME_SCALE / constants.LENGTH_SCALE**4,
            # Γ grows as N², so SΓ does not depend on N.
            constants.BUOYANCY_FREQUENCY * pumping / constants.SPEED_SCALE,
            jet_state,
            jet_psi,
            self.stretching,
        )

    @cached_property
    def _jet_fields(self) -> Array:
        state, psi = self._jet
        values = (self.from_streamfunction @ np.repeat(psi, NX)).reshape(-1, NY, NX)
        values[:LAYERS] = state[1:-1, :, None]  # Differences of psi leave out βy.
        return values[..., 0].copy()


@dataclass(frozen=True)
class CalibratedChannel(QuasiGeostrophic):
    """The channel with the constants that the study `channel_calibration` chose, frozen."""

    diffusion: float = 1.42e15
    relaxation_days: float = 20.9
    substeps: int = 6
    jet_speed: float | None = 26.0
    buoyancy_frequency: float | None = 0.858e-2
    conserve_means: bool | None = True


def _checked(states: Array) -> Array:
    states = np.ascontiguousarray(states, dtype=float)
    if states.shape[1:] != STATE_SHAPE:
        raise InputError(f"states must be (member, {LEVELS}, {NY}, {NX}), got shape {states.shape}")
    return states
