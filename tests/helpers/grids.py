"""Longitudes and latitudes of tripolar, tiled and unstructured grids."""

import numpy as np
import xarray as xr
from scipy.spatial import ConvexHull

from .oceans import smooth, unit_vector


def positions(x, y, z, dims):
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    return xr.DataArray(lon, dims=dims), xr.DataArray(lat, dims=dims)


def tripolar_at(i, j, columns):
    """Joukowski's map, seen from the North Pole: row 0 folds onto a line between two poles."""
    ring = np.exp(2 * np.pi / columns * (1j * np.asarray(i) - np.asarray(j)[:, None]))
    w = 0.12 * (ring + 1 / ring)
    return positions(2 * w.real, 2 * w.imag, 1 - abs(w) ** 2, ("y", "x"))


def tripolar_indices(pivot, halo, columns=60, rows=12):
    shift = {"T": 0.0, "F": 0.5}[pivot]
    return np.arange(-halo, columns + halo) + shift, np.arange(-rows, 1 + halo) - shift


def tripolar(pivot, halo, columns=60, rows=12):
    """The positions, and a mask that leaves the fold as the only way between two basins."""
    i, j = tripolar_indices(pivot, halo, columns, rows)
    sea = xr.DataArray(abs(np.sin(2 * np.pi * i / columns)) > 0.3, dims="x")
    return *tripolar_at(i, j, columns), sea


def cubed_sphere(cells=12):
    a, b = np.meshgrid(*[np.tan((np.arange(cells) + 0.5) / cells * np.pi / 2 - np.pi / 4)] * 2)
    one = np.ones_like(a)
    faces = (one, a, b), (-a, one, b), (-a, -b, one), (-one, -b, -a), (b, -one, -a), (b, a, -one)
    return positions(*np.stack(faces, axis=1), ("tile", "j", "i"))


def triangles(count=1500):
    """Evenly spread nodes, and the three nodes of each triangle."""
    n = np.arange(count)
    z, angle = 1 - 2 * (n + 0.5) / count, n * np.pi * (3 - np.sqrt(5))
    xyz = np.stack([np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z])
    return *positions(*xyz, "node"), ConvexHull(xyz.T).simplices


def mesh(kind, helical=True):
    lon, lat, corners = triangles()
    if kind == "ugrid faces":
        centre = [part.values[corners].mean(axis=1) for part in unit_vector(lon, lat)]
        lon, lat = positions(*centre, "n_face")
    ds = smooth(lon, lat, helical)
    if kind == "mpas":
        sides = np.unique(np.sort(np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=0)
        ds = ds.assign(
            lonCell=np.radians(ds.lon).drop_attrs(), latCell=np.radians(ds.lat).drop_attrs()
        )
        ds = ds.drop_vars(["lon", "lat"]).rename(node="nCells")
        return ds.assign(cellsOnEdge=(("nEdges", "TWO"), sides + 1))
    if kind == "fesom":
        return ds.rename(node="nod2").assign(face_nodes=(("n3", "elem"), corners.T + 1))
    attrs = {"cf_role": "face_node_connectivity", "start_index": 0}
    return ds.assign(table=(("n_face", "three"), corners, attrs))
