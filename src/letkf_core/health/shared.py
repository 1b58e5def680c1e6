"""What departures have in common with their neighbours, and with a site's last one.

An instrument's noise is new in each report, but a forecast's error lasts and covers an area. So
these covariances tell which of the two makes the departures large (Hollingsworth and Lönnberg
1986). Desroziers's estimates cannot: in a cycled filter, either fault raises both.
"""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from letkf_core.arrays import Array
from letkf_core.health.rows import POSITIONS

MOST_SITES = 100_000
_LABELS = ["variable", "station", *POSITIONS, "vertical", "level"]
_SUMS = ["count", "departure", "z", "pairs", "product"]


def with_neighbours(rows: pd.DataFrame) -> pd.Series:
    """Each `z` times that of the nearest site of its variable and time, both about the mean."""
    products = pd.Series(np.nan, rows.index)
    points = _points(rows)
    placed = rows["used"].to_numpy() & np.isfinite(rows["z"].to_numpy() + points.sum(axis=1))
    if placed.sum() < 2:
        return products
    rows, points = rows[placed], points[placed]
    groups = rows.groupby(["variable", "time", "vertical"], dropna=False)["z"]
    z = (rows["z"] - groups.transform("mean")).to_numpy()
    # One profile's levels often share an error, so a neighbour has another position. Only the
    # first report of each site takes part, and it must be at about the same level.
    layer = np.nan_to_num(np.round(5 * np.arcsinh(rows["level"].to_numpy())))
    group = rows.groupby([groups.ngroup(), layer]).ngroup().to_numpy()
    scaled = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    places, first = np.unique(np.column_stack([4.0 * group, scaled]), axis=0, return_index=True)
    gap, nearest = cKDTree(places).query(places, k=[2], distance_upper_bound=2.0)
    found = np.isfinite(gap[:, 0])
    products.loc[rows.index[first[found]]] = z[first[found]] * z[first[nearest[found, 0]]]
    return products


def _points(rows: pd.DataFrame) -> Array:
    lat, lon = np.radians(rows[["lat", "lon"]].to_numpy().T)
    sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    plane = np.column_stack([rows["x"], rows["y"].fillna(0.0), np.zeros(len(rows))])
    return np.where(np.isfinite(lat + lon)[:, None], sphere, plane)


def sites_after(sites: pd.DataFrame | None, rows: pd.DataFrame) -> pd.DataFrame | None:
    """The sums of each site, which is a variable at one position and level, with `rows` added."""
    is_placed = (rows["station"] != "") | rows[list(POSITIONS)].notna().any(axis=1)
    rows = rows[rows["used"] & rows["z"].notna() & is_placed].sort_values("time", kind="stable")
    if rows.empty:
        return sites
    site = pd.util.hash_pandas_object(rows[_LABELS], index=False).rename("site")
    previous = rows["z"].groupby(site).shift()
    if sites is not None:
        previous = previous.fillna(sites["last"].reindex(site).set_axis(rows.index))
    new = rows[[*_LABELS, "z"]].assign(
        count=1,
        departure=rows["background_departure"],
        pairs=previous.notna().astype(int),
        product=(rows["z"] * previous).fillna(0.0),
        last=rows["z"],
        seen=rows["time"],
    )
    every = pd.concat([sites, new.set_axis(pd.Index(site))])
    merged = every[~every.index.duplicated(keep="last")].copy()
    merged[_SUMS] = every[_SUMS].groupby(level=0).sum()
    # Most sites of a moving platform are never seen again.
    return merged.sort_values(["count", "seen"], kind="stable").tail(MOST_SITES)
