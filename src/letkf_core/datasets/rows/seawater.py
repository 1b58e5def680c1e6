"""Sea water of salinity 35, after UNESCO's algorithms (Fofonoff and Millard 1983)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from letkf_core.arrays import Array


def depth_of(decibars: Array, lat: Array | float) -> Array:
    """In metres."""
    gravity = 9.780318 * polyval(np.sin(np.radians(lat)) ** 2, [1, 5.2788e-3, 2.36e-5])
    column = polyval(decibars, [0, 9.72659, -2.2512e-5, 2.279e-10, -1.82e-15])
    return np.asarray(column / (gravity + 1.092e-6 * decibars))


def decibars_at(depth: Array, lat: Array | float) -> Array:
    decibars = depth
    for _ in range(8):  # A decibar is a metre to within 4%, so each step gains over a digit.
        decibars = decibars + depth - depth_of(decibars, lat)
    return decibars


def adiabatic_warming(celsius: Array, decibars: Array) -> Array:
    """The temperature in situ less the potential temperature (Bryden 1973)."""
    bars = decibars / 10
    first = polyval(celsius, [3.6504e-4, 8.3198e-5, -5.4065e-7, 4.0274e-9])
    second = polyval(celsius, [8.9309e-7, -3.1628e-8, 2.1987e-10])
    third = polyval(celsius, [-1.6056e-10, 5.0484e-12])
    return np.asarray(bars * (first + bars * (second + bars * third)))
