import json
import warnings

import numpy as np
import pytest
import xarray as xr
from experiments import run_study

from letkf_core import InputError
from letkf_core.studies.estimates import squared_error
from letkf_core.studies.stores import store as store_module
from letkf_core.studies.stores.store import open_store, settings_of, write_store


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "some.zarr"
    write_store(xr.Dataset({"a": ("x", np.arange(1.0, 99))}), path, {})
    return path


def test_stores_open_in_plain_xarray_and_describe_themselves(tmp_path):
    run_study(tmp_path, {"a": {}}, {"nature": {"seed": 7}})
    paths = sorted(tmp_path.glob("stores/*/*.zarr"))
    assert [path.parent.name for path in paths] == ["assimilation", "nature", "observations"]
    for path in paths:
        with warnings.catch_warnings(action="error"):
            store = xr.open_zarr(path)
        assert (store.attrs["format_version"], store.attrs["seed"]) == (1, 7)
        assert store.attrs["code"] == "code"
        assert "lorenz96" in store.attrs["settings"]
        for name, values in store.data_vars.items():
            assert name.endswith("_state") or "units" in values.attrs


def test_a_failed_write_leaves_the_old_store_and_nothing_else(path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(store_module, "write_checksums", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_store(xr.Dataset({"b": 1}), path, {})
    assert list(path.parent.iterdir()) == [path]
    assert list(open_store(path)) == ["a"]


@pytest.mark.parametrize("file", ["a/0", ".zmetadata"])
@pytest.mark.parametrize("kept", [None, 0.5])
def test_a_damaged_store_is_refused_by_name(path, file, kept):
    content = (path / file).read_bytes()
    (path / file).unlink()
    if kept:
        (path / file).write_bytes(content[: int(kept * len(content))])
    with pytest.raises(InputError, match=r"some\.zarr is damaged"):
        open_store(path)


def test_a_newer_store_is_refused_by_name(tmp_path):
    path = tmp_path / "new.zarr"
    xr.Dataset(attrs={"format_version": 2}).to_zarr(path, zarr_format=2)
    with pytest.raises(InputError, match=r"new\.zarr has format version 2.* upgrade"):
        open_store(path)


def test_a_version_1_store_laid_out_as_documented_opens(tmp_path):
    """Written byte by byte, so that it stays version 1 whatever the library comes to write."""
    arrays = {
        "analysis_rmse": (["case", "run", "cycle", "field"], np.arange(1.0, 4).reshape(1, 1, 3, 1)),
        "diverged_at": (["case", "run"], np.full((1, 1), np.nan)),
        "cycle": (["cycle"], np.arange(1, 4)),
        "burn_in": (["case"], np.array([1])),
    }
    settings = json.dumps({"cases": [{"members": 3}], "sweep": {}})
    attributes = {"format_version": 1, "settings": settings, "coordinates": "burn_in"}
    metadata = {".zgroup": {"zarr_format": 2}, ".zattrs": attributes}
    for name, (dims, values) in arrays.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / ".".join("0" * values.ndim)).write_bytes(values.tobytes())
        metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": dims}
        metadata[f"{name}/.zarray"] = {
            **{"zarr_format": 2, "shape": values.shape, "chunks": values.shape, "order": "C"},
            **{"dtype": values.dtype.str, "compressor": None, "filters": None, "fill_value": None},
        }
    metadata[".zmetadata"] = {"zarr_consolidated_format": 1, "metadata": dict(metadata)}
    for name, content in metadata.items():
        (tmp_path / name).write_text(json.dumps(content))
    store = open_store(tmp_path)
    assert settings_of(store)["cases"] == [{"members": 3}]
    assert squared_error(store).to_numpy().ravel().tolist() == [4, 9]


def test_the_runs_that_a_killed_job_left_are_not_kept(tmp_path):
    path, runs = tmp_path / "runs.zarr", xr.Dataset({"a": ("run", [1.0, 2.0])})
    write_store(runs, tmp_path / ".runs.zarr.partial", {})
    write_store(runs, path, {})
    assert open_store(path)["a"].to_numpy().tolist() == [1.0, 2.0]


def test_a_job_opens_a_store_once_and_its_readers_do_not_share_changes(path, monkeypatch):
    stores = store_module.OpenStores(path.parent)
    first = stores.open("some")
    first["b"] = first["a"] + 1
    monkeypatch.setattr(store_module, "open_store", None)
    assert stores.open("some").identical(open_store(path))
