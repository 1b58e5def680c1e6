"""What 3D-Var asks of a covariance: a product with `square_root(store, model) -> Root`."""

from typing import Any

import xarray as xr

from letkf_core.errors import InputError
from letkf_core.filters.var3d import Root
from letkf_core.models.protocol import Model
from letkf_core.plugins import load
from letkf_core.studies.settings.registry import BUILT_IN


def check_covariance(name: str, key: str) -> None:
    kind = key.partition("/")[0]
    if kind not in BUILT_IN["products"] or not hasattr(_product(kind), "square_root"):
        raise InputError(f"{name}: must name a covariance product, got a store of {kind}")


def open_root(store: xr.Dataset, model: Model, kind: str | None = None) -> Root:
    root: Root = _product(kind or store.attrs["kind"]).square_root(store, model)
    return root


def _product(kind: str) -> Any:
    return load(kind, BUILT_IN["products"])
