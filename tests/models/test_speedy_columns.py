"""Functions of one column as machine code, against JAX's own results."""

import importlib.util
import os
from dataclasses import replace

import numpy as np
import pytest

jax = pytest.importorskip("jax")

from letkf_core.models.speedy import Speedy, cache  # noqa: E402
from letkf_core.models.speedy.columns.compiling import compile_columns  # noqa: E402
from letkf_core.models.speedy.leapfrog import LeapfrogSpeedy  # noqa: E402

jnp = jax.numpy
MIXING = np.arange(15, dtype=np.float32).reshape(3, 5)


def arithmetic(x):
    return [jnp.exp(8 * x), abs(x) ** 2.0 / (1 + x**4), jnp.sqrt(abs(x)) - jnp.clip(x, -1, 0.5)]


def sums(x):
    running = jax.lax.scan(lambda total, y: (total / 2 + y,) * 2, x[0], x[1:], reverse=True)[1]
    return [MIXING @ x, jnp.cumsum(x[::-1]), running, jnp.pad(x, 1).max() * (x > 0).sum()]


def at_an_index_of_its_own(x):
    top = jnp.argmax(x) + 2  # It may lie past the end.
    return [jnp.take(x, top[None]), x[top - 2], x.at[top].set(9.0), x.at[top - 3].multiply(2)]


def run(function, columns):
    code = compile_columns(function, len(columns))
    results = [np.empty((rows, columns.shape[1]), np.float32) for rows in code.rows[1:]]
    code(columns, *results)
    return results


@pytest.mark.parametrize("function", [arithmetic, sums, at_an_index_of_its_own])
def test_each_column_gets_what_jax_gives(function):
    columns = np.random.default_rng(0).normal(size=(5, 48)).astype(np.float32)
    expected = jax.jit(jax.vmap(function, 1, -1))(columns)
    for ours, theirs in zip(run(function, columns), expected, strict=True):
        np.testing.assert_allclose(ours, np.reshape(theirs, ours.shape), rtol=2e-5, atol=2e-6)


def test_nan_stays_in_its_column():
    columns = np.ones((1, 16), np.float32)
    columns[0, 3] = np.nan
    (result,) = run(lambda x: [jnp.exp(jnp.maximum(x, 0))], columns)
    np.testing.assert_allclose(result, np.exp(columns), rtol=1e-6)


def test_what_it_cannot_do_is_refused():
    with pytest.raises(NotImplementedError, match="operation sin"):
        compile_columns(lambda x: [jnp.sin(x)], 2)
    with pytest.raises(NotImplementedError, match="scatter twice"):
        compile_columns(lambda x: [x.at[np.array([0, 0])].add(x)], 2)
    code, good = compile_columns(lambda x: [2 * x], 2), np.zeros((2, 16), np.float32)
    for bad in (good[:1], np.float64(good), np.zeros((2, 32), np.float32)[:, ::2], good[:, :8]):
        with pytest.raises(ValueError, match="contiguous rows"):
            code(good, bad)


@pytest.fixture(scope="module")
def weather():
    """The model and two states after two weeks, when there are clouds and rain."""
    if not importlib.util.find_spec("jcm"):
        pytest.skip("jcm is not installed")
    if not (os.environ.get("LETKF_SLOW_TESTS") or cache.is_compiled("physics", 21)):
        pytest.skip("compiling the physics takes half a minute; set LETKF_SLOW_TESTS=1")
    model = LeapfrogSpeedy(21, 60)
    states = [model.initial_state(np.random.default_rng(0))[None]]
    for step in range(56):
        states.append(model.advance(states[-1], step))
    return model, np.concatenate(states[-2:])


def test_the_leapfrog_reads_and_updates_as_jcm_does(weather):
    (ours, states), theirs = weather, Speedy()
    expected = theirs.read(states)
    sizes = expected.std((0, 2, 3))[:, None, None]
    np.testing.assert_allclose(ours.read(states) / sizes, expected / sizes, atol=2e-4)
    increment = np.diff(expected, axis=0)[:, :29]
    updated = (theirs.read(model.update(states[:1], increment)) for model in (ours, theirs))
    np.testing.assert_allclose(*(fields / sizes for fields in updated), atol=2e-4)
    np.testing.assert_array_equal(ours.update(states[:1], 0 * increment), states[:1])


@pytest.mark.end_to_end
def test_the_columns_physics_is_jcms_own_on_the_whole_globe(weather):
    import jax_datetime
    from dinosaur.spherical_harmonic import RealSphericalHarmonics
    from jcm.date import DateData
    from jcm.dycore.dinosaur.dycore import DinosaurDycore
    from jcm.physics.speedy.params import Parameters
    from jcm.physics.speedy.speedy_terms import speedy_physics
    from jcm.physics_interface import compute_physics_step_gridpoint

    from letkf_core.models.speedy.from_jcm import boundary_data

    model, states = weather
    coords, terrain, forcing = boundary_data(21, RealSphericalHarmonics)
    dycore = DinosaurDycore(coords, terrain, dt_seconds=60, advection="eulerian")
    defaults = Parameters.default()
    surface = replace(defaults.surface_flux, cds=model.sea_drag, fwind0=model.surface_wind)
    terms = speedy_physics(replace(defaults, surface_flux=surface), checkpoint_terms=False)
    terms.cache_coords(coords)
    today = forcing.select(
        DateData.set_date(jax_datetime.Datetime(jax_datetime.Timedelta(*model._clock(56))))
    )
    _, unpack = jax.flatten_util.ravel_pytree(dycore.initial_state(None).replace(sim_time=None))
    spectral = model._fields.parts(states[1])[0]
    air = model._scheme._dynamics.on_grid(spectral)
    state = dycore.to_physics_state(unpack(spectral.ravel()))
    state = state.copy(u_wind=air.carried[0], v_wind=air.carried[1])  # Ours have one more degree.
    step = jax.jit(
        lambda carry: compute_physics_step_gridpoint(
            state, today, terrain, carry, physics=terms, time_step=7200.0
        )
    )
    physics, carry = model._physics(56), terms.initial_carry_state(coords)
    for number in range(2):  # With shortwave radiation, and without.
        (change, carry), (ours, rain) = step(carry), physics(air, number)
        theirs = [change.u_wind, change.v_wind, change.temperature, change.specific_humidity]
        theirs += [carry["_convection"].precnv, carry["_condensation"].precls]
        for field, expected in zip([*ours, *rain], theirs, strict=True):
            # Rounding may carry a column across one of the thresholds.
            assert np.mean(abs(field - expected) > 1e-3 * expected.std()) < 1e-3 < expected.any()
