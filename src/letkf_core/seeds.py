"""Random streams that depend on the seed, their purpose and the time, never on job order."""

import hashlib
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from letkf_core.arrays import Array
from letkf_core.errors import whole_number


def text_key(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little")


def stream(seed: int, purpose: str, run: int = 0, cycle: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, text_key(purpose), run, cycle])


def stream_for(seed: int, value: Array) -> np.random.Generator:
    """For an analysis outside a cycle. Other observed values give other numbers, so that a loop
    of such analyses does not draw the same noise each time."""
    return stream(whole_number("seed", seed, 0), hashlib.sha256(value.tobytes()).hexdigest())


def mix(key: Array | int, more: Array | int) -> Array:
    """Fold `more` into 64-bit keys with the SplitMix64 finaliser."""
    z = np.atleast_1d(np.asarray(key, np.uint64)) + np.uint64(0x9E3779B97F4A7C15)
    z = z ^ np.asarray(more).astype(np.uint64)
    for _ in range(2):  # Twice, because `more` is often a small counter.
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        z ^= z >> np.uint64(31)
    return z


def keyed_normals(keys: Array, seed: int, run: int, steps: Iterable[int]) -> Array:
    """Standard normal numbers, `(step, key)`. Each is the same whichever others are drawn."""
    times = np.array([text_key(f"{seed} {run} {step}") for step in steps], np.uint64)
    bits = mix(keys, times[:, None]) >> np.uint64(12)
    return ndtri((bits + 0.5) / 2.0**52)
