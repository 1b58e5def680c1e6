"""Seeded grids of every kind that `Grid.from_points` takes, and smooth fields on the sphere."""

import numpy as np
from scipy.spatial.transform import Rotation

from letkf_core import Grid

TILT = Rotation.from_euler("zyz", [20, 50, 70], degrees=True).as_matrix()


def vectors(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def degrees(xyz):
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def on_sphere(lat, lon, **more):
    return Grid.from_points({"lat": lat, "lon": lon}, **more)


def anywhere(count, seed=0):
    return np.stack(degrees(np.random.default_rng(seed).normal(size=(count, 3))), -1)


def great_circle(a, b):
    a, b = vectors(a[..., 0], a[..., 1]), vectors(b[..., 0], b[..., 1])
    return 6371 * np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(-1))


def smooth(points):
    x, y, z = np.moveaxis(vectors(points[..., 0], points[..., 1]), -1, 0)
    return np.sin(2 * x + y) + z * y


def spiral(n):
    """An even mesh of 6n² points."""
    i = np.arange(6 * n * n) + 0.5
    return np.degrees(np.arcsin(1 - 2 * i / len(i))), i * 180 * (3 - 5**0.5) % 360


def scattered(n):
    return anywhere(6 * n * n, seed=n).T


def cube(n, nodes=None):
    """Six faces of n × n cell centres, or with `nodes` from -1 to 1 along each."""
    along = np.tan(np.pi / 4 * ((np.arange(n) + 0.5) * 2 / n - 1 if nodes is None else nodes))
    face = np.stack([np.ones((len(along),) * 2), *np.meshgrid(along, along)], -1)
    return degrees(np.array([sign * np.roll(face, k, -1) for k in range(3) for sign in (1, -1)]))


def spectral_elements(n):
    """Unevenly spaced, flattened, and with the points of the cube's edges repeated."""
    nodes = np.append((np.arange(n // 3)[:, None] + [0, 0.276, 0.724]) * 2 / (n // 3) - 1, 1)
    return [part.ravel() for part in cube(n, nodes)]


def rows(n):
    """A latitude-longitude grid, flattened, that ends 0.77 spacings short of the poles."""
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(2 * n)[0]))
    return [part.ravel() for part in np.meshgrid(lat, np.arange(4 * n) * 90 / n)]


def reduced(n):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(2 * n)[0]))
    counts = 20 + 4 * np.minimum(np.arange(2 * n), np.arange(2 * n)[::-1])
    return lat.repeat(counts), np.concatenate([np.arange(c) * 360 / c for c in counts])


def rotated(n):
    """Global, with poles of its own that are rows of one point, and a halo column each side."""
    lon, lat = np.meshgrid(np.arange(-1, 4 * n + 1) * 90 / n, np.linspace(-90, 90, 2 * n + 1))
    return degrees(vectors(lat, lon) @ TILT)


def tripolar(n):
    """Confocal ellipses around a fold between two northern poles, with halos, in float32."""
    turn = np.arange(-1, 4 * n + 1) * np.pi / (2 * n)
    colatitude = np.pi / 2 - np.linspace(-np.pi / 2, np.pi / 2, 2 * n + 1)[:, None]
    radius = np.tan(colatitude / 2)
    x, y = np.hypot(radius, 0.2) * np.cos(turn), radius * np.sin(turn)
    lat, lon = degrees(np.stack([2 * x, 2 * y, 1 - x * x - y * y], -1))
    return [np.vstack([part, part[-2, ::-1]]).astype(np.float32) for part in (lat, lon)]


def regional(n):
    """Curvilinear, across the date line."""
    j, i = np.meshgrid(*[np.linspace(0, 1, n)] * 2, indexing="ij")
    return 40 + 20 * j + 6 * i * i, (165 + 30 * i - 8 * j + 180) % 360 - 180


GLOBAL = [spiral, scattered, cube, spectral_elements, rows, reduced, rotated, tripolar]
