import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.harmonics import Harmonics

SINES, GAUSS = np.polynomial.legendre.leggauss(16)
GRID = Grid.sphere(lat=np.degrees(np.arcsin(SINES)), lon=np.arange(32) * 11.25)
AREA = GAUSS[:, None] / 64
HARMONICS = Harmonics(GRID)


def test_the_weighted_adjoint_inverts_each_transform():
    a, b = np.random.default_rng(0).normal(size=(2, 3, *HARMONICS.exists.shape)) * HARMONICS.exists
    np.testing.assert_allclose(HARMONICS.scalar_adjoint(HARMONICS.scalar(a) * AREA), a, atol=1e-12)
    a[..., 0] = b[..., 0] = 0  # A constant makes no wind.
    u, v = HARMONICS.wind(a, b)
    np.testing.assert_allclose(HARMONICS.wind_adjoint(u * AREA, v * AREA), [a, b], atol=1e-6)


def test_the_wind_of_a_known_streamfunction():
    lat, lon = np.radians(GRID.points().T.reshape(2, *GRID.shape))
    psi = np.sin(lat) * np.cos(lat) * np.sin(lon)  # Total wavenumber 2.
    rotational = HARMONICS.scalar_adjoint(psi[None] * AREA) * np.sqrt(6)
    u, v = HARMONICS.wind(rotational, 0 * rotational)
    np.testing.assert_allclose(u[0], -np.cos(2 * lat) * np.sin(lon), atol=1e-7)
    np.testing.assert_allclose(v[0], np.sin(lat) * np.cos(lon), atol=1e-7)


def test_a_regional_grid_is_refused():
    with pytest.raises(InputError, match="global"):
        Harmonics(Grid.sphere(lat=[0, 10], lon=[0, 10, 20]))
