"""The cost of targeting and of the observation diagnostics, relative to the analysis itself."""

from typing import Any

import numpy as np
from timing import best_times

import letkf_core as letkf

MEMBERS, LEVELS, VARIABLES, STATIONS, TARGETS = 20, 7, 4, 415, 100


def main() -> None:
    """A 64×32 globe, on which each level is analysed on its own."""
    rng = np.random.default_rng(0)
    grid = letkf.Grid.sphere(lat=np.linspace(-86, 86, 32), lon=np.arange(64) * 360 / 64)
    ensemble, forecast = rng.normal(size=(2, MEMBERS, VARIABLES, LEVELS, *grid.shape))
    stations = rng.choice(grid.size, STATIONS, replace=False)
    predicted = ensemble.reshape(MEMBERS, -1, grid.size)[..., stations].reshape(MEMBERS, -1)
    lat, lon = np.tile(grid.points(stations).T, VARIABLES * LEVELS)
    level = np.tile(np.arange(LEVELS).repeat(STATIONS), VARIABLES)
    position = {"lat": lat, "lon": lon}
    observations = letkf.Observations(rng.normal(size=len(lat)), 1.0, position, level=level)
    network, truth = (predicted, observations, grid), ensemble[0]
    tapers: dict[str, Any] = {"localization": letkf.GaspariCohn(2500), "vertical": letkf.Box(0.5)}
    tapers["levels"] = np.arange(LEVELS)
    targeting = letkf.Targeting(grid, TARGETS, min_grid_steps=2)
    adaptive = letkf.AdaptiveInflation(grid, truth.shape, **tapers)
    winds = np.array([1.0, 1.0, np.nan, np.nan])[:, None]
    times = best_times(
        {
            "analysis": lambda: letkf.analyse(ensemble, *network, **tapers),
            "adaptive inflation": lambda: adaptive.update(predicted, observations),
            "self-sensitivity, own position": lambda: letkf.self_sensitivity(*network, **tapers),
            "self-sensitivity, patch mean": lambda: letkf.self_sensitivity(
                *network, estimator="patch_mean", **tapers
            ),
            "impact, ensemble form": lambda: letkf.ensemble_impact(
                forecast, truth, *network, **tapers
            ),
            "impact, EFSO": lambda: letkf.efso_impact(
                forecast, ensemble, truth, predicted, *network, **tapers
            ),
            f"{TARGETS} sites by spread": lambda: targeting.by_spread(ensemble[:, :2, 3]),
            f"{TARGETS} sites by the combined method": lambda: targeting.by_analysis_spread(
                ensemble, winds, shortlist=5, **tapers
            ),
        },
        rounds=3,
    )
    analysis = times.pop("analysis")
    for name, seconds in times.items():
        print(f"{name:<46}{seconds / analysis:8.2f}× an analysis of {1000 * analysis:.0f} ms")


if __name__ == "__main__":
    main()
