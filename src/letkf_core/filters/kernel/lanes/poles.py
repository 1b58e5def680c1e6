"""λ^(-1/2) ≈ Σ wⱼ / (λ + sⱼ) for λ in [1, M] (Hale, Higham and Trefethen 2008, method 3).

With m = 1 - 1/M, K = K(m) and Jacobi's functions at (j + ½)K/N, the N shifts are sⱼ = (sn/cn)² and
the weights wⱼ = 2K dn / (πN cn²). The relative error is about exp(-2π²N / (ln M + 3)).
"""

from functools import cache

import numpy as np
from scipy.special import ellipj, ellipk

from letkf_core.arrays import Array

TOLERANCE = 1e-14
GROUP = 4  # Poles are taken so many at a time.
MOST_POLES = 36


def poles(count: int, top: float) -> tuple[Array, Array]:
    """An even `count` of shifts and weights for a spectrum in [1, `top`]."""
    m = 1 - 1 / top
    quarter, complement = ellipk(m), np.sqrt(1 - m)
    sn, cn, dn, _ = ellipj((np.arange(count // 2) + 0.5) * quarter / count, m)
    shifts, weights = (sn / cn) ** 2, dn / cn**2
    # Towards K, cn loses its digits. The upper half is the lower one, reflected.
    shifts = np.append(shifts, 1 / (complement**2 * shifts[::-1]))
    weights = np.append(weights, (dn / (complement * sn**2))[::-1])
    return shifts, weights * 2 * quarter / (np.pi * count)


@cache
def pole_table(observation_space: bool) -> tuple[Array, Array]:
    """The largest M of each rule, and the rules as `(rule, pole, shift or weight)`.

    A rule's first group gives the plain inverse, and rule r has r + 2 more groups for the root.
    With G = SᵀS, Σ wⱼ(I + G + sⱼ)⁻¹ is Z = (I + G)^(-1/2). In observation space, with G = SSᵀ, the
    weights are -wⱼ / (1 + sⱼ), and Sᵀ Σ(...) S is Z - I.
    """
    counts = np.arange(2 * GROUP, MOST_POLES + 1, GROUP)
    tops = np.exp(2 * np.pi**2 * counts / np.log(1 / TOLERANCE) - 3)
    rules = np.zeros((len(counts), GROUP + MOST_POLES, 2))
    rules[:, 0, 1] = 1.0
    for rule, count, top in zip(rules[:, GROUP:], counts, tops, strict=True):
        shifts, weights = poles(int(count), top)
        rule[:count, 0] = shifts
        rule[:count, 1] = -weights / (1 + shifts) if observation_space else weights
    return tops, rules
