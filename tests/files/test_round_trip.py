"""Generated files come back as they were, but for the values that the analysis changed."""

import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr

from letkf_core import GaspariCohn, Grid, Observations, analyse
from letkf_core.cli.main import run
from letkf_core.io.ensembles import scratch, source, tiles

pytestmark = pytest.mark.filterwarnings(
    "ignore:Consolidated metadata", "ignore:The data type", "ignore:endian-ness"
)

MEMBERS, LAT, LON = 5, np.arange(0.0, 6), np.arange(0.0, 8)
FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC"]
FORMATS += ["NETCDF4"]
# The type, the attributes, and the code at a point without data.
CODINGS = [
    ("f8", {}, netCDF4.default_fillvals["f8"]),
    ("f4", {"_FillValue": np.float32(np.nan)}, np.nan),
    ("f4", {"_FillValue": np.float32(-999), "missing_value": np.float32([-888, -777])}, -777),
    ("f4", {"valid_range": np.float32([200, 400])}, -1),
    ("f4", {"scale_factor": np.float32(0.3), "add_offset": np.float32(7)}, 1e35),
    ("i2", {"scale_factor": 0.003, "add_offset": 275.0}, -32767),
    ("i2", {"scale_factor": np.float32(-0.01), "_FillValue": np.int16(9)}, 9),
    ("i4", {"scale_factor": np.float32(1e-6), "add_offset": np.float32(0)}, -2147483647),
    (
        "i1",
        {"scale_factor": 0.1, "add_offset": 267.0, "_Unsigned": "true", "flag_values": np.int8(-2)},
        -2,
    ),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("obs.csv").write_text("variable,value,error_std,lat,lon\nseen,281,1,1,1\n")


def letkf(*arguments):
    return run(["analyse", arguments[0], "obs.csv", "--radius", "400", "-o", *arguments[1:]])


def model_state(rng):
    """Fields of each coding as (dimensions, codes, attributes), and their exact analyses."""
    seen = rng.normal(280, 1, (MEMBERS, 1, 6, 8))
    fields, expected = {}, {}
    chosen = [("f8", {}, np.nan), *(CODINGS[n] for n in rng.permutation(len(CODINGS))[:3])]
    for name, (kind, attrs, gap) in zip(["seen", "a", "b", "c"], chosen, strict=True):
        values = seen if name == "seen" else rng.normal(280, 1, seen.shape)
        scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
        codes = (values - offset) / scale
        codes = codes.astype(kind) if kind[0] == "f" else np.rint(codes).astype(int)
        values = codes.astype(float) * scale + offset
        codes, values[:, 0, 2, 1] = codes.astype(kind), np.nan
        codes[:, 0, 2, 1] = gap
        order = [0, 1, *rng.permutation([2, 3])]
        dims = tuple(np.array(["member", "time", "lat", "lon"])[order].tolist())
        fields[name] = dims, codes.transpose(order), {"units": "K", **attrs}
        observed = Observations([281.0], [1.0], {"lat": [1.0], "lon": [1.0]})
        grid, near = Grid.sphere(LAT, LON), GaspariCohn(400)
        after = analyse(values, seen[:, 0, 1, [1]], observed, grid, localization=near).ensemble
        stays = ~(np.abs(after - values) > 0)
        expected[name] = ((after - offset) / scale).transpose(order), stays.transpose(order)
    return fields, expected


def bystanders(rng):
    members = np.arange(MEMBERS)
    return {
        "lat": (("lat",), LAT, {"units": "degrees_north", "bounds": "lat_bounds"}),
        "lat_bounds": (("lat", "side"), LAT[:, None] + [-0.5, 0.5], {"units": "degrees_north"}),
        "lon": (("lon",), LON.astype("f4"), {"units": "degrees_east", "axis": "X"}),
        "time": (("time",), np.int32([6]), {"units": "hours since 1-1-1", "calendar": "noleap"}),
        "height": ((), np.float32(2), {"units": "m"}),
        "crs": ((), np.array(b"", "S1"), {"grid_mapping_name": "latitude_longitude"}),
        "name": (("member", "letter"), rng.choice([b"a", b"b", b""], (MEMBERS, 3)), {}),
        "links": (("side", "side"), np.int16([[1, -9], [-8, 2]]), {"_FillValue": np.int16(-9)}),
        "step": (
            ("member",),
            (2**30 + 1 + members).astype("i4"),
            {"scale_factor": np.float32(0.1)},
        ),
        "kind": (("member", "lat", "lon"), rng.integers(0, 9, (MEMBERS, 6, 8), "i1"), {}),
    }


def of_member(variables, n):
    return {
        name: (dims[1:], codes[n], attrs) if dims[:1] == ("member",) else (dims, codes, attrs)
        for name, (dims, codes, attrs) in variables.items()
    }


def write_netcdf(path, variables, kind, seed):
    rng = np.random.default_rng(seed)
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts({"title": path, "steps": np.int16([1, 2]), "empty": ""})
        file.createDimension("unused", 3)
        has_members = "member" in variables["seen"][0]
        for name in rng.permutation(list(variables)).tolist():
            dims, codes, attrs = variables[name]
            for dim, size in zip(dims, codes.shape, strict=True):
                if dim not in file.dimensions:
                    is_record = dim == ("member" if has_members else "time")
                    file.createDimension(dim, None if is_record else size)
            storage = {"fill_value": attrs.get("_FillValue")}
            if kind.startswith("NETCDF4") and codes.ndim > 2:
                storage |= {
                    "chunksizes": [rng.integers((n + 1) // 2, n + 1) for n in codes.shape],
                    "compression": rng.choice(["zlib", None]),
                    "fletcher32": rng.random() < 0.5,
                    "endian": str(rng.choice(["little", "big"])),
                }
            variable = file.createVariable(name, codes.dtype, dims, **storage)
            variable.set_auto_maskandscale(False)
            variable.setncatts({k: v for k, v in attrs.items() if k != "_FillValue"})
            variable[tuple(map(slice, codes.shape)) or ...] = codes
        if kind == "NETCDF4":
            group = file.createGroup("physics/clouds")
            group.scheme = 3
            group.createVariable("notes", str, ("side",))[:] = np.array(["é", ""], object)
            group.createVariable("seed", "u8", ())[...] = 2**63 + 1


def contents(group):
    """All that the library shows of a file, in its order; and apart from that, the codes."""
    shown = [group.data_model, repr(group.__dict__), repr(group.dimensions), list(group.groups)]
    codes = {}
    for name, variable in group.variables.items():
        variable.set_auto_maskandscale(False)
        shown += [name, str(variable.dtype), variable.dimensions, repr(variable.__dict__)]
        shown += [variable.filters(), variable.chunking(), variable.endian()]
        codes[name] = np.asarray(variable[...])
    for name, inner in group.groups.items():
        more, inner_codes = contents(inner)
        shown, codes = shown + more, codes | {f"{name}/{n}": v for n, v in inner_codes.items()}
    return shown, codes


def read(path):
    with netCDF4.Dataset(path) as file:
        return contents(file)


def assert_only_analysed(before, after, expected, member=...):
    assert before.keys() == after.keys()
    for name, old in before.items():
        new = after[name].astype(old.dtype)
        if name not in expected:
            assert new.tolist() == old.tolist(), name
            continue
        exact, stays = (each[member] for each in expected[name])
        assert new[stays].tobytes() == old[stays].tobytes() and 0 < stays.mean() < 1, name
        codes = new.astype("u1") if new.dtype == "i1" else new
        slack = 0.5 * (new.dtype.kind == "i")
        np.testing.assert_allclose(codes[~stays], exact[~stays], 1e-6, slack, err_msg=name)


@pytest.mark.parametrize("seed", range(7))
def test_netcdf(seed, monkeypatch):
    rng, kind = np.random.default_rng(seed), FORMATS[min(seed, 4)]
    fields, expected = model_state(rng)
    variables = fields | bystanders(rng)
    if seed in (2, 6):  # By way of scratch files.
        for module in (scratch, source, tiles):
            monkeypatch.setattr(module, "TILE_BYTES", 2000)
    if seed % 2 == 0:
        write_netcdf("in.nc", variables, kind, seed)
        assert letkf("in.nc", "out.nc") == 0
        pairs = {...: ("in.nc", "out.nc")}
    else:
        Path("in").mkdir()
        for n in range(MEMBERS):
            write_netcdf(f"in/restart.{n}", of_member(variables, n), kind, seed)
        assert letkf("in", "out") == 0
        pairs = {n: (f"in/restart.{n}", f"out/restart.{n}") for n in range(MEMBERS)}
    for member, paths in pairs.items():
        (shown, before), (shown_after, after) = map(read, paths)
        assert shown_after == shown
        assert_only_analysed(before, after, expected, member)
    if seed % 4 == 1:
        assert letkf("in", "joined.nc") == 0
        after = {name: codes for name, codes in read("joined.nc")[1].items() if "/" not in name}
        assert_only_analysed({name: v[1] for name, v in variables.items()}, after, expected)
        assert read("joined.nc")[1].keys() == before.keys()


def write_zarr(path, variables, version, rng):
    root = zarr.open_group(path, mode="w", zarr_format=version, attributes={"run": [{"a": None}]})
    for name, (dims, codes, attrs) in variables.items():
        attrs = {k: np.asarray(v).tolist() for k, v in attrs.items()}
        storage = {"chunks": tuple(int(rng.integers((n + 1) // 2, n + 1)) for n in codes.shape)}
        fill = attrs.pop("_FillValue", None)
        if version == 2:
            attrs["_ARRAY_DIMENSIONS"] = dims
            storage |= {} if fill is None else {"fill_value": fill}
        else:
            attrs |= {} if fill is None else {"missing_value": attrs.get("missing_value", fill)}
            storage["dimension_names"] = dims
            if codes.ndim > 2 and rng.random() < 0.5:
                storage["shards"] = tuple(2 * n for n in storage["chunks"])
        shape, dtype = codes.shape, codes.dtype
        root.create_array(name, shape=shape, dtype=dtype, attributes=attrs, **storage)[...] = codes
    zarr.consolidate_metadata(path)


def files_of(store, but):
    found = {p.relative_to(store): p for p in Path(store).rglob("*") if p.is_file()}
    return {
        name: path.read_bytes()
        for name, path in found.items()
        if name.parts[0] not in but or name.name.startswith((".z", "zarr"))
    }


@pytest.mark.parametrize("seed", range(1, 4))
def test_zarr(seed):
    rng = np.random.default_rng(100 + seed)
    fields, expected = model_state(rng)
    variables = fields | bystanders(rng)
    write_zarr("in.zarr", variables, 2 + seed % 2, rng)
    before = {name: codes for name, (_, codes, _) in variables.items()}
    if seed < 2:
        assert letkf("in.zarr", "out.nc") == 0
        assert_only_analysed(before, read("out.nc")[1], expected)
        assert json.loads(netCDF4.Dataset("out.nc").run) == [{"a": None}]
        return
    zarr.open_group("in.zarr/physics", mode="w", zarr_format=2 + seed % 2)["bare"] = np.eye(2)
    zarr.consolidate_metadata("in.zarr")
    assert letkf("in.zarr", "out.zarr") == 0
    assert files_of("out.zarr", fields) == files_of("in.zarr", fields)
    # The rest has the input's bytes, as checked above, and Zarr 3.0 cannot read all of it back.
    after = {name: np.asarray(zarr.open_group("out.zarr")[name][...]) for name in fields}
    assert_only_analysed({name: before[name] for name in fields}, after, expected)


def test_netcdf_to_zarr():
    rng = np.random.default_rng(7)
    fields, expected = model_state(rng)
    write_netcdf("in.nc", fields | bystanders(rng), "NETCDF4", 7)
    assert letkf("in.nc", "out.zarr") == 0
    arrays = zarr.open_group("out.zarr").members(max_depth=None)
    after = {name: np.asarray(a[...]) for name, a in arrays if isinstance(a, zarr.Array)}
    assert_only_analysed(read("in.nc")[1], after, expected)


def plain_state():
    fields, expected = model_state(np.random.default_rng(0))
    coords = {"lat": LAT, "lon": LON}
    return xr.Dataset({"seen": fields["seen"]}, coords), expected["seen"][0]


def test_members_packed_one_by_one(capsys):
    state, exact = plain_state()
    wind = np.random.default_rng(1).normal(size=(MEMBERS, 4)) * np.arange(1, 6)[:, None]
    for n in range(MEMBERS):
        packing = {"dtype": "i2", "scale_factor": (n + 1) / 4000, "_FillValue": -32767}
        encoding = {"u": packing, "seen": packing | {"add_offset": 280.0 + n}}
        state.isel(member=n).assign(u=("edge", wind[n])).to_netcdf(f"m{n}.nc", encoding=encoding)
    assert letkf("m?.nc", "each") == letkf("m?.nc", "all.nc") == 0
    assert "store 'u' in different ways" in capsys.readouterr().err
    with xr.open_dataset("all.nc") as joined:
        np.testing.assert_allclose(joined.seen, exact, atol=3e-3, rtol=0)
        for n in range(MEMBERS):
            np.testing.assert_array_equal(joined.u[n], xr.load_dataset(f"m{n}.nc").u)
            assert read(f"each/m{n}.nc")[0] == read(f"m{n}.nc")[0]
            own = xr.load_dataset(f"each/m{n}.nc").seen
            np.testing.assert_allclose(own, exact[n], atol=3e-3, rtol=0)


def test_new_packing_avoids_the_default_fill_value_and_keeps_the_gaps():
    state, _ = plain_state()
    low, high = float(state.seen.min()), float(state.seen.max())
    scale = (high - low) / 65000
    codes = ((state.seen - (low + high) / 2) / scale).round().fillna(-32767).astype("i2")
    codes.attrs = {"scale_factor": scale, "add_offset": (low + high) / 2}
    state.assign(seen=codes).to_netcdf("in.nc")
    Path("obs.csv").write_text(f"variable,value,error_std,lat,lon\nseen,{low - 1},0.001,1,1\n")
    assert letkf("in.nc", "out.nc") == 0
    with netCDF4.Dataset("out.nc") as file:
        values = file["seen"][...]
    np.testing.assert_array_equal(values.mask, state.seen.isnull())
    np.testing.assert_allclose(values[:, 0, 1, 1], low - 1, atol=0.01)


def test_a_state_that_lies_in_one_group():
    state, exact = plain_state()
    state.to_netcdf("in.nc", group="ocean")
    assert letkf("in.nc", "out.nc") == 0
    np.testing.assert_allclose(xr.load_dataset("out.nc", group="ocean").seen, exact)


def test_members_that_stale_metadata_does_not_list():
    state, exact = plain_state()
    state.isel(member=[0, 1]).to_zarr("in.zarr", zarr_format=2)
    state.isel(member=[2, 3, 4]).to_zarr("in.zarr", append_dim="member", consolidated=False)
    assert letkf("in.zarr", "out.zarr") == 0
    np.testing.assert_allclose(xr.load_dataset("out.zarr").seen, exact)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-8]), "m3 as NetCDF or Zarr: it is cut"),
        (lambda path: path.write_bytes(b""), "cannot read in/m3"),
        (lambda path: [shutil.copy(path, f"in/m{n}") for n in (0, 1, 2, 4)], "the same values"),
    ],
)
def test_a_harmed_member_is_named(harm, message, capsys):
    Path("in").mkdir()
    Path("in/namelist").write_text("Not a member")
    for n in range(MEMBERS):
        plain_state()[0].isel(member=n).to_netcdf(f"in/m{n}", format="NETCDF3_CLASSIC")
    harm(Path("in/m3"))
    assert letkf("in", "out") == 1
    assert message in capsys.readouterr().err


def test_a_garbled_chunk_is_refused_plainly(capsys):
    plain_state()[0].to_zarr("in.zarr", zarr_format=2, encoding={"seen": {"chunks": (5, 1, 3, 3)}})
    Path("in.zarr/seen/0.0.1.1").write_bytes(b"garbage" * 9)
    assert letkf("in.zarr", "out.zarr") == 1
    assert "error: cannot read" in capsys.readouterr().err


def test_members_in_two_calendars_are_refused(capsys):
    for n, calendar in enumerate(["standard", "noleap"]):
        time = ("time", [0.0], {"units": "days since 2000-01-01", "calendar": calendar})
        plain_state()[0].isel(member=n).assign_coords(time=time).to_netcdf(f"m{n}.nc")
    assert letkf("m?.nc", "out.nc") == 1
    assert "the calendar of 'time'" in capsys.readouterr().err
