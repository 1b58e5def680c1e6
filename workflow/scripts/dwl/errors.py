"""Each method's experiments by sampling strategy, and the measures of the claims and tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores
from scipy.stats import rankdata
from speedy_studies.scores import BLOCKS, squares

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap, root_mean
from letkf_core.studies.stores.store import settings_of

FIELD = "u@510"
METHODS = {"3D-Var": "var3d", "LETKF": "letkf"}
STRATEGIES = ("climatological", "uniform", "random", "spread", "ideal")
SAMPLINGS = ("rawinsondes", *STRATEGIES, "full")
# Errors of u at 500 hPa in m/s, in the order of SAMPLINGS: Liu (2007), Tables 3.2 and 3.3.
PUBLISHED = {
    ("3D-Var", 10): (4.04, 2.36, 0.92, 0.74, 0.43, 0.36, 0.30),
    ("LETKF", 10): (1.18, 0.38, 0.36, 0.33, 0.32, 0.29, 0.23),
    ("3D-Var", 2): (4.04, 3.26, 3.53, 3.00, 3.11, 1.68, 0.30),
    ("LETKF", 2): (1.18, 0.67, 0.59, 0.51, 0.45, 0.41, 0.23),
}


def experiments(method: str, coverage: int) -> dict[str, str]:
    """The experiment that holds each sampling."""
    prefix = METHODS[method]
    return {
        "rawinsondes": "control" if method == "LETKF" else "var3d_control",
        **dict.fromkeys(STRATEGIES, f"{prefix}_{coverage}"),
        "full": f"{prefix}_full",
    }


def case_of(store: xr.Dataset, sampling: str) -> int:
    if sampling not in STRATEGIES:
        return 0
    swept = store["targeting.sites.strategy"].to_numpy().tolist()
    return [("spread" if name == "replay" else name) for name in swept].index(sampling)


def improvement(rmse: Any, rawinsondes: Any, full: Any) -> Any:
    """The share of full coverage's benefit, in percent."""
    benefit = rawinsondes - full
    return 100 * (rawinsondes - rmse) / np.where(np.isfinite(benefit), benefit, np.nan)


def gain(stores: Stores, method: str, coverage: int, sampling: str = "spread") -> Estimate:
    def share(means: Array) -> float:
        return float(improvement(*np.sqrt(means[[SAMPLINGS.index(sampling), 0, -1]])))

    return bootstrap(share, _squares(stores, method, coverage), blocks=BLOCKS)


def rank_correlation(stores: Stores, method: str, coverage: int) -> Estimate:
    """Spearman's, between our errors of the five strategies and the published ones."""
    published = rankdata(PUBLISHED[method, coverage][1:-1])

    def spearman(means: Array) -> float:
        return float(np.corrcoef(rankdata(means[1:-1]), published)[0, 1].round(9))

    return bootstrap(spearman, _squares(stores, method, coverage), blocks=BLOCKS)


def spread_over_best_rival(stores: Stores, method: str, coverage: int) -> Estimate:
    """The rivals are the other strategies that need no truth."""
    rivals = [SAMPLINGS.index(name) for name in ("climatological", "uniform", "random")]
    return bootstrap(
        lambda means: np.sqrt(means[SAMPLINGS.index("spread")] / means[rivals].min()),
        _squares(stores, method, coverage),
        blocks=BLOCKS,
    )


def gain_over_uniform(stores: Stores, method: str, coverage: int) -> Estimate:
    """Spread sampling's percentage of the way from uniform sampling to full coverage."""
    chosen = [SAMPLINGS.index(name) for name in ("spread", "uniform", "full")]
    series = _squares(stores, method, coverage)[..., chosen]
    return bootstrap(lambda means: improvement(*np.sqrt(means)), series, blocks=BLOCKS)


def sensitivity_to_strategy(stores: Stores, coverage: int) -> Estimate:
    """The worst feasible strategy's error over the best's, for 3D-Var over that for the LETKF."""
    feasible = [SAMPLINGS.index(name) for name in STRATEGIES if name != "ideal"]
    return bootstrap(
        lambda var3d, letkf: np.sqrt(var3d.max() / var3d.min() * letkf.min() / letkf.max()),
        *(_squares(stores, method, coverage)[..., feasible] for method in ("3D-Var", "LETKF")),
        blocks=BLOCKS,
    )


def lead_of_letkf(stores: Stores, coverage: int) -> Estimate:
    """The LETKF's `gain` less 3D-Var's."""
    chosen = [SAMPLINGS.index(name) for name in ("spread", "rawinsondes", "full")]
    return bootstrap(
        lambda var3d, letkf: improvement(*np.sqrt(letkf)) - improvement(*np.sqrt(var3d)),
        *(_squares(stores, method, coverage)[..., chosen] for method in ("3D-Var", "LETKF")),
        blocks=BLOCKS,
    )


def table(stores: Stores, coverage: int) -> pd.DataFrame:
    rows = []
    for method in METHODS:
        series, published = _squares(stores, method, coverage), PUBLISHED[method, coverage]
        for n, sampling in enumerate(SAMPLINGS):
            rmse = root_mean(series[..., n], BLOCKS)
            share = gain(stores, method, coverage, sampling)
            theirs = improvement(published[n], published[0], published[-1])
            rows.append((method, sampling, *rmse, *share, published[n], round(theirs)))
    ours = [name + end for name in ("rmse", "improvement") for end in ("", "_low", "_high")]
    columns = ["method", "sampling", *ours, "published_rmse", "improvement_from_published_rmse"]
    return pd.DataFrame(rows, columns=columns)


def tuning(stores: Stores) -> pd.DataFrame:
    (sweep,) = stores.values()
    amplitudes = [case["method"]["amplitude"] for case in settings_of(sweep)["cases"]]
    winds = [field for field in sweep["field"].to_numpy() if field.startswith("u@")]
    mean = np.mean([squares(sweep, field).mean(("run", "cycle")) for field in winds], axis=0)
    return pd.DataFrame({"amplitude": amplitudes, "rmse_u": np.sqrt(mean)})


def _squares(stores: Stores, method: str, coverage: int) -> Array:
    """`(run, cycle, sampling)`."""
    columns = [
        squares(stores[name], FIELD).isel(case=case_of(stores[name], sampling))
        for sampling, name in experiments(method, coverage).items()
    ]
    return np.stack(columns, axis=-1)
