"""The tapers of `localization` for long lists of squared distances, in one pass and in place."""

import math

import numpy as np

from letkf_core.arrays import Array
from letkf_core.simd import (
    LANES,
    fma,
    fnma,
    kernel,
    larger,
    load,
    power_of_two,
    rint,
    store,
    vector,
)

_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
# ln 2 in two parts. The first has so few bits that its whole multiples are exact.
_LN2, _LN2_REST = 0.693145751953125, 1.4286068203094173e-06


@kernel()
def gaspari_cohn(squares: Array, scale: float) -> None:
    for n in range(len(squares)):
        z = min(scale * math.sqrt(squares[n]), 2.0)
        near = 1 + z * z * (-5 / 3 + z * (5 / 8 + z * (1 / 2 - z / 4)))
        left = (2 - z) * (2 - z)
        far = left * left * (z * z + 2 * z - 0.5) / (12 * max(z, 1.0))
        squares[n] = near if z <= 1 else far


def gaussian(squares: Array, scale: float) -> None:
    """exp(`scale` times each), for a negative `scale`. Below 10⁻³⁰⁸ it gives zero."""
    whole = len(squares) - len(squares) % LANES
    rest = np.zeros(LANES)
    rest[: len(squares) - whole] = squares[whole:]
    _exp(squares[:whole], scale)
    _exp(rest, scale)
    squares[whole:] = rest[: len(squares) - whole]


@kernel()
def _exp(values: Array, scale: float) -> None:
    """eˣ = 2ⁿeʳ, with r small enough for a short series."""
    for first in range(0, len(values), LANES):
        x = larger(scale * load(values, first), -1023 * _LN2)
        n = rint(x * (1 / math.log(2)))
        r = fnma(n, _LN2_REST, fnma(n, _LN2, x))
        total = vector(0.0)
        for coefficient in _SERIES:
            total = fma(total, r, coefficient)
        store(total * power_of_two(n), values, first)
