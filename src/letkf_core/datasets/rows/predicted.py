"""The user's own H of each member, from columns of the table or from an array."""

import re
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.tables.table import Table, key


def predicted_columns(table: Table, dataset: xr.Dataset, layout: Layout) -> list[Any]:
    """The columns `predicted_N`, in the order of the members."""
    found = [(re.fullmatch(r"predicted(\d+)", key(header)), header) for header in table.cells]
    numbered = {int(match[1]): header for match, header in found if match}
    if not numbered:
        return []
    labels = dataset[layout.member].values.tolist()
    if sum(bool(match) for match, _ in found) == layout.members:
        for numbers in (labels, range(layout.members), range(1, layout.members + 1)):
            if set(numbers) == set(numbered):
                return [numbered[number] for number in numbers]
    raise InputError(
        f"{table.source} has {counted(len(numbered), 'column')} of predicted values, numbered "
        f"{min(numbered)} to {max(numbered)}, but needs predicted_1 to predicted_{layout.members}, "
        "one for each member"
    )


def predicted_array(predicted: ArrayLike, dataset: xr.Dataset, layout: Layout, rows: int) -> Array:
    if isinstance(predicted, xr.DataArray) and layout.member in predicted.dims:
        predicted = predicted.transpose(layout.member, ...)
        if layout.member in predicted.indexes and layout.member in dataset.indexes:
            labels = dataset.indexes[layout.member]
            if set(labels) != set(predicted.indexes[layout.member]):
                raise InputError(f"predicted and the ensemble differ in {layout.member!r}")
            predicted = predicted.sel({layout.member: labels})
    values = real_array("predicted", predicted)
    if values.shape != (layout.members, rows):
        raise InputError(
            f"predicted must be (member, observation) = {(layout.members, rows)}, "
            f"got shape {values.shape}"
        )
    return values
