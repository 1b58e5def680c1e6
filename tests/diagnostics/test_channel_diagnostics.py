import numpy as np
import pytest

from letkf_core import Grid, InputError
from letkf_core.diagnostics.patches import explained_share, level_correlation
from letkf_core.models.qg.spectra import global_wavenumbers, power_spectrum

GRID = Grid.cartesian({"y": np.arange(9), "x": np.arange(12)}, period={"x": 12})


@pytest.mark.parametrize("columns", [12, 11])
def test_the_spectrum_sums_to_the_mean_square(columns):
    fields = np.random.default_rng(0).standard_normal((3, 9, columns))
    expected = np.trapezoid((fields**2).mean(-1)) / 8
    np.testing.assert_allclose(power_spectrum(fields).sum(-1), expected)


def test_a_mode_falls_at_its_global_wavenumber():
    y, x = np.indices((33, 64))
    power = power_spectrum(np.sin(2 * np.pi * 12 * x / 64) * np.cos(np.pi * 5 * y / 32))
    assert power.max() == pytest.approx(0.25)
    assert global_wavenumbers((33, 64))[power.argmax()] == pytest.approx(np.hypot(30, 13), abs=1.3)


@pytest.mark.parametrize(("y", "x"), [(4, 5), (0, 0), (7, 11)])
def test_patch_statistics_equal_those_of_the_patch_cut_out(y, x):
    rng = np.random.default_rng(1)
    perturbations, error = rng.standard_normal((8, 3, 9, 12)), rng.standard_normal((3, 9, 12))
    perturbations -= perturbations.mean(axis=0)

    def patch(values):
        return values[..., max(y - 2, 0) : y + 3, :].take(np.arange(x - 2, x + 3) % 12, -1)

    basis, target = patch(perturbations).reshape(8, -1).T, patch(error).ravel()
    fit = basis @ np.linalg.lstsq(basis, target)[0]
    share = explained_share(perturbations, error, GRID, 2)[y, x]
    assert share == pytest.approx(np.linalg.norm(fit) / np.linalg.norm(target))
    low, high = patch(error)[[0, 2]].reshape(2, -1)
    cosine = low @ high / np.linalg.norm(low) / np.linalg.norm(high)
    assert level_correlation(error, GRID, 2)[y, x, 0, 2] == pytest.approx(cosine)


def test_a_member_is_explained_in_full_and_a_collapsed_ensemble_explains_nothing():
    members = np.random.default_rng(2).standard_normal((4, 2, 9, 12))
    np.testing.assert_allclose(explained_share(members, members[1], GRID, 1), 1)
    assert not explained_share(0 * members, members[1], GRID, 1).any()
    with pytest.raises(InputError, match=r"error \(9, 12\)"):
        explained_share(members, members[0, 0], GRID, 1)
