"""A stand-alone model: Lorenz-96 waves on circles of latitude, which diffusion couples.

    python model.py INPUT OUTPUT HOURS

It starts from the last time in INPUT, and writes every hour that follows to OUTPUT. Like your own
model, it knows nothing of data assimilation.
"""

import sys
from typing import Any

import netCDF4
import numpy as np

FORCING, DIFFUSION = 8.0, 1.0
HOUR = 0.05 / 6  # In the equations' unit of time.


def tendency(x: Any) -> Any:
    advection = (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1)
    padded = np.concatenate([x[..., :1, :], x, x[..., -1:, :]], axis=-2)
    return advection - x + FORCING + DIFFUSION * np.diff(padded, 2, axis=-2)


def hour_later(x: Any) -> Any:
    first = tendency(x)
    second = tendency(x + HOUR / 2 * first)
    third = tendency(x + HOUR / 2 * second)
    return x + HOUR / 6 * (first + 2 * second + 2 * third + tendency(x + HOUR * third))


def main(source: str, target: str, hours: str) -> None:
    with netCDF4.Dataset(source) as start, netCDF4.Dataset(target, "w") as end:
        for name, dimension in start.dimensions.items():
            end.createDimension(name, None if name == "time" else len(dimension))
        for name, variable in start.variables.items():
            copy = end.createVariable(name, variable.dtype, variable.dimensions)
            copy.setncatts(variable.__dict__)
        end["lat"][:], end["lon"][:] = start["lat"][:], start["lon"][:]
        wave = np.array(start["wave"][-1])
        for hour in range(int(hours)):
            wave = hour_later(wave)
            end["wave"][hour], end["time"][hour] = wave, start["time"][-1] + hour + 1


if __name__ == "__main__":
    main(*sys.argv[1:])
