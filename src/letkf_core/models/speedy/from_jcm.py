"""jcm's SPEEDY as compiled functions of one flat state. Importing this module imports jcm."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import jax_datetime
import jcm
import numpy as np
from dinosaur.spherical_harmonic import (
    RealSphericalHarmonics,
    uv_nodal_to_vor_div_modal,
    vor_div_to_uv_nodal,
)
from jax.flatten_util import ravel_pytree
from jcm.forcing import ForcingData
from jcm.physics.clouds.speedy_humidity import get_qsat
from jcm.physics.speedy.speedy_coords import get_speedy_coords
from jcm.physics.speedy.speedy_terms import speedy_physics
from jcm.terrain import TerrainData

from letkf_core.models.speedy import calls
from letkf_core.models.speedy.fields import MM_PER_DAY

LEVELS = 7
MOIST_LEVELS = 5  # Above these, spectral ripples in q exceed saturation many times over.
GRAVITY, GAS_CONSTANT = 9.81, 287.04
# XLA would also hand small sums to its matrix library, which takes longer to call than they take.
COMPILER_OPTIONS: dict[str, str | bool] = {
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT"
}


class SymmetricHarmonics(RealSphericalHarmonics):
    """Dinosaur's basis, with our transforms."""

    def inverse_transform(self, x: Any) -> Any:
        return self._call(x, self.nodal_shape, self.basis.p[::2].swapaxes(1, 2), end_weight=1.0)

    def transform(self, x: Any) -> Any:
        legendre = self.basis.p[::2] * self.basis.w[:, None]
        return self._call(x, self.modal_shape, legendre, end_weight=0.5)

    def _call(self, x: Any, shape: tuple[int, int], legendre: Any, end_weight: float) -> Any:
        fourier = np.insert(self.basis.f[None, : self.longitude_nodes // 4 + 1], 1, 0, axis=-1)
        fourier[:, [0, -1]] *= end_weight
        stack = x.reshape(-1, *x.shape[-2:])
        result = jax.ShapeDtypeStruct((len(stack), *shape), jnp.float32)
        arguments = (jnp.asarray(part, jnp.float32) for part in (stack, legendre, fourier))
        transformed = jax.ffi.ffi_call(calls.NAME, result)(*arguments)
        return transformed.reshape(*x.shape[:-2], *shape).astype(x.dtype)


def boundary_data(truncation: int, harmonics: type) -> tuple[Any, Any, Any]:
    """jcm's coordinates, and the terrain and the seasons' surface on them."""
    boundary = Path(jcm.__file__).parent / "data/bc/t30/clim"
    coords = get_speedy_coords(layers=LEVELS, spectral_truncation=truncation)
    sphere = replace(coords.horizontal, spherical_harmonics_impl=harmonics)
    coords = replace(coords, horizontal=sphere)
    with warnings.catch_warnings():
        for notice in (FutureWarning, DeprecationWarning):  # About jcm's use of xarray and pandas.
            warnings.simplefilter("ignore", notice)
        terrain = TerrainData.from_file(boundary / "terrain.nc", coords)
        return coords, terrain, ForcingData.from_file(boundary / "forcing.nc", coords)


def compile_speedy(truncation: int, time_step_minutes: int, step_hours: int) -> tuple[Any, Any]:
    """The state of rest, and `advance`, `read` and `update` for one member, by name."""
    harmonics = SymmetricHarmonics if calls.register() else RealSphericalHarmonics
    coords, terrain, forcing = boundary_data(truncation, harmonics)
    model = jcm.Model(
        coords=coords,
        time_step=time_step_minutes,
        terrain=terrain,
        physics=speedy_physics(checkpoint_terms=False),
    )
    fresh_physics = model.initial_physics_carry()
    rest, unpack, functions = compile_fields(model.dycore)

    def advance(state: Any, days: Any, seconds: Any) -> Any:
        run, means = model.run_from_state_with_carry(
            unpack(state)[0].replace(sim_time=jnp.float32(0)),
            forcing,
            save_interval=f"{step_hours}h",
            total_time=f"{step_hours}h",
            output_averages=True,
            initial_physics_state=fresh_physics,
            initial_time=jax_datetime.Datetime(jax_datetime.Timedelta(days, seconds)),
            initial_step=jnp.int32(0),
        )
        rain = [means.physics["_convection"].precnv, means.physics["_condensation"].precls]
        return ravel_pytree((run.dynamics.replace(sim_time=None), jnp.stack(rain)))[0]

    lowered = jax.jit(advance).lower(rest, np.int32(0), np.int32(0))
    return np.asarray(rest), functions | {"advance": lowered.compile(COMPILER_OPTIONS)}


def compile_fields(dycore: Any) -> tuple[Any, Any, dict[str, Any]]:
    """The state of rest, the function that unpacks a state, and `read` and `update` by name.

    The state holds the spectral coefficients and the last step's two kinds of precipitation.
    jcm's grid fields are `(level, lon, lat)` from the top; ours are `(field, lat, lon)` from the
    ground.
    """
    sphere, sigma = dycore.coords.horizontal, dycore.coords.vertical.centers[:, None, None]
    at_rest = dycore.initial_state(None).replace(sim_time=None)
    rest, unpack = ravel_pytree((at_rest, jnp.zeros((2, *sphere.nodal_shape))))

    def read(state: Any) -> Any:
        spectral, rain = unpack(state)
        air = dycore.to_physics_state(spectral)
        # jcm's own winds lack the last wavenumber, and would not survive the way back.
        u, v = vor_div_to_uv_nodal(sphere, spectral.vorticity, spectral.divergence, clip=False)
        pressure, q = air.normalized_surface_pressure, air.specific_humidity
        distance = jnp.log(sigma * pressure / 0.5)
        fields = [
            *(field[::-1] for field in (u, v, air.temperature, q)),
            *moisture_and_height(air.temperature, q, air.geopotential, pressure, sigma, distance),
            MM_PER_DAY * rain,
        ]
        return jnp.concatenate(fields).swapaxes(1, 2)

    def update(state: Any, increment: Any) -> Any:
        # Only the increment goes through the transforms, so zero leaves every bit in place.
        spectral, rain = unpack(state)
        increment = increment.swapaxes(1, 2)
        u, v, temperature, q = (part[::-1] for part in jnp.split(increment[:-1], 4))
        vorticity, divergence = uv_nodal_to_vor_div_modal(sphere, u, v)
        pressure = 1000 * jnp.exp(sphere.to_nodal(spectral.log_surface_pressure))
        change = spectral.replace(
            vorticity=vorticity,
            divergence=divergence,
            temperature_variation=sphere.to_modal(temperature),
            log_surface_pressure=sphere.to_modal(jnp.log1p(increment[-1:] / pressure)),
            tracers={"specific_humidity": sphere.to_modal(q)},
        )
        return state + ravel_pytree((change, jnp.zeros_like(rain)))[0]

    no_increment = np.zeros((4 * LEVELS + 1, *sphere.nodal_shape[::-1]), np.float32)
    examples: dict[Any, tuple[Any, ...]] = {read: (), update: (no_increment,)}
    functions = {
        function.__name__: jax.jit(function).lower(rest, *arguments).compile(COMPILER_OPTIONS)
        for function, arguments in examples.items()
    }
    return rest, unpack, functions


def moisture_and_height(
    temperature: Any, q: Any, geopotential: Any, pressure: Any, sigma: Any, distance: Any
) -> list[Any]:
    """The fields ps, rh and z. `distance` is the logarithm of each level's pressure over z's."""
    saturation = get_qsat(temperature, pressure, sigma) / 1000
    return [
        1000 * pressure[None],
        (jnp.maximum(q, 0) / saturation)[::-1][:MOIST_LEVELS],
        _height_at(distance, geopotential, temperature)[None],
    ]


def _height_at(distance: Any, geopotential: Any, temperature: Any) -> Any:
    """The height of a pressure surface, hydrostatically from the two levels that enclose it."""
    below = jnp.clip((distance < 0).sum(0, keepdims=True), 1, LEVELS - 1)
    estimates = (geopotential + GAS_CONSTANT * temperature * distance) / GRAVITY
    upper, lower = (jnp.take_along_axis(estimates, k, 0)[0] for k in (below - 1, below))
    top, bottom = (jnp.take_along_axis(distance, k, 0)[0] for k in (below - 1, below))
    return upper + (lower - upper) * jnp.clip(top / (top - bottom), 0, 1)
