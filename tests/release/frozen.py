"""The records, and the files that they stand for."""

import json
import shutil
import zipfile
import zlib
from pathlib import Path

import numpy as np
import xarray as xr

RELEASE = "0b38951"
HERE = Path(__file__).parent
ROOT, RECORDS = HERE.parents[1], HERE / "records"
SCALES = ("smoke", "standard", "paper")


def recorded(name):
    return json.loads((RECORDS / f"{name}.json").read_text("utf-8"))


def unpack_studies(folder):
    """The release's `config` and `examples`, and `studies` of these tests."""
    with zipfile.ZipFile(RECORDS / "studies.zip") as archive:
        archive.extractall(folder)
    shutil.copytree(HERE / "studies", folder / "studies")
    return folder


def describe_store(store):
    def described(variables):
        return {
            name: {
                "dims": list(values.dims),
                "shape": list(values.shape),
                "dtype": values.dtype.str,
                "attrs": values.attrs,
                "data": values.to_numpy().ravel().tolist(),
            }
            for name, values in variables.items()
        }

    return {"attrs": store.attrs, "coords": described(store.coords), "data": described(store)}


def array_of(entry):
    return np.array(entry["data"], entry["dtype"]).reshape(entry["shape"])


def write_format_1(description, path):
    """Lays a store out as the release did. It must not follow changes to the library's writer."""
    data, coords = (
        {
            name: (entry["dims"], array_of(entry), entry["attrs"])
            for name, entry in description[part].items()
        }
        for part in ("data", "coords")
    )
    store = xr.Dataset(data, coords, description["attrs"])
    encoding = {name: {"chunks": [max(n, 1) for n in store[name].shape]} for name in data}
    store.to_zarr(path, zarr_format=2, consolidated=True, encoding=encoding)
    files = sorted(file for file in path.rglob("*") if file.is_file())
    sums = {file.relative_to(path).as_posix(): zlib.crc32(file.read_bytes()) for file in files}
    (path / ".checksums").write_text(json.dumps(sums, indent=0))


def write_results(folder):
    """What the release wrote for the study `tiny`, but for its images, logs and page."""
    record = recorded("results")
    for key, description in record["stores"].items():
        write_format_1(description, folder / "stores" / f"{key}.zarr")
    (folder / "tiny" / "stores").mkdir(parents=True)
    for name, key in record["links"].items():
        (folder / "tiny" / "stores" / f"{name}.zarr").symlink_to(f"../../stores/{key}.zarr")
    for name, text in record["texts"].items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder
