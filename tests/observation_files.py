"""Small ensembles and files of observations, for the tests of the readers."""

import struct
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from letkf_core.datasets.rows import as_table, read_rows
from letkf_core.io.ensembles.layout import Layout

SAMPLES = Path(__file__).parents[2] / "shared/data/observations"
needs_samples = pytest.mark.skipif(not SAMPLES.exists(), reason="needs the real samples")

PASCALS = ([100_000.0, 85_000, 50_000, 10_000], {"units": "Pa"})
DEPTHS = ([0.0, 100, 1000, 3000], {"units": "m", "positive": "down", "standard_name": "depth"})


def ensemble(levels, aloft, surface=None, **coords):
    """Three members. `aloft` and `surface` give each variable's unit, or all its attributes."""
    coords |= {
        "member": [0, 1, 2],
        "lat": [-90.0, 0, 90],
        "lon": [0.0, 120, 240],
        "lev": ("lev", *levels),
    }
    times, rng, variables = ["time"] * ("time" in coords), np.random.default_rng(0), {}
    for between, described in ((["lev"], aloft), ([], surface or {})):
        dims = ["member", *times, *between, "lat", "lon"]
        shape = [len(levels[0]) if dim == "lev" else len(coords[dim]) for dim in dims]
        for name, attrs in described.items():
            attrs = {"units": attrs} if isinstance(attrs, str) else attrs
            variables[name] = (dims, rng.normal(size=shape), attrs)
    return xr.Dataset(variables, coords)


def air(**coords):
    aloft = {"t": "K", "u": "m s-1", "v": "m s-1", "q": "g kg-1"}
    return ensemble(PASCALS, aloft, {"ps": "Pa", "t2m": "K"}, **coords)


def sea(**coords):
    return ensemble(DEPTHS, {"temp": "degC", "salt": "1"}, **coords)


def rows_of(given, dataset, rename=None, error_std=None, units=None, max_flag=None):
    table = as_table(given, rename, error_std, units, max_flag)
    return read_rows(table, dataset, Layout.of(dataset))


def write_netcdf(path, variables, format="NETCDF4", **attrs):
    """Each variable is `(dims, values, attributes)`, and its name may start with a group."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts(attrs)
        for name, (dims, values, own) in variables.items():
            values, dims, own = np.asarray(values), dims.split(), dict(own)
            if values.dtype.kind == "S" and len(dims) > values.ndim:
                values = np.ascontiguousarray(values[..., None]).view("S1")
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            v = file.createVariable(name, kind, dims, fill_value=own.pop("_FillValue", None))
            v.setncatts(own)
            v.set_auto_maskandscale(False)
            v[...] = values.astype(object) if kind is str else values
    return path


def write_obs_seq(path, observations, order=None, real="d"):
    """As text, or in the byte `order` given.

    An observation is type, value, variance, lon, lat, level, which_vert, flag and DART's verdict.
    """
    types = {name: n + 3 for n, name in enumerate(dict.fromkeys(o[0] for o in observations))}
    labels = ["prior ensemble mean", "observation", "Data QC", "DART quality control"]
    count = len(observations)
    # Each line, with the format and content of its binary record if it has one.
    lines = [(text, f"{len(text)}s", text) for text in ("obs_sequence", "obs_type_definitions")]
    lines += [(len(types), "i", len(types))]
    lines += [(f" {n} {name}", "i31s", n, name.ljust(31)) for name, n in types.items()]
    lines += [(f" num_copies: 2 num_qc: 2\n num_obs: {count} max_num_obs: 9", "4i", 2, 2, count, 9)]
    lines += [(label, "64s", label.ljust(64)) for label in labels]
    lines += [(f" first: 1 last: {count}", "2i", 1, count)]
    for n, (name, value, variance, lon, lat, level, which, *flags) in enumerate(observations):
        lines += [(f" OBS {n + 1}",), *((x, real, x) for x in (-888888.0, value, *flags))]
        place = (np.radians(lon), np.radians(lat), level, which)
        lines += [("-1 -1 -1", "3i", -1, -1, -1), ("obdef\nloc3d",)]
        lines += [(" ".join(map(str, place)), f"3{real}i", *place), ("kind",)]
        lines += [(types[name], "i", types[name])]
        if name.startswith("GPS"):
            lines += [("gpsroref 1", "8s", "gpsroref"), ("0.5 GPSREF", real, 0.5)]
        lines += [("21600 151941", "2i", 21600, 151941), (variance, real, variance)]
    if order is None:
        path.write_text("".join(f"{line[0]}\n" for line in lines))
        return path
    records = [
        struct.pack(order + code, *(x.encode() if isinstance(x, str) else x for x in content))
        for _, code, *content in (line for line in lines if len(line) > 1)
    ]
    path.write_bytes(b"".join(r.join([struct.pack(f"{order}i", len(r))] * 2) for r in records))
    return path
