"""The local analysis in plain NumPy (Hunt et al. 2007).

The compiled kernel is tested against this, and hands over to it where YᵀR⁻¹Y is too ill
conditioned to form, or where correlated errors have to be whitened anew for each point.
"""

import numpy as np

from letkf_core.arrays import Array


def local_weights(rows: Array, innovation: Array, inflation: float) -> tuple[Array, Array]:
    """The weights w of the mean and W of the perturbations: member j is x̄ + X(w + W[:, j]).

    With `rows` = R^(-1/2) Y, `(observation, member)`, and `innovation` = R^(-1/2) d:

        P = [(k-1)I/ρ + YᵀR⁻¹Y]⁻¹,   w = P YᵀR⁻¹d,   W = [(k-1)P]^(1/2).

    The singular values of `rows` give these without squaring its condition number.
    """
    members = rows.shape[1]
    if len(rows) == 0:
        return np.zeros(members), np.eye(members)
    scale = np.sqrt(inflation / (members - 1))
    u, s, vt = np.linalg.svd(scale * rows, full_matrices=False)
    s[s < s[0] * members * np.finfo(float).eps] = 0  # Rounding, not information.
    shrink = 1 / np.hypot(1, s)
    mean = scale * vt.T @ (s * shrink * shrink * (u.T @ innovation))
    root = np.sqrt(inflation) * (np.eye(members) + (vt.T * (shrink - 1)) @ vt)
    return mean, root
