"""The problems that the analysis benchmarks share. They use only the public interface."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial

import numpy as np

from letkf_core import Box, GaspariCohn, Gaussian, Grid, Observations, Step, analyse

PER_STATION, INFLATION = 21, 1.04


@dataclass(frozen=True)
class Case:
    ensemble: np.ndarray
    predicted: np.ndarray
    observations: Observations
    grid: Grid
    localization: Box | GaspariCohn | Step
    vertical: GaspariCohn | None = None
    stride: int = 1

    @property
    def levels(self) -> np.ndarray:
        """With a vertical taper, the ensemble is `(member, variable, level, *grid.shape)`."""
        return np.arange(self.ensemble.shape[2] if self.vertical else 1)

    @property
    def points(self) -> int:
        """Each level that has weights of its own counts."""
        return self.grid.size * len(self.levels)

    def analyse(self, threads: int = 1, self_sensitivity: bool = False) -> np.ndarray:
        return analyse(
            self.ensemble,
            self.predicted,
            self.observations,
            self.grid,
            localization=self.localization,
            inflation=INFLATION,
            vertical=self.vertical,
            levels=self.levels if self.vertical else None,
            stride=self.stride,
            threads=threads,
            self_sensitivity=self_sensitivity,
        ).ensemble


def channel(
    members: int = 20,
    *,
    sites: int = 128,
    per_site: int = PER_STATION,
    half_width: int = 3,
    cutoff: float | None = None,
    error: float = 1.0,
    fields: int = 7,
    stride: int = 1,
    times: int = 1,
) -> Case:
    """A 64×33 grid, or one `times` as tall, with sites on its points and a tapered box.

    The spread is 1. That equals the usual error, which is more than in a filter that has spun up.
    """
    rng = np.random.default_rng(0)
    ny, nx = 33 * times, 64
    grid = Grid.cartesian({"y": np.arange(ny), "x": np.arange(nx)}, period={"x": nx})
    y, x = np.divmod(rng.choice(ny * nx, sites * times, replace=False).repeat(per_site), nx)
    observations = Observations(rng.normal(size=len(y)), error, {"y": y, "x": x})
    ensemble = rng.normal(size=(members, fields, ny, nx))
    predicted = rng.normal(size=(members, len(y)))
    box = Box(half_width, Gaussian(5, cutoff))
    return Case(ensemble, predicted, observations, grid, box, stride=stride)


def network(members: int, half_width: int, cutoff: float | None = None) -> Case:
    """The channel with 2,000 observations, each at a site of its own."""
    return channel(members, sites=2000, per_site=1, half_width=half_width, cutoff=cutoff)


def globe(rows: int, fields: tuple[int, ...], sites: int, radius: float, per_site: int = 1) -> Case:
    """40 members, random sites and Gaspari-Cohn. A second axis of `fields` holds levels."""
    rng = np.random.default_rng(0)
    lat = (np.arange(rows) + 0.5) * 180 / rows - 90
    grid = Grid.sphere(lat=lat, lon=np.arange(2 * rows) * 180 / rows)
    position = {
        "lat": np.degrees(np.arcsin(rng.uniform(-1, 1, sites))).repeat(per_site),
        "lon": rng.uniform(0, 360, sites).repeat(per_site),
    }
    count, layered = sites * per_site, len(fields) > 1
    level = rng.uniform(0, fields[1] - 1, count) if layered else None
    observations = Observations(rng.normal(size=count), 1.0, position, level=level)
    ensemble, predicted = rng.normal(size=(40, *fields, *grid.shape)), rng.normal(size=(40, count))
    vertical = GaspariCohn(4) if layered else None
    return Case(ensemble, predicted, observations, grid, GaspariCohn(radius), vertical)


def pdaf(rows: slice = slice(None), columns: slice = slice(None)) -> Case:
    """The sizes of PDAF's timing case, or a part of its grid with all of its observations."""
    rng = np.random.default_rng(0)
    grid = Grid.cartesian({"y": np.arange(512)[rows], "x": np.arange(2048)[columns]})
    y, x = np.mgrid[8:512:9, 9:2048:10].reshape(2, -1)
    observations = Observations(rng.normal(size=len(y)), 0.5, {"y": y, "x": x})
    ensemble, predicted = rng.normal(size=(8, 1, *grid.shape)), rng.normal(size=(8, len(y)))
    return Case(ensemble, predicted, observations, grid, Step(500))


# The number in a name is that of the members.
TWELVE: dict[str, Callable[[], Case]] = {
    **{f"stations-{k}": partial(channel, k) for k in (10, 20, 40, 80, 160)},
    **{f"dense-{k}": partial(network, k, half_width=8) for k in (20, 40, 80)},
    **{f"sparse-{k}": partial(network, k, half_width=1) for k in (40, 160)},
    "precise-40": partial(channel, 40, error=1 / 300),
    "wide-10": partial(network, 10, half_width=31, cutoff=100),  # The whole box counts.
}
CASES: dict[str, Callable[[], Case]] = {
    **TWELVE,
    "wide-cut-10": partial(network, 10, half_width=31),
    "sphere-40": partial(globe, 48, (7,), sites=10_000, radius=1500),
    "soundings-40": partial(globe, 12, (4, 30), sites=300, per_site=30, radius=2500),
    "aircraft-40": partial(globe, 12, (4, 30), sites=9000, radius=2500),
    "fields-40": partial(channel, 40, fields=100),
    **{f"stride{n}-20": partial(channel, 20, stride=n) for n in (2, 3, 5, 7)},
    "stride3-80": partial(channel, 80, stride=3),
    "pdaf-part": partial(pdaf, slice(112, 144), slice(448, 576)),
    "pdaf": pdaf,
}


def select(patterns: list[str]) -> list[str]:
    """The names that match any of `patterns`, such as `dense-*` or `twelve`; by default all."""
    names: list[str] = []
    for pattern in patterns or ["*"]:
        found = list(TWELVE) if pattern == "twelve" else [n for n in CASES if fnmatch(n, pattern)]
        if not found:
            raise SystemExit(f"No case matches {pattern!r}. There are: {', '.join(CASES)}")
        names += found
    return list(dict.fromkeys(names))
