"""The tables of the trial of the papers' set-up."""

import numpy as np
import pandas as pd
from channel.cases import PV, Case, cases, estimate, first
from exhibits import Stores
from lekf_vs_3dvar.sensitivity import level_correlation
from weight_interpolation.void import void_squares

from letkf_core.models.qg.climate import CORRELATIONS, NEIGHBOURS
from letkf_core.models.qg.constants import ROW_WEIGHTS
from letkf_core.models.qg.fields import level_means

SCORED = {"pv": PV, "mid_level_pv": ["pv@3"], "mid_level_psi": ["psi@3"]}


def ratios(stores: Stores, over: dict[str, list[str]]) -> pd.DataFrame:
    """`over` lists, for each experiment, those whose cases are compared with it."""
    rows = []
    for base, names in over.items():
        for name, case in _named_cases(stores, names):
            row: dict[str, object] = {"experiment": name, "points": _points(case), "over": base}
            for key, fields in SCORED.items():
                squares = case.squares(fields), first(stores, base).squares(fields)
                found = estimate(lambda own, other: np.sqrt(own / other), *squares)
                row |= dict(zip((key, f"{key}_low", f"{key}_high"), found, strict=True))
            rows.append(row)
    return pd.DataFrame(rows)


def void(stores: Stores) -> pd.DataFrame:
    full, rows = first(stores, {"void": {"method.stride": 1}}), []
    for name, case in _named_cases(stores, list(stores)):
        if case["method.stride"] > 1:
            squares = [one.scored(void_squares(one)) for one in (case, full)]
            found = estimate(lambda sparse, whole: 1 - np.sqrt(sparse / whole), *squares)
            rows.append((name, _points(case), *found))
    return pd.DataFrame(rows, columns=["experiment", "points", "removed", "low", "high"])


def properties(stores: Stores) -> pd.DataFrame:
    between = np.diag(level_correlation(first(stores, "lekf")).mean(("run", "cycle")), 1)
    rows: list[tuple[str, object, float]] = [*zip(NEIGHBOURS, CORRELATIONS, between, strict=True)]
    maps = first(stores, "letkf").data.isel(run=0, weights_cycle=0)
    own = maps["perturbation_weights"].isel(from_member=0, to_member=0)
    empty = (abs(maps["mean_weights"]).max("from_member") < 1e-9).to_numpy()
    rows += [
        ("least_diagonal_weight", 0.7, float(own.min())),
        ("greatest_diagonal_weight", 1.0, float(own.max())),
        ("empty_patches", "some", empty.sum()),
        ("empty_patches_clear_of_the_walls", "some", empty[3:-3].sum()),
    ]
    for name in ("letkf", "free_means"):
        pv = first(stores, name).data["ensemble_state"].isel(run=0, ensemble_cycle=-1).to_numpy()
        pv = (pv - pv.mean(axis=0))[:, 1:-1]
        share = np.mean(level_means(pv) ** 2) / np.mean((pv**2).mean(-1) @ ROW_WEIGHTS)
        rows.append((f"variance_in_level_means_of_{name}", "not stated", share))
    return pd.DataFrame(rows, columns=["property", "stated", "measured"])


def _named_cases(stores: Stores, names: list[str]) -> list[tuple[str, Case]]:
    return [(name, case) for name in names for case in cases(stores, name)]


def _points(case: Case) -> str:
    """The share of the grid's points that are analysed, by its name in Yang et al. (2009)."""
    share = 0.5 if case["method.staggered"] else 1 / (case["method.stride"] or 1) ** 2
    return f"{share:.0%}"
