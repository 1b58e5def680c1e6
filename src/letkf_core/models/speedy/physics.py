"""jcm's physics alone, compiled for the leapfrog scheme. Importing this module imports jcm."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import jax_datetime
import numpy as np
from dinosaur.primitive_equations import get_geopotential_on_sigma
from dinosaur.spherical_harmonic import RealSphericalHarmonics
from jcm.date import DateData
from jcm.dycore.dinosaur.dycore import DinosaurDycore
from jcm.forcing import ForcingData
from jcm.physics.clouds.speedy_condensation import get_large_scale_condensation_tendencies
from jcm.physics.clouds.speedy_humidity import spec_hum_to_rel_hum
from jcm.physics.convection.speedy_convection import get_convection_tendencies
from jcm.physics.forcing.speedy_forcing import set_forcing
from jcm.physics.radiation import speedy_longwave, speedy_shortwave
from jcm.physics.speedy.params import Parameters
from jcm.physics.speedy.physics_data import PhysicsData
from jcm.physics.speedy.speedy_coords import SpeedyCoords
from jcm.physics.surface.speedy_surface_flux import get_surface_fluxes
from jcm.physics.vertical_diffusion.speedy_vdiff import get_vertical_diffusion_tend
from jcm.physics_interface import PhysicsState, PhysicsTendency, verify_state, verify_tendencies

from letkf_core.models.speedy.columns.compiling import compile_columns
from letkf_core.models.speedy.dynamics import LAYERS, Planet
from letkf_core.models.speedy.from_jcm import COMPILER_OPTIONS, boundary_data, moisture_and_height

# jcm's schemes in its own order, as its `speedy_physics` has them. They take q in g/kg.
SCHEMES = (
    spec_hum_to_rel_hum,
    get_convection_tendencies,
    get_large_scale_condensation_tendencies,
    speedy_shortwave.get_clouds,
    speedy_shortwave.get_shortwave_rad_fluxes,
    speedy_longwave.get_downward_longwave_rad_fluxes,
    get_surface_fluxes,
    speedy_longwave.get_upward_longwave_rad_fluxes,
    get_vertical_diffusion_tend,
)
# What all members share at one place and time, by the part of jcm's data that holds it.
SHARED = {
    "terrain": ("orog", "phis0", "fmask"),
    "forcing": ("stl_am", "soilw_am", "sice_am", "sea_surface_temperature"),
    "shortwave_rad": ("fsol", "ozupp", "ozone", "zenit", "stratz"),
    "mod_radcon": ("snowc", "alb_l", "alb_s", "albsfc", "ablco2"),
    "speedy_coords": ("coa",),
}
# What a call that skips shortwave radiation needs of the call before.
HELD = {"shortwave_rad": ("heating_rate", "rsds"), "mod_radcon": ("tau2", "stratc", "flux")}


def compile_physics(truncation: int) -> tuple[Any, Any]:
    """What `cache.CompiledPhysics` holds: its data, and its JAX functions by name."""
    coords, terrain, forcing = boundary_data(truncation, RealSphericalHarmonics)
    dycore = DinosaurDycore(coords, terrain, dt_seconds=60, advection="eulerian")  # Never stepped.
    specs, shape = dycore.physics_specs, coords.horizontal.nodal_shape
    planet = Planet(
        radius=float(specs.radius),
        rotation=float(specs.angular_velocity),
        gravity=float(specs.g),
        gas_constant=float(specs.R),
        kappa=float(specs.kappa),
        reference_temperature=float(dycore.primitive.reference_temperature[0]),
        half_levels=np.asarray(coords.vertical.boundaries, float),
        orography=np.asarray(dycore.primitive.orography),
    )
    geometry = SpeedyCoords.from_coordinate_system(coords)

    def shared(days: Any, seconds: Any) -> Any:
        date = DateData.set_date(jax_datetime.Datetime(jax_datetime.Timedelta(days, seconds)))
        today, calm = forcing.select(date), PhysicsState.zeros((LAYERS, *shape))
        data = PhysicsData.zeros(shape, LAYERS, speedy_coords=geometry)
        _, data = set_forcing(calm, data, Parameters.default(), today, terrain)
        parts = vars(data) | {"terrain": terrain, "forcing": today}
        return jnp.stack([jnp.broadcast_to(value, shape) for value in _chosen(parts, SHARED)])

    column = _Column(dycore, terrain, geometry)
    rows = 4 * LAYERS, 1, 1, sum(map(len, SHARED.values())), 3, column.held_rows
    code = {
        "with_sun": compile_columns(partial(column.physics, True), *rows),
        "without_sun": compile_columns(partial(column.physics, False), *rows),
        "diagnosed": compile_columns(column.diagnosed, 2 * LAYERS, 1, 1),
    }
    land, sea = np.mean([forcing.stl_am.values, forcing.sea_surface_temperature.values], axis=1)
    at_rest = dycore.initial_state(None).replace(sim_time=None), jnp.zeros((2, *shape))
    data = {
        "rest": np.concatenate(jax.tree.leaves(at_rest), axis=None),
        "planet": planet,
        "surface_temperature": sea + np.asarray(terrain.fmask) * (land - sea),
    }
    lowered = jax.jit(shared).lower(np.int32(0), np.int32(0))
    return data | code, {"shared": lowered.compile(COMPILER_OPTIONS)}


class _Column:
    """Functions of one column, which jcm sees as a globe of one point. They take flat vectors."""

    def __init__(self, dycore: Any, terrain: Any, geometry: Any) -> None:
        self._dycore = dycore
        data = PhysicsData.zeros((1, 1), LAYERS, speedy_coords=geometry)
        point = jax.tree.map(lambda x: x[:1, :1] if jnp.ndim(x) == 2 else x, terrain)
        self._blank = vars(data) | {"terrain": point, "forcing": ForcingData.zeros((1, 1))}
        self.held_rows = sum(value.size for value in _chosen(self._blank, HELD))

    def physics(
        self, sun: bool, air: Any, log_ps: Any, height: Any, shared: Any, settings: Any, held: Any
    ) -> list[Any]:
        """The forcing of u, v, T and q, the two kinds of rain, and what is held for next time."""
        (leap_seconds, sea_drag, surface_wind), defaults = settings, Parameters.default()
        surface = replace(defaults.surface_flux, cds=sea_drag, fwind0=surface_wind)
        parts = _filled(_filled(self._blank, SHARED, shared), HELD, held)
        parts["shortwave_rad"] = parts["shortwave_rad"].copy(compute_shortwave=sun)
        terrain, forcing = parts.pop("terrain"), parts.pop("forcing")
        u, v, departure, q = air.reshape(4, LAYERS, 1, 1)
        temperature, geopotential = self._hydrostatic(departure, q, height)
        state = verify_state(
            PhysicsState(u, v, temperature, q, geopotential, jnp.exp(log_ps)[None])
        )
        in_grams = state.copy(specific_humidity=1000 * state.specific_humidity)
        data, total = PhysicsData(**parts), PhysicsTendency.zeros(u.shape)
        for scheme in SCHEMES:
            change, data = scheme(
                in_grams, data, replace(defaults, surface_flux=surface), forcing, terrain
            )
            total = total + change
        total = total.copy(specific_humidity=total.specific_humidity / 1000)
        total = verify_tendencies(state, total, leap_seconds)
        return [
            jnp.stack([total.u_wind, total.v_wind, total.temperature, total.specific_humidity]),
            jnp.stack([data.convection.precnv, data.condensation.precls]),
            jnp.concatenate([value.ravel() for value in _chosen(vars(data), HELD)]),
        ]

    def diagnosed(self, air: Any, log_ps: Any, height: Any) -> list[Any]:
        """From T's departure and q: surface pressure, relative humidity and the 500 hPa height."""
        departure, q = air.reshape(2, LAYERS, 1, 1)
        temperature, geopotential = self._hydrostatic(departure, q, height)
        sigma, log_ps = self._dycore.coords.vertical.centers[:, None, None], log_ps[None]
        distance = np.float32(np.log(sigma / 0.5)) + log_ps
        fields = moisture_and_height(temperature, q, geopotential, jnp.exp(log_ps), sigma, distance)
        return [jnp.concatenate(fields)]

    def _hydrostatic(self, departure: Any, q: Any, height: Any) -> tuple[Any, Any]:
        """Temperature and geopotential."""
        dycore, specs = self._dycore, self._dycore.physics_specs
        temperature = departure + float(dycore.primitive.reference_temperature[0])
        return temperature, get_geopotential_on_sigma(
            temperature,
            q,
            nodal_orography=height[None],
            sigma=dycore.coords.vertical,
            gravity_acceleration=specs.g,
            ideal_gas_constant=specs.R,
            water_vapor_gas_constant=specs.R_vapor,
        )


def _chosen(parts: dict[str, Any], names: dict[str, tuple[str, ...]]) -> list[Any]:
    return [getattr(parts[part], name) for part in names for name in names[part]]


def _filled(parts: dict[str, Any], names: dict[str, tuple[str, ...]], flat: Any) -> dict[str, Any]:
    """`parts` with the values that `_chosen` would give replaced, in that order, from `flat`."""
    parts = dict(parts)
    for part in names:
        for name in names[part]:
            blank = getattr(parts[part], name)
            shape = (1,) if part == "speedy_coords" else np.shape(blank)  # That is by latitude.
            value, flat = jnp.split(flat, [int(np.prod(shape))])
            parts[part] = replace(parts[part], **{name: value.reshape(shape)})
    return parts
