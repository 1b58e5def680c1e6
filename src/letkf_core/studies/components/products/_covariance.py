"""What 3D-Var asks of a covariance: a product with `square_root(store, model) -> Root`."""

import importlib
from types import ModuleType
from typing import NamedTuple

import xarray as xr
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from letkf_core.errors import InputError
from letkf_core.models.protocol import Model
from letkf_core.studies.settings.sections import choices


class Root(NamedTuple):
    """B = UUᵀ over the model's flat `(field, *grid)`, with U = `to_fields @ operator`.

    Without `to_fields`, `operator` is all of U. With it, the iterations skip that last step.
    """

    operator: LinearOperator
    to_fields: csr_array | None = None


def check_covariance(name: str, key: str) -> None:
    kind = key.partition("/")[0]
    if kind not in choices("products") or not hasattr(_product(kind), "square_root"):
        raise InputError(f"{name}: must name a covariance product, got a store of {kind}")


def open_root(store: xr.Dataset, model: Model, kind: str | None = None) -> Root:
    root: Root = _product(kind or store.attrs["kind"]).square_root(store, model)
    return root


def _product(kind: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{kind}")
