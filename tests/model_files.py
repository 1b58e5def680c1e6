"""One small state in the layout of each model, with the true places of its variables' values.

The places are worked out here by plain formulas, without the library.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
NY, NX = 7, 8


@dataclass
class Model:
    state: xr.Dataset
    places: dict  # By variable: a table's columns as arrays that broadcast against it.
    radius: float = 400.0
    grid: xr.Dataset | None = None
    angle: dict = field(default_factory=dict)  # By wind component: from east to the grid's x.


def ensemble_of(state, names, members=6, seed=0):
    """Only the variables `names` differ between the members."""
    rng, varied = np.random.default_rng(seed), {}
    for name in names:
        old = state[name].variable
        noise = rng.normal(size=(members, *[1] * old.ndim)) + rng.normal(size=(members, *old.shape))
        values = old.values + noise - noise.mean(axis=0)
        varied[name] = xr.Variable(("member", *old.dims), values, old.attrs, old.encoding)
    return state.assign(varied)


def central_rows(model, ensemble):
    """An observation, 1 above the mean, at the centre of each variable placed without a level."""
    rows = []
    for variable, place in model.places.items():
        at = {dim: size // 2 for dim, size in model.state[variable].sizes.items()}
        row = {c: v.isel(at, missing_dims="ignore").values[()] for c, v in place.items()}
        value = float(ensemble[variable].isel(at).mean()) + 1
        rows.append(row | {"variable": variable, "value": value, "error_std": 0.7})
    return pd.DataFrame([row for row in rows if "level" not in row])


def one_row(**cells):
    defaults = {"variable": "t", "value": 0.0, "error_std": 1.0, "lat": 41.0, "lon": 1.0}
    return pd.DataFrame([defaults | cells])


def unrotated(y, x, pole=(39.25, -162.0)):
    """Latitude, longitude and the x axis's angle, on a grid about a rotated pole."""
    y, x, lat, lon = (np.radians(a) for a in (y, x, *pole))
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    origin = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    side, y, x = np.cross(up, origin), y[..., None], x[..., None]
    point = np.cos(y) * (np.cos(x) * origin + np.sin(x) * side) + np.sin(y) * up
    east = np.cross([0, 0, 1], point)
    tangent = np.cross(up, point)
    angle = np.arctan2((tangent * np.cross(point, east)).sum(-1), (tangent * east).sum(-1))
    return *of_vectors(point), angle


def of_vectors(point):
    x, y, z = np.moveaxis(point, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def curved(dims, rows=range(NY), columns=range(NX)):
    """A patch of 1° cells whose axes are turned by about 35°, at these fractional indices."""
    lat, lon, angle = unrotated(
        *np.meshgrid(np.add(rows, 0.0), np.add(columns, 25.0), indexing="ij")
    )
    return {"lat": xr.Variable(dims, lat, NORTH), "lon": xr.Variable(dims, lon, EAST)}, angle


def spiral(count, dim):
    """Evenly spread points on the sphere."""
    n = np.arange(count)
    lat, lon = np.degrees(np.arcsin((2 * n + 1) / count - 1)), n * 137.507764 % 360
    return {"lat": xr.Variable(dim, lat, NORTH), "lon": xr.Variable(dim, lon, EAST)}


def like(*variables, value=0.0, **attrs):
    sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
    return xr.Variable(list(sizes), np.full(list(sizes.values()), value), attrs)


def bare(variable, convert=np.asarray, **attrs):
    return xr.Variable(variable.dims, convert(variable.values), attrs)


def wrf():
    mass, _ = curved(("south_north", "west_east"))
    u, at_u = curved(("south_north", "west_east_stag"), columns=np.arange(NX + 1) - 0.5)
    v, at_v = curved(("south_north_stag", "west_east"), rows=np.arange(NY + 1) - 0.5)
    time = xr.Variable("Time", [b"2005-08-28_12:00:00"])
    eta = xr.Variable("bottom_top", [0.95, 0.8, 0.6, 0.35])
    full = xr.Variable("bottom_top_stag", [0.0, 900, 2500, 5000, 9000])
    i, i_u = (
        xr.Variable("west_east", np.arange(NX)),
        xr.Variable("west_east_stag", np.arange(NX + 1) - 0.5),
    )
    ground = like(time, mass["lat"]) + 1000 - 25 * i
    column, height = like(time, eta, mass["lat"]), like(time, full, mass["lat"]) + full + 200 * i
    state = xr.Dataset(
        {
            "Times": time,
            "T": column,
            "U": like(time, eta, u["lat"]),
            "V": like(time, eta, v["lat"]),
            "W": height * 0,
            "T2": like(time, mass["lat"]),
            "P": bare(column + 300, units="Pa"),
            "PB": bare(column + 100 * eta * ground - 300, units="Pa"),
            "PH": height * 0,
            "PHB": height * 9.81,
            "PSFC": bare(100 * ground, units="Pa"),
        },
        {
            f"X{name}{suffix}": (like(time, at[axis]) + at[axis]).copy()
            for suffix, at in (("", mass), ("_U", u), ("_V", v))
            for name, axis in (("LAT", "lat"), ("LONG", "lon"))
        },
    )
    places = {
        "T": mass | {"pressure": eta * ground},
        "U": u | {"pressure": eta * (1000 - 25 * i_u.clip(0, NX - 1))},
        "V": v | {"pressure": eta * (1000 - 25 * i)},
        "W": mass | {"height": height},
        "T2": mass,
    }
    return Model(state, places, angle={"U": at_u, "V": at_v})


def roms():
    """A history file without positions, and its grid file."""
    rho, angle = curved(("eta_rho", "xi_rho"))
    u, at_u = curved(("eta_u", "xi_u"), columns=np.arange(NX - 1) + 0.5)
    v, at_v = curved(("eta_v", "xi_v"), rows=np.arange(NY - 1) + 0.5)
    terms = "s: s_rho C: Cs_r eta: zeta depth: h depth_c: hc"
    s = xr.Variable(
        "s_rho",
        [-5 / 6, -0.5, -1 / 6],
        {"standard_name": "ocean_s_coordinate_g2", "formula_terms": terms},
    )
    curve, h = -(s**2), like(rho["lat"], value=100.0) + 40 * xr.Variable("xi_rho", np.arange(NX))
    state = xr.Dataset(
        {
            "temp": like(s, h),
            "u": like(s, u["lat"]),
            "v": like(s, v["lat"]),
            "zeta": like(h, value=0.5),
            "Cs_r": bare(curve),
            "hc": 20.0,
        },
        {"s_rho": s},
    )
    grid = xr.Dataset({"h": h, "angle": (h.dims, angle)})
    for point, at in (("rho", rho), ("u", u), ("v", v)):
        grid = grid.assign({f"{axis}_{point}": at[axis] for axis in at})
    depth = -(0.5 + (0.5 + h) * (20 * s + h * curve) / (20 + h))
    at_v_depth = xr.Variable(
        ("xi_v", "s_rho"), depth.isel(eta_rho=0).transpose("xi_rho", "s_rho").values
    )
    places = {"temp": rho | {"depth": depth}, "v": v | {"depth": at_v_depth}, "u": u | {"level": s}}
    return Model(state, places, grid=grid, angle={"u": at_u, "v": at_v})


def nemo():
    """A restart file, whose velocities share the tracers' dimensions, and its mesh_mask."""
    points = {
        "t": curved(("y", "x")),
        "u": curved(("y", "x"), columns=np.arange(NX) + 0.5),
        "v": curved(("y", "x"), rows=np.arange(NY) + 0.5),
    }
    depth, t = (
        xr.Variable("nav_lev", [5.0, 15, 30], {"units": "m", "positive": "down"}),
        points["t"][0],
    )
    variables = {f"{name}n": like(depth, t["lat"]) for name in points}
    state = xr.Dataset(
        variables | {"nav_lat": bare(t["lat"]), "nav_lon": bare(t["lon"])}, {"nav_lev": depth}
    )
    grid = xr.Dataset(
        {
            f"{name}{point}": bare(at[axis]).set_dims(("t", "y", "x"))
            for point, (at, _) in points.items()
            for name, axis in (("gphi", "lat"), ("glam", "lon"))
        }
    )
    places = {f"{name}n": at | {"depth": depth} for name, (at, _) in points.items()}
    return Model(state, places, grid=grid, angle={"un": points["u"][1], "vn": points["v"][1]})


def pop():
    t, _ = curved(("nlat", "nlon"))
    u, angle = curved(("nlat", "nlon"), np.arange(NY) + 0.5, np.arange(NX) + 0.5)
    z = xr.Variable("z_t", [500.0, 1500, 2500], {"units": "centimeters", "positive": "down"})
    variables = {"TEMP": like(z, t["lat"], coordinates="TLONG TLAT z_t")}
    variables |= {
        name: like(z, t["lat"], coordinates="ULONG ULAT z_t") for name in ("UVEL", "VVEL")
    }
    coords = {"z_t": z, "TLAT": t["lat"], "TLONG": t["lon"], "ULAT": u["lat"], "ULONG": u["lon"]}
    places = {name: (t if name == "TEMP" else u) | {"depth": z / 100} for name in variables}
    return Model(xr.Dataset(variables, coords), places, angle={"UVEL": angle, "VVEL": angle})


def mom():
    """Axes in degrees that only number the cells, and true positions for the tracers alone."""
    h, _ = curved(("yh", "xh"))
    u, at_u = curved(("yh", "xq"), columns=np.arange(NX) + 0.5)
    v, at_v = curved(("yq", "xh"), rows=np.arange(NY) + 0.5)
    z = xr.Variable("z_l", [5.0, 15, 30], {"units": "meters", "positive": "down"})
    coords = {"z_l": z, "geolat": h["lat"], "geolon": h["lon"]}
    for dim, start in (("yh", 0), ("yq", 0.5), ("xh", 0), ("xq", 0.5)):
        is_y = dim[0] == "y"
        coords[dim] = (dim, np.arange(NY if is_y else NX) + start, NORTH if is_y else EAST)
    at = {"thetao": h, "uo": u, "vo": v}
    state = xr.Dataset({name: like(z, place["lat"]) for name, place in at.items()}, coords)
    return Model(
        state, {n: p | {"depth": z} for n, p in at.items()}, angle={"uo": at_u, "vo": at_v}
    )


def mpas():
    cells, edges = spiral(150, "nCells"), spiral(400, "nEdges")
    z = (
        like(cells["lat"])
        + xr.Variable("nVertLevelsP1", [0.0, 1000, 3000, 6000])
        + 5 * (cells["lat"] + 90)
    )
    middle = xr.Variable(("nCells", "nVertLevels"), (z.values[:, 1:] + z.values[:, :-1]) / 2)
    k = xr.Variable("nVertLevels", np.arange(3))
    variables = {
        "theta": middle * 0,
        "w": z * 0,
        "u": like(edges["lat"], k),
        "zgrid": bare(z, units="m"),
    }
    for point, at in (("Cell", cells), ("Edge", edges)):
        variables |= {axis + point: bare(at[axis], np.radians) for axis in at}
    places = {
        "theta": cells | {"height": middle},
        "w": cells | {"height": z},
        "u": edges | {"level": k},
    }
    return Model(xr.Dataset(variables), places, radius=4000)


def icon():
    """The grid file calls the cells by another name, and `height` only numbers the levels."""
    cells = spiral(150, "ncells")
    k = xr.Variable(
        "height",
        [1.0, 2, 3],
        {"standard_name": "height", "long_name": "generalized_height", "axis": "Z"},
    )
    z = like(k, cells["lat"]) + 7000 - 2000 * k + 5 * cells["lat"]
    pressure = bare(z, lambda z: 1e5 * np.exp(-z / 8000), units="Pa")
    state = xr.Dataset(
        {"temp": z * 0, "qv": z * 0, "pres": pressure, "z_mc": bare(z, units="m")}, {"height": k}
    )
    grid = xr.Dataset(
        {f"c{a}": ("cell", np.radians(cells[a].values), {"units": "radian"}) for a in cells}
    )
    places = {"temp": cells | {"pressure": pressure / 100}, "qv": cells | {"height": z}}
    return Model(state, places, radius=4000, grid=grid)


def cube(rows, columns, size=5):
    """An equiangular cubed sphere at these fractional indices, `(face, row, column, 3)`."""
    b, a = np.tan(
        np.meshgrid(
            *((np.add(i, 0.5) / size - 0.5) * np.pi / 2 for i in (rows, columns)), indexing="ij"
        )
    )
    one = np.ones(a.shape)
    faces = [(one, a, b), (-a, one, b), (-one, -a, b), (a, -one, b), (-b, a, one), (b, a, -one)]
    points = np.moveaxis(faces, 1, -1)
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def geos():
    dims, (lat, lon) = ("nf", "Ydim", "Xdim"), of_vectors(cube(range(5), range(5)))
    at = {"lat": xr.Variable(dims, lat, NORTH), "lon": xr.Variable(dims, lon, EAST)}
    k = xr.Variable("lev", [1.0, 2, 3], {"units": "layer", "positive": "down"})
    ps = bare(at["lat"], lambda lat: 9e4 + 100 * lat, units="Pa")
    delp = bare(like(k, ps) + (ps - 100) / 3, units="Pa")
    coords = {
        "nf": ("nf", np.arange(1, 7), {"axis": "e", "long_name": "cubed-sphere face"}),
        "Ydim": ("Ydim", np.arange(1.0, 6), NORTH),
        "Xdim": ("Xdim", np.arange(1.0, 6), EAST),
        "lev": k,
        "lats": at["lat"],
        "lons": at["lon"],
    }
    state = xr.Dataset({"T": like(k, ps), "PS": ps, "DELP": delp}, coords)
    return Model(state, {"T": at | {"pressure": 1 + (k - 0.5) * delp / 100}}, radius=4000)


def fv3():
    """A restart file of one tile, with its winds on the D grid, and the tile's supergrid."""

    def tile(dims, rows, columns):
        lat, lon = of_vectors(cube(rows, columns, 12)[0])
        return {"lat": xr.Variable(dims, lat), "lon": xr.Variable(dims, lon)}

    centres, edges, halves = np.arange(12), np.arange(13) - 0.5, np.arange(25) / 2 - 0.5
    at = {
        "T": tile(("yaxis_2", "xaxis_1"), centres, centres),
        "u": tile(("yaxis_1", "xaxis_1"), edges, centres),
        "v": tile(("yaxis_2", "xaxis_2"), centres, edges),
    }
    k, both = (
        xr.Variable("zaxis_1", [1.0, 2, 3], {"cartesian_axis": "Z"}),
        tile(("nyp", "nxp"), halves, halves),
    )
    coords = {
        dim: (dim, np.arange(1.0, size + 1), {"cartesian_axis": dim[0].upper()})
        for place in at.values()
        for dim, size in place["lat"].sizes.items()
    }
    state = xr.Dataset(
        {n: like(k, place["lat"]) for n, place in at.items()}, coords | {"zaxis_1": k}
    )
    grid = xr.Dataset({"x": both["lon"], "y": both["lat"]})
    return Model(
        state, {n: place | {"level": k} for n, place in at.items()}, radius=2500, grid=grid
    )


def cam(at=None):
    """Hybrid levels labelled hPa, with the finite-volume core's staggered wind."""
    lat, lon = (
        xr.Variable("lat", np.linspace(-75, 75, 6), NORTH),
        xr.Variable("lon", np.arange(0.0, 360, 40), EAST),
    )
    slat = xr.Variable("slat", np.linspace(-60, 60, 5), NORTH)
    a, b = xr.Variable("lev", [0.1, 0.1, 0.05, 0]), xr.Variable("lev", [0.1, 0.4, 0.7, 0.95])
    attrs = {"units": "hPa", "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"}
    lev = bare(1000 * (a + b), **attrs, formula_terms="a: hyam b: hybm p0: P0 ps: PS")
    mass = at or {"lat": lat, "lon": lon}
    ps = bare(like(*mass.values()) + 85_000 + 100 * mass["lat"], units="Pa")
    state = xr.Dataset(
        {"T": like(lev, ps), "PS": ps, "hyam": a, "hybm": b, "P0": 1e5}, {"lev": lev, **mass}
    )
    places = {"T": mass | {"pressure": 1000 * a + b * ps / 100}}
    if at is None:
        state = state.assign(US=like(lev, slat, lon)).assign_coords(slat=slat)
        places["US"] = {"lat": slat, "lon": lon, "pressure": 1000 * a + b * (850 + slat)}
    return Model(state, places, radius=6000)


def cam_se():
    return cam(spiral(150, "ncol"))


def cordex():
    """Only the rotated axes and their pole, with COSMO's staggered winds."""
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    state = xr.Dataset(
        {"rotated_pole": ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole})}
    )
    places, angle = {}, {}
    for name, dims in (
        ("tas", ("rlat", "rlon")),
        ("U", ("rlat", "srlon")),
        ("V", ("srlat", "rlon")),
    ):
        rows, columns = np.arange(NY) + 0.5 * (name == "V"), np.arange(NX) + 0.5 * (name == "U")
        places[name], angle[name] = curved(dims, rows, columns)
        state[name] = like(places[name]["lat"], grid_mapping="rotated_pole")
        state.coords[dims[0]] = (dims[0], rows, {"standard_name": "grid_latitude"})
        state.coords[dims[1]] = (dims[1], columns + 25, {"standard_name": "grid_longitude"})
    return Model(state, places, angle={name: angle[name] for name in "UV"})


def polar():
    """A polar stereographic grid in km about the pole, whose y falls."""
    y, x = (
        xr.Variable("y", 350 - 100.0 * np.arange(8)),
        xr.Variable("x", 100.0 * np.arange(8) - 350),
    )
    rows, columns = np.meshgrid(y.values, x.values, indexing="ij")
    lat = 90 - 2 * np.degrees(np.arctan(np.hypot(rows, columns) / (2 * 6371)))
    lon = np.arctan2(columns, -rows)
    mapping = {
        "grid_mapping_name": "polar_stereographic",
        "straight_vertical_longitude_from_pole": 0.0,
        "latitude_of_projection_origin": 90.0,
        "scale_factor_at_projection_origin": 1.0,
        "earth_radius": 6_371_000.0,
    }
    names = {"ice": "sea_ice_thickness", "u": "x_wind", "v": "y_wind"}
    variables = {n: like(y, x, grid_mapping="crs", standard_name=s) for n, s in names.items()}
    state = xr.Dataset(
        variables | {"crs": ((), 0, mapping)}, {"y": bare(y, units="km"), "x": bare(x, units="km")}
    )
    at = {"lat": xr.Variable(("y", "x"), lat), "lon": xr.Variable(("y", "x"), np.degrees(lon))}
    return Model(state, dict.fromkeys(names, at), angle={"u": -lon, "v": -lon})


def ugrid():
    """Triangles of which only the nodes have positions."""
    nodes = {
        a: xr.Variable("nNodes", at.values.ravel(), at.attrs)
        for a, at in curved(("y", "x"))[0].items()
    }
    first = np.arange(NY * NX).reshape(NY, NX)[:-1, :-1].reshape(-1, 1)
    faces = np.concatenate([first + np.array([0, 1, NX]), first + np.array([1, NX + 1, NX])])
    lat, lon = (np.radians(nodes[axis].values[faces]) for axis in nodes)
    lat, lon = of_vectors(
        np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1).mean(1)
    )
    centres = {"lat": xr.Variable("nFaces", lat), "lon": xr.Variable("nFaces", lon)}
    topology = {
        "cf_role": "mesh_topology",
        "node_coordinates": "node_x node_y",
        "face_node_connectivity": "faces",
    }
    state = xr.Dataset(
        {
            "mesh": ((), 0, topology),
            "node_x": nodes["lon"],
            "node_y": nodes["lat"],
            "faces": (("nFaces", "three"), faces + 1, {"start_index": 1}),
            "elevation": like(nodes["lat"], mesh="mesh", location="node"),
            "salinity": like(centres["lat"], mesh="mesh", location="face"),
        }
    )
    return Model(state, {"elevation": nodes, "salinity": centres})


MODELS = {
    f.__name__: f
    for f in (wrf, roms, nemo, pop, mom, mpas, icon, geos, fv3, cam, cam_se, cordex, polar, ugrid)
}
