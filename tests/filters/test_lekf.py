"""The LEKF against its equations as Ott et al. (2004) and Corazza et al. (2007) print them."""

import numpy as np
import pytest
from kalman import assert_close
from scipy.linalg import sqrtm

from letkf_core import LEKF, Box, Grid, Observations, analyse

SIZE, HALF_WIDTH = 12, 2
GRID = Grid.cartesian({"x": range(SIZE)}, period={"x": SIZE})


def patch_analysis(members, value, std, inflation):
    """Every point of the patch is observed."""
    k, mean = len(members), members.mean(0)
    x = np.sqrt(inflation / (k - 1)) * (members - mean).T
    variances, q = np.linalg.eigh(x @ x.T)
    q, background = q[:, variances > 1e-10], np.diag(variances[variances > 1e-10])
    inverse = np.linalg.inv(background)
    covariance = np.linalg.inv(inverse + q.T @ q / std**2)
    mean = mean + q @ covariance @ q.T @ (value - mean) / std**2
    x_hat = q.T @ x
    rescaling = sqrtm(np.eye(k) + x_hat.T @ inverse @ (covariance - background) @ inverse @ x_hat)
    return mean + np.sqrt(k - 1) * (x @ rescaling.real).T


@pytest.mark.parametrize("members", [4, 9])
@pytest.mark.parametrize("update", ["central", "multi"])
@pytest.mark.parametrize("basis", ["eigenvectors", "members"])
def test_matches_the_published_equations(members, update, basis):
    rng = np.random.default_rng(members)
    ensemble, value = rng.normal(size=(members, SIZE)), rng.normal(size=SIZE)
    central, multi = np.empty_like(ensemble), np.zeros_like(ensemble)
    for centre in range(SIZE):
        patch = np.arange(centre - HALF_WIDTH, centre + HALF_WIDTH + 1) % SIZE
        local = patch_analysis(ensemble[:, patch], value[patch], 0.7, 1.1)
        central[:, centre] = local[:, HALF_WIDTH]
        multi[:, patch] += local / len(patch)
    observations = Observations(value, 0.7, {"x": range(SIZE)})
    lekf = LEKF(observations, GRID, localization=Box(HALF_WIDTH), update=update, basis=basis)
    result = lekf.analyse(ensemble, ensemble, inflation=1.1)
    assert_close(result.ensemble, central if update == "central" else multi)


def test_differs_from_the_letkf_only_when_h_reaches_outside_the_patch():
    rng = np.random.default_rng(0)
    ensemble = rng.normal(size=(9, SIZE))
    observations = Observations(rng.normal(size=SIZE), 1, {"x": range(SIZE)})
    lekf = LEKF(observations, GRID, localization=Box(1))

    def gap(predicted):
        letkf = analyse(ensemble, predicted, observations, GRID, localization=Box(1))
        return np.abs(lekf.analyse(ensemble, predicted).ensemble - letkf.ensemble).max()

    assert gap(ensemble) < 1e-10
    assert gap(ensemble + np.roll(ensemble, 5, 1)) > 0.01


def test_both_bases_agree_on_a_sparse_network_in_a_channel():
    rng = np.random.default_rng(1)
    grid = Grid.cartesian({"y": range(9), "x": range(SIZE)}, period={"x": SIZE})
    ensemble, y, x = rng.normal(size=(6, 2, 9, SIZE)), [1, 2, 7], [0, 3, 11]
    observations = Observations(rng.normal(size=3), 0.5, {"y": y, "x": x})
    rotated, plain = (
        LEKF(observations, grid, localization=Box(2), update="multi", basis=basis)
        .analyse(ensemble, ensemble[:, 0, y, x], inflation=1.1)
        .ensemble
        for basis in ("eigenvectors", "members")
    )
    assert_close(plain, rotated)
    assert np.abs(plain - ensemble).max() > 0.1
