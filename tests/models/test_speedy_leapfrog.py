"""The leapfrog SPEEDY. Its dynamics need no jcm; the last tests add jcm's physics."""

import importlib.util
import os

import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.models.speedy import Speedy, cache
from letkf_core.models.speedy.diffusion import Diffusion, fortran_diffusion, jcm_diffusion
from letkf_core.models.speedy.dynamics import (
    DIVERGENCE,
    GRAVITY_WAVES,
    HUMIDITY,
    LOG_PS,
    TEMPERATURE,
    VORTICITY,
    Dynamics,
    Planet,
)
from letkf_core.models.speedy.leapfrog import LeapfrogSpeedy
from letkf_core.models.speedy.sphere import Sphere
from letkf_core.models.speedy.stepping import Leap, Leapfrog

RADIUS, HOUR = 6.371e6, 3600
SPHERE = Sphere(21, 32, RADIUS)
HALF_LEVELS = np.array([0, 0.14, 0.26, 0.42, 0.6, 0.77, 0.9, 1])
AREA = np.polynomial.legendre.leggauss(32)[1] / 128
NO_DIFFUSION = Diffusion(*np.zeros((2, 29, *SPHERE.shape)))
STILL = np.zeros((4, 7, *SPHERE.grid_shape), np.float32), np.zeros(2)
needs_jcm = pytest.mark.skipif(not importlib.util.find_spec("jcm"), reason="jcm is not installed")


def random_fields(rng, sizes, last_degree):
    """Spectral fields without a mean, whose standard deviations on the grid are `sizes`."""
    order = (np.arange(SPHERE.shape[0])[:, None] + 1) // 2
    exists = (order <= SPHERE.degree) & (SPHERE.degree > 0) & (SPHERE.degree <= last_degree)
    noise = rng.normal(size=(len(sizes), *SPHERE.shape)) * exists
    return np.float32(noise * np.reshape(sizes, (-1, 1, 1)) * np.sqrt(4 * np.pi / exists.sum()))


def weather(last_degree=6):
    """The dynamics of a planet with mountains, and a stable atmosphere that is far from rest."""
    rng = np.random.default_rng(0)
    orography = random_fields(rng, [200], last_degree)[0]
    planet = Planet(RADIUS, 7.292e-5, 9.81, 287.0, 2 / 7, 288.0, HALF_LEVELS, orography)
    state = random_fields(rng, np.repeat([1e-5, 3e-7, 2, 0, 1e-3], [7, 7, 7, 1, 7]), last_degree)
    state[LOG_PS] = -9.81 * orography / (287 * 280)
    state[TEMPERATURE, 0, 0] = np.linspace(-60, 0, 7) * np.sqrt(4 * np.pi)
    state[HUMIDITY, 0, 0] = np.linspace(0, 0.01, 7) * np.sqrt(4 * np.pi)
    return Dynamics(SPHERE, planet), state


def run(dynamics, state, minutes, hours=6, physics=lambda air, step: STILL):
    return Leapfrog(dynamics, NO_DIFFUSION, 60 * minutes).run(state, 60 * hours // minutes, physics)


def budgets(dynamics, state):
    """Mass, water, total energy and kinetic energy."""
    air = dynamics.on_grid(state)
    u, v, departure, q = air.carried.astype(float)
    mass = np.exp(air.log_ps, dtype=float) * AREA * np.diff(HALF_LEVELS)[:, None, None]
    kinetic = (u**2 + v**2) / 2
    ground = 9.81 * SPHERE.to_grid(dynamics.planet.orography[None])
    energy = kinetic + 287 * 3.5 * (288 + departure) + ground
    return np.array([np.sum(mass * density) for density in (1, q, energy, kinetic)])


@needs_jcm
def test_the_tendencies_equal_dinosaurs():
    import jax
    from dinosaur import primitive_equations as equations
    from dinosaur.coordinate_systems import CoordinateSystem
    from dinosaur.scales import SI_SCALE
    from dinosaur.sigma_coordinates import SigmaCoordinates
    from dinosaur.spherical_harmonic import Grid

    dynamics, state = weather(last_degree=21)
    specs = equations.PrimitiveEquationsSpecs.from_si(scale=SI_SCALE)
    constants = specs.radius, specs.angular_velocity, specs.g, specs.R, specs.kappa
    planet = Planet(*map(float, constants), *dynamics.planet[5:])
    dynamics = Dynamics(Sphere(21, 32, planet.radius), planet)
    coords = CoordinateSystem(Grid.T21(radius=specs.radius), SigmaCoordinates(HALF_LEVELS))
    theirs = equations.PrimitiveEquations(np.full(7, 288.0), planet.orography, coords, specs)
    parts = [state[part] for part in (VORTICITY, DIVERGENCE, TEMPERATURE, LOG_PS)]
    given = equations.State(*parts, tracers={"q": state[HUMIDITY]})
    both = jax.jit(lambda state: (theirs.explicit_terms(state), theirs.implicit_terms(state)))

    implicit = np.zeros_like(state)
    implicit[GRAVITY_WAVES] = np.einsum("lij,jml->iml", dynamics.implicit(), state[GRAVITY_WAVES])
    explicit = dynamics.tendency(dynamics.on_grid(state), STILL[0])
    for ours, expected in zip((explicit, implicit), both(given), strict=True):
        for field, wanted in zip(ours, np.concatenate(jax.tree.leaves(expected)), strict=True):
            np.testing.assert_allclose(field, wanted, atol=1e-4 * np.abs(wanted).max())


def test_the_equations_conserve_mass():
    dynamics, state = weather()
    air = dynamics.on_grid(state)
    waves = np.einsum("lj,jml->ml", dynamics.implicit()[:, -1], state[GRAVITY_WAVES])
    change = np.exp(air.log_ps) * SPHERE.to_grid(dynamics.tendency(air, STILL[0])[LOG_PS] + waves)
    assert abs(np.sum(change * AREA)) < 1e-5 * np.sum(np.abs(change) * AREA)


def test_without_physics_and_diffusion_water_and_energy_are_conserved():
    dynamics, state = weather()
    before, lost = budgets(dynamics, state), []
    for minutes in (20, 5):
        mass, water, energy, kinetic = budgets(dynamics, run(dynamics, state, minutes)[0]) - before
        # The fixed mean of ln ps lets the mass wander, and its heat goes with it.
        assert abs(mass) < 5e-4 and abs(water) < 1e-3 * before[1]
        lost.append(abs((energy - mass / before[0] * before[2]) / kinetic))
    # Robert's filter damps gravity waves, in proportion to the step.
    assert lost[1] < min(0.05, lost[0] / 2)


def test_halving_the_step_cuts_the_error_by_about_four():
    dynamics, state = weather(last_degree=3)
    coarse, medium, fine = (run(dynamics, state, minutes, hours=2)[0] for minutes in (20, 10, 5))
    ratio = (coarse - medium)[VORTICITY].std() / (medium - fine)[VORTICITY].std()
    assert 3 < ratio < 5


@pytest.mark.parametrize(("minutes", "calls"), [(40, [0, 1, 3, 5, 7]), (60, [0, 2, 4]), (360, [0])])
def test_the_rain_is_the_water_that_the_physics_took(minutes, calls):
    dynamics, state = weather()
    dynamics, called = Dynamics(SPHERE, dynamics.planet._replace(orography=0 * state[0])), []

    def drying(air, step):
        called.append(step)
        forcing, rain = STILL[0].copy(), 1e-8 * np.array([1, 1 + step])
        forcing[3, :2] = -rain[:, None, None]
        return forcing, rain

    end, rain = run(dynamics, 0 * state, minutes, physics=drying)
    steady, rising = -SPHERE.to_grid(end[HUMIDITY])[:2].mean((1, 2)) / (6 * HOUR * rain)
    assert called == calls
    assert steady == pytest.approx(1, rel=1e-5)
    assert rising == pytest.approx(1, rel=0.04)  # Robert's filter runs a little ahead.


def test_a_strong_drag_in_the_physics_is_stable():
    dynamics, state = weather()

    def drag(air, step):
        return air.carried * np.float32([-1, -1, 0, 0])[:, None, None, None] / (2 * HOUR), STILL[1]

    kinetic = budgets(dynamics, state)[3]
    for _ in range(4):
        state, _ = run(dynamics, state, minutes=60, physics=drag)
    assert budgets(dynamics, state)[3] < 0.1 * kinetic


def test_the_diffusion_has_the_fortrans_time_scales():
    dynamics, _ = weather()
    fortran = fortran_diffusion(dynamics, np.full(SPHERE.grid_shape, 288.0)).rate * HOUR
    below_the_top = fortran[[3, 10, 17, 25], 5]  # Vorticity, divergence, T and q.
    assert 1 / below_the_top[:, 21] == pytest.approx([18, 9, 18, 9])
    assert below_the_top[:, 10] / below_the_top[:, 21] == pytest.approx((110 / 462) ** 3)
    assert (fortran[[0, 7, 14, 22], 5, 21] - below_the_top[:, 21]) * 12 == pytest.approx(
        [1, 1, 1, 0]
    )
    assert 1 / (fortran[0, 0, 1] - fortran[0, 1, 1]) == pytest.approx(30 * 24)
    assert not fortran[LOG_PS].any()
    assert 1 / jcm_diffusion(dynamics).rate[[3, 10, 17, 25], 5, 22] / HOUR == pytest.approx(
        [12, 2, 24, 12]
    )


def test_diffusion_leaves_high_ground_cold_and_dry():
    dynamics, state = weather(last_degree=21)
    height = SPHERE.to_grid(dynamics.planet.orography[None])[0]
    diffusion = fortran_diffusion(dynamics, 288 - 0.006 * height)
    diffusion = diffusion._replace(rate=np.full_like(diffusion.rate, 1e3))
    relaxed = SPHERE.to_grid(Leap(dynamics, diffusion, 1.0)(state, 0 * state))
    np.testing.assert_allclose(relaxed[TEMPERATURE][-1], -0.006 * height, rtol=0.02, atol=1e-4)
    assert np.corrcoef(relaxed[HUMIDITY][-1].ravel(), height.ravel())[0, 1] < -0.99


@pytest.mark.parametrize(
    "settings",
    [
        {"diffusion": "strong"},
        {"diffusion_factor": 0},
        {"sea_drag": -1},
        {"surface_wind": np.nan},
        {"time_step_minutes": 50},
        {"time_step_minutes": 60, "step_hours": 2},
        {"time_step_minutes": 30, "step_hours": 1},
        {"analysed_q_levels": 8},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        LeapfrogSpeedy(**settings)


AS_JCM = {"diffusion": "jcm", "sea_drag": 1e-3, "surface_wind": 0.95}


@pytest.fixture(scope="module")
def day_five():
    if not importlib.util.find_spec("jcm"):
        pytest.skip("jcm is not installed")
    if not (os.environ.get("LETKF_SLOW_TESTS") or cache.is_compiled("physics", 21)):
        pytest.skip("compiling the physics takes half a minute; set LETKF_SLOW_TESTS=1")
    model = LeapfrogSpeedy(21, 60)
    state = model.initial_state(np.random.default_rng(0))[None]
    for step in range(20):
        state = model.advance(state, step)
    return state


def test_with_jcms_damping_a_short_step_gives_jcms_forecast(day_five):
    jcm, model = Speedy(), LeapfrogSpeedy(21, 10, **AS_JCM)
    start, theirs = jcm.read(np.concatenate([day_five, jcm.advance(day_five, 20)]))
    ours = model.read(model.advance(day_five, 20))[0]
    missed = (ours - theirs).std((1, 2)) / (theirs - start).std((1, 2))
    assert missed[:21].max() < 0.15 and missed[21:29].max() < 0.35
    assert ours[-2:].sum(0).mean() == pytest.approx(theirs[-2:].sum(0).mean(), rel=0.3)


def test_the_fortrans_damping_keeps_more_eddies_and_each_setting_acts(day_five):
    def eddies(**settings):
        model = LeapfrogSpeedy(21, 60, **settings)
        return model.read(model.advance(day_five, 20))[0, :14].std(-1).mean(-1)

    fortran = eddies()
    assert eddies(diffusion="jcm")[3] < fortran[3] > eddies(diffusion_factor=4)[3]
    assert eddies(sea_drag=2e-3)[0] < fortran[0] > eddies(surface_wind=0.95)[0]


def test_members_are_independent_even_of_one_that_blows_up(day_five):
    model = LeapfrogSpeedy(21, 60)
    wild, tame = model.advance(np.concatenate([1e4 * day_five, day_five]), 20)
    np.testing.assert_array_equal(tame, LeapfrogSpeedy(21, 60).advance(day_five, 20)[0])
    assert not np.isfinite(wild).all()
