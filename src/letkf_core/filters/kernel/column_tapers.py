"""Vertical localization where each point has a level of its own."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.compiled_tapers import gaspari_cohn, gaussian
from letkf_core.geometry.localization import EDGE_SLACK, Box, GaspariCohn, Gaussian, Localization
from letkf_core.geometry.neighbourhoods import Neighbourhoods
from letkf_core.simd import kernel


def tapered(
    near: Neighbourhoods, level: Array, site_level: Array, vertical: Localization, weight: Array
) -> Neighbourhoods:
    """`near` with the taper of each pair's gap in level. A level of NaN meets all others.

    A cap is then met from the sites whose `weight` is above zero.
    """
    taper = vertical.taper if isinstance(vertical, Box) else vertical
    reach = min(vertical.reach, np.inf if taper is None else taper.reach) * EDGE_SLACK
    start, pair = np.zeros(len(level) + 1, np.intp), np.empty(len(near.site) + 1, np.intp)
    shares = np.empty(len(pair))
    _within(near.start, near.site, np.array(level), site_level, reach, start, pair, shares)
    pair, shares = pair[: start[-1]], shares[: start[-1]]
    if isinstance(taper, Gaussian):
        gaussian(shares, -0.5 / taper.sigma**2)
    elif isinstance(taper, GaspariCohn):
        gaspari_cohn(shares, 2 / taper.radius)
    else:
        shares.fill(1.0)
    site, tapers = near.site[pair], near.taper[pair] * shares
    if near.separation is not None:
        # Each pair stands in for a site, since the vertical weight that breaks ties is the pair's.
        own = np.arange(len(site), dtype=np.uint32)
        pairs = Neighbourhoods(start, own, tapers, near.cap, near.separation[pair])
        start, own, tapers = pairs.nearest(shares * weight[site]).pairs
        site = site[own]
    kept = Neighbourhoods(start, site, tapers)
    return kept if tapers.min(initial=1.0) > 0 else kept.only(tapers > 0)


@kernel()
def _within(
    start: Array,
    site: Array,
    level: Array,
    site_level: Array,
    reach: float,
    kept_start: Array,
    kept: Array,
    squares: Array,
) -> None:
    found = 0
    for point in range(len(level)):
        for pair in range(start[point], start[point + 1]):
            gap = abs(site_level[site[np.uintp(pair)]] - level[point])
            kept[np.uintp(found)], squares[np.uintp(found)] = pair, gap * gap if gap > 0 else 0.0
            found += not gap > reach
        kept_start[point + 1] = found
