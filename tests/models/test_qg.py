import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.models.protocol import Model
from letkf_core.models.qg import QuasiGeostrophic
from letkf_core.models.qg.constants import BETA, DX, DZ, NX, NY, ROW_WEIGHTS
from letkf_core.models.qg.dynamics import Forcing, integrate
from letkf_core.models.qg.fields import constrain
from letkf_core.models.qg.inversion import streamfunction

MODEL = QuasiGeostrophic(substeps=8)
Y, X = np.meshgrid(np.arange(NY) * DX, np.arange(NX) * DX, indexing="ij")
Z = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])[:, None]
WIDTH, LENGTH = (NY - 1) * DX, NX * DX


@pytest.fixture(scope="module")
def turbulent():
    states = MODEL.initial_state(np.random.default_rng(0))[None]
    for _ in range(160):
        states = MODEL.advance(states)
    return states


def variable(model, values, name):
    return values[:, [field.variable == name for field in model.fields]]


def analysed(model, values):
    return values[:, [field.analysed for field in model.fields]]


def unforced(jet_state, jet_psi):
    jets = (np.broadcast_to(jet, (7, NY)).astype("f4", order="C") for jet in (jet_state, jet_psi))
    return Forcing(0.0, 0.0, 0.0, *jets)


def test_it_is_a_model():
    assert isinstance(MODEL, Model)
    assert MODEL.read(np.zeros((2, 7, NY, NX))).shape == (2, len(MODEL.fields), *MODEL.grid.shape)


def test_differences_of_the_streamfunction_give_back_the_state():
    states = constrain(np.random.default_rng(1).standard_normal((1, 7, NY, NX)))
    psi = streamfunction(states)
    fields = (MODEL.from_streamfunction @ psi.ravel()).reshape(1, -1, NY, NX)
    np.testing.assert_allclose(variable(MODEL, fields, "pv"), states[:, 1:-1], atol=1e-11)
    np.testing.assert_allclose(fields, MODEL.read(states) - MODEL.read(0 * states), atol=1e-10)
    assert np.ptp(psi[..., [0, -1], :], axis=-1).max() < 1e-14


def test_the_fields_that_are_read_are_those_of_the_matrix_that_h_and_b_use():
    model = QuasiGeostrophic(buoyancy_frequency=0.009)
    states = constrain(np.random.default_rng(3).normal(size=(2, 7, 33, 64)))
    psi = streamfunction(states, model.stretching).reshape(2, -1)
    expected = (model.from_streamfunction @ psi.T).T.reshape(2, -1, 33, 64)
    read = model.read(states) - model.read(0 * states)
    np.testing.assert_allclose(read, expected, atol=1e-9)


def test_inversion_and_winds_of_an_analytic_mode():
    k, m = 2 * np.pi * 2 / LENGTH, np.pi / WIDTH
    decay = np.hypot(k, m)
    shape = np.sin(k * X) * np.sin(m * Y)
    state = np.zeros((1, 7, NY, NX))
    state[0, -1] = decay * np.sinh(decay) * shape
    values = MODEL.read(state) - MODEL.read(0 * state)
    profile = np.cosh(decay * Z)[..., None]
    for name, expected in {
        "psi": profile * shape,
        "u": -60 * m * profile * np.sin(k * X) * np.cos(m * Y),
        "v": 60 * k * profile * np.cos(k * X) * np.sin(m * Y),
        "theta": 20.73 * decay * np.sinh(decay * Z)[..., None] * shape,
    }.items():
        error = variable(MODEL, values, name)[0] - expected
        assert np.abs(error).max() < 0.01 * np.abs(expected).max(), name


def test_the_jet_is_steady_and_peaks_at_60_metres_a_second():
    rest = np.zeros((1, 7, NY, NX))
    assert not MODEL.advance(rest).any()
    u = variable(MODEL, MODEL.read(rest), "u")[0]
    assert u[-1, 16, 0] == pytest.approx(60, rel=0.01)
    assert np.abs(u[0]).max() < 0.1


def test_advection_conserves_energy_and_each_levels_mean_and_variance(turbulent):
    def invariants(states):
        sheets = np.array([1, DZ, DZ, DZ, DZ, DZ, -1])
        psi = streamfunction(states)[0, [1, 1, 2, 3, 4, 5, 5]]
        energy = -0.5 * sheets @ ((psi * states[0]).mean(-1) @ ROW_WEIGHTS)
        return energy, states[0].mean(-1) @ ROW_WEIGHTS, (states[0] ** 2).mean(-1) @ ROW_WEIGHTS

    later = integrate(turbulent, unforced(0, 0), 0.05, 200)
    assert (later - turbulent).std() > 0.5 * turbulent.std()
    for before, after in zip(invariants(turbulent), invariants(later), strict=True):
        np.testing.assert_allclose(after, before, rtol=1e-4, atol=1e-6)


def test_a_rossby_wave_travels_at_its_phase_speed():
    k, m, time = 2 * np.pi / LENGTH, np.pi / WIDTH, 5.0
    state, planetary = np.zeros((1, 7, NY, NX)), np.zeros((7, NY))
    state[0, 1:-1], planetary[1:-1] = 0.01 * np.sin(k * X) * np.sin(m * Y), BETA * Y[:, 0]
    later = integrate(state, unforced(planetary, 0), time / 50, 50)
    turn = np.fft.rfft(later[0, 3, 16])[1] / np.fft.rfft(state[0, 3, 16])[1]
    assert np.angle(turn) == pytest.approx(BETA * k / (k**2 + m**2) * time, rel=0.01)
    assert abs(turn) == pytest.approx(1, abs=1e-4)


def test_an_eady_wave_grows_at_its_rate():
    k, m = 2 * np.pi * 3 / LENGTH, np.pi / WIDTH
    half = np.hypot(k, m) / 2
    rate = k / (2 * half) * np.sqrt((1 / np.tanh(half) - half) * (half - np.tanh(half)))
    shear = unforced(-Y[:, 0] * np.isin(Z, (0, 1)), -Y[:, 0] * Z)
    state = np.zeros((1, 7, NY, NX))
    state[0, 0] = 1e-6 * np.sin(k * X) * np.sin(m * Y)
    grown = integrate(state, shear, 0.2, 100)
    measured = np.log(integrate(grown, shear, 0.2, 25).std() / grown.std()) / 5
    assert measured == pytest.approx(rate, rel=0.03)


def test_small_errors_double_in_two_and_a_half_to_four_days(turbulent):
    size, rng = 1e-3, np.random.default_rng(2)
    pair = np.concatenate([turbulent, turbulent + size * MODEL.initial_state(rng)])
    growth = []
    for _ in range(440):
        pair = MODEL.advance(pair)
        growth.append((pair[1] - pair[0]).std() / size)
        pair[1] = pair[0] + (pair[1] - pair[0]) / growth[-1]
    days = 0.5 / np.log2(growth[40:]).mean()
    assert 2.5 < days < 4


def test_it_agrees_with_plain_numpy(turbulent):
    plain = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "qg_numpy.py"))
    expected = plain["advance"](turbulent[0])
    np.testing.assert_allclose(QuasiGeostrophic().advance(turbulent)[0], expected, atol=5e-5)


def test_members_are_independent_and_a_blow_up_is_not_an_exception(turbulent):
    states = np.concatenate([1e6 * turbulent, 1e300 * turbulent, turbulent])
    kept = states.copy()
    later = MODEL.advance(states)
    assert not np.isfinite(later[0]).all()
    np.testing.assert_array_equal(later[2:], MODEL.advance(turbulent))
    np.testing.assert_array_equal(states, kept)


def test_the_increment_between_two_flows_leads_from_one_to_the_other(turbulent):
    start, other = constrain(turbulent), constrain(MODEL.advance(turbulent))
    increment = analysed(MODEL, MODEL.read(other) - MODEL.read(start))
    np.testing.assert_allclose(MODEL.update(start, increment), other, atol=1e-12)
    np.testing.assert_array_equal(MODEL.update(start, 0 * increment), start)


@pytest.mark.parametrize(("waves", "half_waves"), [(8, 8), (1, 2), (8, 1), (0, 8)])
def test_the_state_is_recovered_from_winds_down_to_eight_points_a_wave(waves, half_waves):
    model, across = QuasiGeostrophic(analysed="winds"), np.sin if waves else np.cos
    shape = np.cos(2 * np.pi * waves * X / LENGTH) * across(np.pi * half_waves * Y / WIDTH)
    states = np.random.default_rng(4).standard_normal((1, 7, 1, 1)) * shape
    increment = analysed(model, model.read(states) - model.read(0 * states))
    assert (model.update(0 * states, increment) - states).std() < 0.025 * states.std()


@pytest.mark.parametrize("choice", ["pv", "winds"])
def test_noise_leaves_the_walls_zonal_and_the_flow_invertible(choice):
    model, rest = QuasiGeostrophic(analysed=choice), np.zeros((1, 7, NY, NX))
    noise = np.random.default_rng(3).standard_normal(analysed(model, model.read(rest)).shape)
    states = model.update(rest, noise)
    assert np.ptp(states[:, :, [0, -1]], axis=-1).max() == 0
    pv = (model.from_streamfunction @ streamfunction(states).ravel())[: 5 * NY * NX]
    np.testing.assert_allclose(pv, states[:, 1:-1].ravel(), atol=1e-11)


@pytest.mark.parametrize(
    "setting",
    [
        {"diffusion": -1.0},
        {"diffusion": "2e16"},
        {"eddy_viscosity": np.nan},
        {"relaxation_days": 0},
        {"substeps": 1.5},
        {"analysed": "wind"},
        {"jet_speed": 0},
        {"buoyancy_frequency": -0.01},
        {"conserve_means": "yes"},
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        QuasiGeostrophic(**setting)


def test_bad_shapes_are_named(turbulent):
    with pytest.raises(InputError, match=r"got shape \(7, 33, 64\)"):
        MODEL.advance(turbulent[0])
    with pytest.raises(InputError, match="increment must have shape"):
        MODEL.update(turbulent, MODEL.read(turbulent))


def test_freshly_compiled_and_cached_code_give_the_same_bits(tmp_path):
    script = """
import sys, numpy as np
from letkf_core.models.qg import QuasiGeostrophic
model = QuasiGeostrophic()
states = model.initial_state(np.random.default_rng(0))[None]
sys.stdout.buffer.write(model.read(model.advance(states, 0)).tobytes())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    np.testing.assert_array_equal(np.frombuffer(fresh), np.frombuffer(cached))
