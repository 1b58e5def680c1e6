"""The user's ensemble as cycle 0, with a file for each member."""

from pathlib import Path

from letkf_core.errors import InputError, one_of
from letkf_core.io.ensembles.source import Source
from letkf_core.io.storage.converting import write_new
from letkf_core.io.storage.stored import failing_as
from letkf_core.runs.members.job import copy
from letkf_core.runs.members.snapshots import Reader
from letkf_core.runs.output.folder import member_name
from letkf_core.runs.settings.plan import Plan


def write_members(plan: Plan, reader: Reader, folder: Path) -> None:
    paths = plan.ensemble_files()
    source = reader.source(paths)
    try:
        reader.snapshots(source, [0])
    except InputError as error:
        raise InputError(f"ensemble: {paths[0]} must be valid at `start`, but {error}") from None
    try:
        plan.assimilation.method.signature.check_members(source.layout.members)
    except InputError as error:
        raise InputError(f"the method {plan.assimilation.method.name} {error}") from None
    for name in plan.settings.model.may_be_missing:
        one_of("model.may_be_missing: a variable", name, map(str, source.dataset.data_vars))
    folder.mkdir()
    with source, failing_as("cannot write the first ensemble"):
        _split(source, folder)


def _split(source: Source, folder: Path) -> None:
    member, n = source.layout.member, 0
    for file in source.files:
        kind = "NETCDF4" if file.kind == "GRIB" else file.kind
        suffix = ".zarr" if kind.startswith("zarr") else ".nc"
        groups = {name: file.open_group(name) for name in file.other_groups}
        groups = dict(sorted((groups | {file.group: file.raw}).items()))
        for index in range(count := file.raw.sizes.get(member, 1)):
            path, n = folder / member_name(n, suffix), n + 1
            if count == 1 and kind == file.kind:
                copy(file.path, path)
                continue
            own = {
                name: group.isel({member: index}, drop=True, missing_dims="ignore")
                for name, group in groups.items()
            }
            write_new(own, path, kind, file.kind)
        for group in groups.values():
            group.close()
