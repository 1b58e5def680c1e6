"""The members' files as the ensemble at one step, and what can be wrong with them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from letkf_core.datasets.observing.sampling import UNDECLARED_FILL
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.ensembles.source import Source, open_file
from letkf_core.io.ensembles.writing import Updated, write
from letkf_core.io.storage.stored import failing_as
from letkf_core.memory import memory_bytes
from letkf_core.runs.settings.plan import Plan

# Beside a window's snapshots, the cycle holds about so many arrays of the ensemble's size.
WORKING_COPIES = 8


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`dataset` is in memory. If the files have a time axis it is one long, and no axis here."""

    step: int
    source: Source
    record: Mapping[str, slice]  # Where that time is in the files.
    dataset: xr.Dataset
    layout: Layout

    @property
    def paths(self) -> list[Path]:
        return self.source.paths

    @property
    def is_last(self) -> bool:
        """Whether it ends its files, so that a model can restart from them."""
        return all(at.stop == self.source.dataset.sizes[dim] for dim, at in self.record.items())

    def write(self, values: xr.Dataset, updated: Updated, paths: Sequence[Path]) -> None:
        """Copies of the files, with these variables changed wherever they are not NaN."""
        whole = {}
        for name in updated:
            whole[name] = self.source.dataset.variables[name].copy(deep=True)
            where = {dim: part for dim, part in self.record.items() if dim in whole[name].dims}
            whole[name][where] = values.variables[name]
        with self.source:
            write(self.source, self.source.dataset.assign(whole), updated, paths)
        for file in self.source.files:  # Writing has opened them again.
            file.raw.close()


class Reader:
    def __init__(self, plan: Plan) -> None:
        files, self._clock = plan.assimilation.files, plan.clock
        self._how = [files["axes"], files["period"], None]
        if (path := plan.grid_file()) is not None:
            self._how[2] = _loaded(path)
        self._alone = not plan.assimilation.method.traits.ensemble
        self._may_be_missing = plan.settings.model.may_be_missing

    def source(self, paths: Sequence[Path]) -> Source:
        with Source(paths, *self._how, alone=self._alone) as source:
            size = source.dataset.nbytes / (
                len(source.layout.time.values) if source.layout.time else 1
            )
            needed = size * (self._clock.steps_per_cycle + 1 + WORKING_COPIES)
            if needed > memory_bytes():
                raise InputError(
                    f"cycling an ensemble of {size / 1e9:.1f} GB with "
                    f"{counted(self._clock.steps_per_cycle, 'step')} in a window takes about "
                    f"{needed / 1e9:.0f} GB of memory, but there are {memory_bytes() / 1e9:.0f}"
                )
            with failing_as(f"cannot read the values in {paths[0]} or another member's file"):
                source.dataset.load()
        return source

    def snapshots(self, source: Source, steps: Sequence[int]) -> list[Snapshot]:
        """Found by their dates, or else the last records. The last must end the files."""
        layout, found = source.layout, []
        if (axis := layout.time) is None or axis.dim is None:
            single = layout.between
        else:
            one = {axis.dim: 1}
            single = {
                n: {d: one.get(d, s) for d, s in z.items()} for n, z in layout.between.items()
            }
        for step, index in zip(steps, self._records(layout, steps), strict=True):
            record = {axis.dim: slice(index, index + 1)} if axis and axis.dim else {}
            dataset = source.dataset.isel(record)
            at_once = replace(layout, time=None, between=single)
            found.append(Snapshot(step, source, record, dataset, at_once))
        return found

    def _records(self, layout: Layout, steps: Sequence[int]) -> list[int]:
        clock, axis = self._clock, layout.time
        count = 1 if axis is None else len(axis.values)
        if axis is None or (held := clock.steps_on(axis)) is None:
            if count < len(steps):
                raise InputError(
                    f"it holds {counted(count, 'time')}, but with `covers: window` needs "
                    f"{len(steps)}, one for each step; or put {{time}} in the output's name"
                )
            return list(range(count - len(steps), count))
        # Times in single precision may be off by some minutes.
        records = [count - 1 - int(np.argmin(np.abs(held[::-1] - step))) for step in steps]
        records[-1] = count - 1
        for step, index in zip(steps, records, strict=True):
            if abs(held[index] - step) > 0.1:
                lacks = "ends at" if step == steps[-1] else "has"
                raise InputError(
                    f"its {axis.name!r} {lacks} {axis.moments()[index]} in place of "
                    f"{clock.at(step)}; if that axis means nothing, set `axes: {{time: null}}`"
                )
        return records

    def gaps(self, after: xr.Dataset, before: xr.Dataset, member: str | None) -> dict[int, str]:
        """The members that lack values which they had `before`, each with a description."""
        count = after.sizes.get(member, 1)
        faults: dict[int, str] = {}
        for name, variable in after.data_vars.variables.items():
            if variable.dtype.kind != "f" or not variable.size:
                continue
            infinite = xr.Variable(variable.dims, np.isinf(variable.values))
            bad = infinite if name in self._may_be_missing else _lacks(variable)
            if not bad.any():
                continue
            if name in before.variables and before.variables[name].dtype.kind == "f":
                old = before.variables[name]
                old = old.isel({d: -1 for d, n in old.sizes.items() if bad.sizes.get(d) != n})
                bad = bad & ~_lacks(old)
            else:
                bad = infinite
            counts = bad.sum([dim for dim in bad.dims if dim != member]).values
            for n in np.flatnonzero(counts := np.broadcast_to(counts, count)):
                values = counted(int(counts[n]), "value")
                faults.setdefault(
                    int(n), f"wrote NaN, infinity or a fill value in {values} of {name!r}"
                )
        return faults

    def culprits(self, paths: Sequence[Path], before: Snapshot) -> dict[int, str]:
        """For files that cannot be joined: those that are broken, or differ from most others."""
        faults: dict[int, str] = {}
        for n, path in enumerate(paths):
            try:
                own = before.dataset.isel({before.layout.member: n})
                for why in self.gaps(_loaded(path), own, None).values():
                    faults[n] = why
            except InputError as error:
                faults[n] = f"wrote a broken file ({error})"
        sound = [n for n in range(len(paths)) if n not in faults and not self._alone]
        for reference in sound[: len(sound) // 2 + 1] if not faults else ():
            odd = self._unlike(paths, reference, sound)
            if len(odd) < len(sound) / 2:
                return odd
        return faults

    def _unlike(self, paths: Sequence[Path], one: int, others: Collection[int]) -> dict[int, str]:
        odd = {}
        for n in set(others) - {one}:
            try:
                self.source([paths[one], paths[n]])
            except InputError as error:
                odd[n] = f"wrote a file unlike the others' ({error})"
        return odd


def _lacks(variable: xr.Variable) -> xr.Variable:
    return xr.Variable(variable.dims, ~(np.abs(variable.values) <= np.float64(UNDECLARED_FILL)))


def _loaded(path: Path) -> xr.Dataset:
    with open_file(path)[0] as dataset, failing_as(f"cannot read the values in {path}"):
        return dataset.load()
