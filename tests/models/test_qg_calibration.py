"""The channel with other constants, the search for them, and the set that it chose."""

import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.models.qg import CalibratedChannel, QuasiGeostrophic, calibration
from letkf_core.models.qg.climate import CORRELATIONS, NEIGHBOURS, PROPERTIES, measure
from letkf_core.models.qg.constants import DX, NX, NY
from letkf_core.models.qg.dynamics import Forcing, integrate
from letkf_core.models.qg.fields import level_means

Y, X = np.meshgrid(np.arange(NY) * DX, np.arange(NX) * DX, indexing="ij")
Z = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])[:, None]
K, M = 2 * np.pi * 3 / (NX * DX), np.pi / ((NY - 1) * DX)
REST = np.zeros((1, 7, NY, NX))
STATED = [0.325, *np.add(CORRELATIONS, calibration.BRED_EXCESS), 4.0, 0.8 / 0.17, 0.5 / 0.11, 4.0]


def variable(model, values, name):
    return values[:, [field.variable == name for field in model.fields]]


def analysed(model, values):
    return values[:, [field.analysed for field in model.fields]]


def test_the_jet_has_its_speed_and_the_potential_vorticity_of_rest():
    model = CalibratedChannel(jet_speed=30.0)
    values = model.read(REST)
    u = variable(model, values, "u")[0]
    assert u[-1, 16, 0] == pytest.approx(30, rel=0.01)
    assert np.abs(u[0]).max() < 0.1
    relative = model.from_streamfunction @ variable(model, values, "psi").ravel()
    assert np.abs(relative.reshape(-1, NY, NX)[:5, 1:-1]).max() < 0.003  # Its terms reach 0.2.


def test_an_eady_wave_grows_at_the_rate_for_the_buoyancy_frequency():
    model = QuasiGeostrophic(buoyancy_frequency=0.6e-2)
    ratio = 0.6 / 1.13
    half = ratio * np.hypot(K, M) / 2
    rate = K / (2 * half) * np.sqrt((1 / np.tanh(half) - half) * (half - np.tanh(half)))
    lids, psi = -Y[:, 0] * np.isin(Z, (0, 1)) / ratio**2, -Y[:, 0] * Z
    shear = Forcing(0.0, 0.0, 0.0, lids.astype("f4"), psi.astype("f4"), model.stretching)
    state = REST.copy()
    state[0, 0] = 1e-7 * np.sin(K * X) * np.sin(M * Y)
    grown = integrate(state, shear, 0.2, 70)
    measured = np.log(integrate(grown, shear, 0.2, 25).std() / grown.std()) / 5
    # The grid slows this wave by a few per cent. The default N would slow it by a sixth.
    assert measured == pytest.approx(rate, rel=0.05)


@pytest.mark.parametrize("frequency", [0.8e-2, 1.5e-2])
def test_ekman_pumping_cools_the_ground_as_it_does_in_si_units(frequency):
    model = QuasiGeostrophic(
        diffusion=0,
        eddy_viscosity=0.01,
        relaxation_days=1e9,
        jet_speed=1e-9,
        buoyancy_frequency=frequency,
    )
    still = QuasiGeostrophic(**{**vars(model), "eddy_viscosity": 0})
    state = REST.copy()
    state[0, 0] = 1e-3 * np.sin(5 * K * X) * np.sin(M * Y)  # Short, so that β hardly moves it.
    cooling = variable(model, model.read(model.advance(state)), "theta")[0, 0]
    cooling -= variable(model, model.read(still.advance(state)), "theta")[0, 0]
    psi = variable(model, model.read(state) - model.read(REST), "psi")[0, 0] * 60 * 1.017e6
    vorticity = -((2 * np.sin(5 * K * DX / 2)) ** 2 + (M * DX) ** 2) / 250e3**2 * psi
    rise = np.sqrt(0.01 / 2e-4) * vorticity * 12 * 3600
    expected = -300 / 9.81 * frequency**2 * rise
    assert np.sum(cooling * expected) / np.sum(expected**2) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(("choice", "tolerance"), [("pv", 1e-10), ("winds", 0.025)])
def test_the_fields_of_a_state_lead_back_to_it(choice, tolerance):
    model = CalibratedChannel(analysed=choice)
    state = np.random.default_rng(0).standard_normal((1, 7, 1, 1)) * np.sin(K * X) * np.sin(M * Y)
    increment = analysed(model, model.read(state) - model.read(REST))
    assert (model.update(REST, increment) - state).std() < tolerance * state.std()


@pytest.mark.parametrize("choice", ["pv", "winds"])
def test_inflation_grows_the_level_means_unless_they_are_conserved(choice):
    def spread_of_means(model):
        rng = np.random.default_rng(1)
        states = model.update(REST.repeat(2, 0), rng.normal(0, 0.01, (2, *shape)))
        first = np.abs(level_means(states[0] - states[1])).max()
        for _ in range(8):
            states = model.advance(states)
            values = analysed(model, model.read(states))
            states = model.update(states, 0.2 * (values - values.mean(axis=0)))
        return first, np.abs(level_means(states[0] - states[1])).max()

    free = CalibratedChannel(analysed=choice, conserve_means=False)
    shape = analysed(free, free.read(REST)).shape[1:]
    first, last = spread_of_means(free)
    assert last > 2 * first > 1e-5
    assert max(spread_of_means(CalibratedChannel(analysed=choice))) < 1e-8


def test_the_calibrated_channel_has_the_stated_properties():
    found = measure(CalibratedChannel(), np.random.default_rng(7), spin_up=160, steps=500)
    assert 2.5 < 1 / found["doublings_per_day"] < 4
    bred = np.array([found[name] for name in NEIGHBOURS])
    np.testing.assert_allclose(bred - calibration.BRED_EXCESS, CORRELATIONS, atol=0.13)
    assert found["theta_variability"] == pytest.approx(4.0, rel=0.3)
    assert found["u_variability"] < 8  # Stated 4.7, and 13 with the released constants.


def test_a_run_that_blows_up_has_no_properties_and_the_worst_misfit():
    found = measure(QuasiGeostrophic(substeps=1), np.random.default_rng(0), spin_up=20, steps=8)
    assert np.isnan(list(found.values())).all()
    assert calibration.misfit(found) == np.inf
    with pytest.raises(InputError, match="0 of 10 trials"):
        calibration.search(lambda constants: found, 1, 10, np.random.default_rng(0))


def test_the_search_finds_known_constants_through_noise():
    rng = np.random.default_rng(3)
    known = {"jet_speed": 35, "buoyancy_frequency": 0.012, "relaxation_days": 15, "diffusion": 4e15}
    slopes = 0.3 * rng.standard_normal((len(PROPERTIES), len(known)))

    def noisy(constants):
        gaps = np.log([constants[name] / known[name] for name in known])
        values = STATED * np.exp(slopes @ gaps + 0.01 * rng.standard_normal(len(PROPERTIES)))
        return dict(zip(PROPERTIES, values, strict=True))

    assert calibration.misfit(dict(zip(PROPERTIES, STATED, strict=True))) < 1e-20
    tried = calibration.search(noisy, 5, 32, rng)
    assert calibration.chosen(tried) == pytest.approx(known, rel=0.05)
