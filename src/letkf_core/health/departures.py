"""How each observation compares with an ensemble's predictions of it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array


def crps(predicted: ArrayLike, value: ArrayLike) -> Array:
    """The continuous ranked probability score of each observation; smaller is better.

    It is the members' mean distance from `value`, less half their mean distance from each other
    (Hersbach 2000). `predicted` is `(member, observation)`.
    """
    members, values = _checked(predicted, value)
    count = len(members)
    gaps = np.sort(members - values, axis=0)
    weights = (2 * np.arange(count) - count + 1) / count**2
    return np.asarray(np.abs(gaps).mean(axis=0) - weights @ gaps)


def normal_crps(departure: Array, spread: Array) -> Array:
    """`crps` of a normal distribution, for when only the members' mean and spread are known."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = departure / spread
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        score = spread * (z * (2 * ndtr(z) - 1) + 2 * density - 1 / np.sqrt(np.pi))
    return np.where(spread == 0, np.abs(departure), score)


def ranks(
    predicted: ArrayLike,
    value: ArrayLike,
    error_std: ArrayLike,
    seed: int | np.random.Generator = 0,
) -> Array:
    """How many members lie below each observation, or NaN if a value is missing.

    Each member first gets noise as large as the observation's error. All ranks from 0 to the
    number of members are then equally likely, if the spread and the error are right.
    """
    members, values = _checked(predicted, value)
    noise = np.random.default_rng(seed).standard_normal(members.shape)
    gaps = members + _per_observation("error_std", error_std, len(values)) * noise - values
    return np.where(np.isfinite(gaps).all(axis=0), (gaps < 0).sum(axis=0), np.nan)


def departures(
    predicted: ArrayLike,
    value: ArrayLike,
    error_std: ArrayLike,
    analysed: ArrayLike | None = None,
    *,
    seed: int | np.random.Generator = 0,
    **columns: Any,
) -> pd.DataFrame:
    """A table for `Health.add`, with a row for each observation.

    Args:
        predicted: H of each member of the background, `(member, observation)`.
        analysed: The same of the analysis.
        seed: Of the noise in `ranks`.
        columns: Further columns, such as `variable`, `time`, `level`, `lat` and `lon`.
    """
    found = departure_columns(predicted, value, error_std, analysed, seed)
    for name, cells in columns.items():
        if np.ndim(cells) and np.shape(cells) != found["value"].shape:
            raise InputError(
                f"{name} must be one value or {len(found['value'])}, got shape {np.shape(cells)}"
            )
    return pd.DataFrame(found | {n: np.asarray(c) if np.ndim(c) else c for n, c in columns.items()})


def departure_columns(
    predicted: ArrayLike,
    value: ArrayLike,
    error_std: ArrayLike,
    analysed: ArrayLike | None,
    seed: int | np.random.Generator,
) -> dict[str, Array]:
    members, values = _checked(predicted, value)
    size, count = members.shape
    after = np.full(count, np.nan)
    if analysed is not None:
        after = _checked(analysed, values, "analysed")[0].mean(axis=0)
    return {
        "value": values,
        "error_std": _per_observation("error_std", error_std, count),
        "background_departure": values - members.mean(axis=0),
        "background_spread": members.std(axis=0, ddof=1) if size > 1 else np.full(count, np.nan),
        "analysis_departure": values - after,
        "members": np.full(count, size),
        "rank": ranks(members, values, error_std, seed),
        "crps": crps(members, values),
    }


def _checked(
    predicted: ArrayLike, value: ArrayLike, name: str = "predicted"
) -> tuple[Array, Array]:
    members, values = real_array(name, predicted), real_array("value", value)
    if members.ndim != 2 or not len(members) or values.shape != members.shape[1:]:
        raise InputError(
            f"{name} must be (member, observation) and value (observation,), got shapes "
            f"{members.shape} and {values.shape}"
        )
    return members, values


def _per_observation(name: str, given: ArrayLike, count: int) -> Array:
    values = real_array(name, given)
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number or {count}, got shape {values.shape}")
    return np.broadcast_to(values, count)
