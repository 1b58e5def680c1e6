"""Tables of time-mean errors."""

import pandas as pd
from channel.cases import MID_LEVEL_PV, PV, cases, is_nature, rms
from exhibits import Stores

from letkf_core.studies.stores.store import settings_of

COLUMNS = {
    "pv": PV,
    "mid_level_pv": [MID_LEVEL_PV],
    "mid_level_psi": ["psi@3"],
    "u_m_per_s": [f"u@{level}" for level in range(7)],
    "theta_K": [f"theta@{level}" for level in range(7)],
}


def errors(stores: Stores) -> pd.DataFrame:
    """RMS analysis errors, with the interval and the spread of potential vorticity."""
    rows = []
    for name in (name for name in stores if not is_nature(name)):
        sweep = settings_of(stores[name])["sweep"]
        for number, case in enumerate(cases(stores, name)):
            _, low, high = rms(case.squares())
            spread = case.squares(score="analysis_spread")
            rows.append(
                {
                    "experiment": name,
                    "case": ", ".join(f"{key} {values[number]}" for key, values in sweep.items()),
                    **{key: float(case.squares(f).mean()) ** 0.5 for key, f in COLUMNS.items()},
                    "pv_low": low,
                    "pv_high": high,
                    # On its way to a blow-up, a run's spread takes any size.
                    "pv_spread": None if case.diverged else float(spread.mean()) ** 0.5,
                    "runs": case.data.sizes["run"],
                    "runs_lost": case.lost,
                    "diverged_at_cycle": float(case.data["diverged_at"].min()),
                }
            )
    return pd.DataFrame(rows)


def tuning(stores: Stores) -> pd.DataFrame:
    table = errors(stores)[["experiment", "case", *COLUMNS]]
    return table.assign(chosen=table["pv"] == table.groupby("experiment")["pv"].transform("min"))
