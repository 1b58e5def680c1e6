"""Ways to widen or mix an ensemble `(member, ...)`. None changes its mean, or a masked value."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import helmert

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array, require


def inflate(ensemble: ArrayLike, factor: ArrayLike) -> Array:
    """Multiply the covariance by `factor`, which broadcasts against one member."""
    members, scale = _checked(ensemble, "factor", factor)
    require("factor", scale, (scale > 0) & np.isfinite(scale), "finite and above zero")
    change = (np.sqrt(scale) - 1) * masked_perturbations(members)
    return (members + change).astype(members.dtype, copy=False)


def add_noise(ensemble: ArrayLike, std: ArrayLike, rng: np.random.Generator) -> Array:
    """Additive inflation: raise the expected variance by `std`², with white noise of zero mean."""
    members, scale = _checked(ensemble, "std", std)
    require("std", scale, (scale >= 0) & np.isfinite(scale), "finite and not negative")
    noise = rng.standard_normal(members.shape)
    return (members + scale * (noise - noise.mean(axis=0))).astype(members.dtype, copy=False)


def relax(analysis: Array, background: Array, rtpp: float, rtps: float) -> None:
    """Relax `analysis`, `(member, field, point)`, towards `background`, in place.

    RTPP (Zhang et al. 2004) blends perturbations: Xᵃ ← (1 - α) Xᵃ + α Xᵇ.
    RTPS (Whitaker and Hamill 2012) then blends the spread: σᵃ ← (1 - α) σᵃ + α σᵇ.
    """
    for part in _pieces(analysis.shape):
        before, after = masked_perturbations(background[part]), masked_perturbations(analysis[part])
        change = rtpp * (before - after)
        if rtps:
            after += change
            prior, spread = np.linalg.norm(before, axis=0), np.linalg.norm(after, axis=0)
            change += after * rtps * (prior - spread) / np.where(spread > 0, spread, np.inf)
        analysis[part] += change


def random_rotation(members: int, rng: np.random.Generator) -> Array:
    """An orthogonal matrix that keeps the mean, drawn evenly from all (Sakov and Oke 2008)."""
    q, r = np.linalg.qr(rng.standard_normal((members - 1, members - 1)))
    basis = _without_mean(members)
    return np.asarray(basis.T @ (q * np.sign(np.diag(r))) @ basis + 1 / members)


@lru_cache(maxsize=4)
def _without_mean(members: int) -> Array:
    return np.asarray(helmert(members))


def rotate(ensemble: Array, rotation: Array, active: Array | None = None) -> None:
    """Mix the perturbations of `(member, field, point)` in place, at the `active` points."""
    change = rotation - np.eye(len(rotation))
    for part in _pieces(ensemble.shape):
        # About the first member, so that a value that all share keeps its bits.
        with np.errstate(invalid="ignore"):
            gaps = ensemble[part] - ensemble[part][0].astype(float)
        gaps[:, ~np.isfinite(gaps).all(axis=0)] = 0.0
        if active is not None:
            gaps *= active[part[2]]
        ensemble[part] += np.einsum("ij,jn->in", change, gaps)  # BLAS would round by the tile.


def _pieces(shape: tuple[int, ...], length: int = 4096) -> Iterator[tuple[slice, int, slice]]:
    for field in range(shape[1]):
        for first in range(0, shape[2], length):
            yield slice(None), field, slice(first, first + length)


def masked_perturbations(members: Array) -> Array:
    """Departures from the mean over the first axis; zero where any member is masked."""
    with np.errstate(invalid="ignore"):
        mean = members.mean(axis=0, dtype=float)
        return np.where(np.isfinite(mean), members - mean, 0.0)


def _checked(ensemble: ArrayLike, name: str, amount: ArrayLike) -> tuple[Array, Array]:
    members, scale = real_array("ensemble", ensemble, keep_float32=True), real_array(name, amount)
    if members.ndim == 0 or len(members) < 2:
        raise InputError(f"ensemble needs at least 2 members, got shape {members.shape}")
    try:
        np.broadcast_to(scale, members.shape[1:])
    except ValueError:
        raise InputError(
            f"{name} has shape {scale.shape}, which does not fit a member's {members.shape[1:]}"
        ) from None
    return members, scale
