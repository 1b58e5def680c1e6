"""The option `static` of enoi and hybrid: samples of the climate, in files like the members'."""

from typing import Any

import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.alignment import aligned_samples
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.opening import open_each
from letkf_core.io.warning import warn
from letkf_core.memory import memory_bytes

STATIC = "static"


def read_samples(given: Any, dataset: xr.Dataset, layout: Layout) -> xr.Dataset:
    """Along the ensemble's member axis. They may lie along any axis, or in a file each."""
    pieces = open_each(STATIC, given)
    names = [name for name in layout.names if all(name in piece for piece in pieces)]
    if not names:
        raise InputError(f"{STATIC} has none of the variables {', '.join(layout.names)}")
    if (size := sum(piece[name].nbytes for piece in pieces for name in names)) > memory_bytes() / 8:
        raise InputError(
            f"{STATIC} takes {size / 1e9:.1f} GB, above an eighth of the memory; use fewer samples"
        )
    parts = layout.only(names).parts
    each = [
        xr.merge([aligned_samples(STATIC, piece, dataset, part) for part in parts])
        for piece in pieces
    ]
    samples = xr.concat(each, layout.member).load()
    if samples.sizes[layout.member] < 2:
        raise InputError(f"{STATIC} holds one state, but needs at least two samples")
    if lacking := [name for name in layout.names if name not in names]:
        warn(f"{STATIC} lacks {', '.join(lacking)}, which so get no static covariance")
    return samples
