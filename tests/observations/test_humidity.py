import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.observations import humidity


@pytest.mark.parametrize("kelvin", [250.0, 265.0, 280.0, 295.0, 305.0])
def test_saturation_agrees_with_clausius_clapeyron(kelvin):
    latent_heat = 2.834e6 if kelvin < 273.16 else 2.501e6 - 1185 * (kelvin - 273.16)
    vapour = 6.112 * np.exp(latent_heat / 461.5 * (1 / 273.16 - 1 / kelvin))
    mixing_ratio = 0.622 * vapour / (850 - vapour)
    expected = mixing_ratio / (1 + mixing_ratio)
    assert humidity.saturation_humidity(kelvin, 850) == pytest.approx(expected, rel=0.01)


def test_saturation_stays_a_mass_fraction_in_warm_thin_air():
    assert humidity.saturation_humidity(280.0, 1.0) == pytest.approx(1.0)


def test_negative_humidity_is_floored_and_missing_values_stay_missing():
    q = np.array([-1e-4, np.nan, 2e-3])
    np.testing.assert_array_equal(humidity.specific_humidity(q), [1e-6, np.nan, 2e-3])
    np.testing.assert_allclose(np.exp(humidity.log_humidity(q, floor=1e-5)), [1e-5, np.nan, 2e-3])
    assert q[0] == -1e-4


def test_only_relative_humidity_depends_on_the_members_own_temperature():
    temperature = 280 + np.random.default_rng(0).normal(size=(6, 3))
    saturated = humidity.saturation_humidity(temperature, 700)
    np.testing.assert_allclose(humidity.relative_humidity(saturated / 2, temperature, 700), 0.5)
    q = np.full((6, 3), 4e-3)
    predicted = humidity.pseudo_relative_humidity(q, temperature, 700)
    observed = humidity.pseudo_relative_humidity(q[0], temperature, 700)
    np.testing.assert_allclose(observed, 4e-3 / saturated.mean(0))
    np.testing.assert_array_equal(predicted, np.tile(observed, (6, 1)))


@pytest.mark.parametrize(
    ("q", "temperature", "pressure", "message"),
    [
        (8.0, 280.0, 850.0, "q must be in kg/kg.*8.0"),
        (8e-3, 7.0, 850.0, "temperature must be in K.*7.0"),
        (8e-3, 280.0, 85000.0, "pressure must be in hPa.*85000"),
        ([1e-3] * 2, [280.0] * 3, 850.0, r"q \(2,\), temperature \(3,\)"),
    ],
)
def test_wrong_units_and_shapes_are_named(q, temperature, pressure, message):
    with pytest.raises(InputError, match=message):
        humidity.relative_humidity(q, temperature, pressure)


def test_pseudo_relative_humidity_needs_an_ensemble():
    with pytest.raises(InputError, match="background ensemble"):
        humidity.pseudo_relative_humidity([1e-3, 2e-3], [280.0, 270.0], 850.0)
