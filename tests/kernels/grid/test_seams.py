"""Seams found from positions, against those that the grids were built with."""

import numpy as np
import pytest
from helpers import grids
from helpers.oceans import RADIUS

from xocean_surfaces.kernels.grid import seams
from xocean_surfaces.kernels.grid.graph import Points
from xocean_surfaces.kernels.grid.seams import EAST, NORTH, SOUTH, WEST


def unjoined(lon, lat):
    """The points, their numbers, their neighbours within each tile, and their two sizes."""
    lon, lat = np.broadcast_arrays(lon, lat)
    points = Points(lon.ravel(), lat.ravel(), spherical=True)
    cells = np.arange(lon.size).reshape((1, *lon.shape)[-3:])
    around = np.pad(cells, [(0, 0), (1, 1), (1, 1)], constant_values=-1)
    sides = around[:, 1:-1, :-2], around[:, 1:-1, 2:], around[:, :-2, 1:-1], around[:, 2:, 1:-1]
    neighbour = np.reshape(sides, (4, -1))
    lengths = np.linalg.norm(points.xyz[:, neighbour] - points.xyz[:, None], axis=0)
    sizes = np.nanmean(np.where(neighbour < 0, np.nan, lengths).reshape(2, 2, -1), axis=1)
    return points, cells, neighbour, sizes


def faces(lon, lat, skip=()):
    points, _, neighbour, sizes = unjoined(lon, lat)
    return set(zip(*seams.facing(points, neighbour, sizes, np.array(skip, int)), strict=True))


def copies(lon, lat):
    points, cells, _, sizes = unjoined(lon, lat)
    return dict(zip(*seams.copies(points, cells, sizes.min(axis=0)), strict=True))


def joined(side, cells, back, others):
    pairs = list(zip(cells, others, strict=True))
    return {(side, a, back, b) for a, b in pairs} | {(back, b, side, a) for a, b in pairs}


LAT = np.arange(-40.0, 41, 10)[:, None]


def test_a_whole_circle_joins_each_row_to_itself():
    cell = np.arange(9 * 36).reshape(9, 36)
    assert faces(np.arange(5.0, 360, 10), LAT) == joined(EAST, cell[:, -1], WEST, cell[:, 0])
    assert not copies(np.arange(5.0, 360, 10), LAT)


def test_a_circle_that_lacks_one_column_stays_open():
    assert not faces(np.arange(5.0, 350, 10), LAT)


def test_skipped_faces_stay_open():
    cell = np.arange(9 * 36).reshape(9, 36)
    found = faces(np.arange(5.0, 360, 10), LAT, skip=cell[:4, 0])
    assert found == joined(EAST, cell[4:, -1], WEST, cell[4:, 0])


@pytest.mark.parametrize("halo", [1, 2])
def test_a_halo_is_a_copy_of_the_columns_inside(halo):
    lon = 10.0 * np.arange(-halo, 36 + halo)
    cell = np.arange(9 * lon.size).reshape(9, -1)
    wanted = {c: c + 36 for c in cell[:, :halo].flat} | {c: c - 36 for c in cell[:, -halo:].flat}
    assert copies(lon, LAT) == wanted


def test_a_fold_between_rows_joins_the_top_row_to_its_mirror_image():
    lon, lat, _ = grids.tripolar("F", halo=0)
    cell = np.arange(lon.size).reshape(lon.shape)
    fold = joined(NORTH, cell[-1], NORTH, cell[-1, ::-1])
    wrap = joined(EAST, cell[:, -1], WEST, cell[:, 0])
    poles = set(cell[-1, [0, 29, 30, 59]])  # these pairs are neighbours along the row already
    found = faces(lon, lat)
    assert {link for link in fold | wrap if link[1] not in poles} <= found <= fold | wrap


def test_a_fold_along_a_row_makes_half_of_it_a_copy():
    lon, lat, _ = grids.tripolar("T", halo=0)
    top = np.arange(lon.size).reshape(lon.shape)[-1]
    found = {frozenset(pair) for pair in copies(lon, lat).items()}
    assert found == {frozenset((top[i], top[60 - i])) for i in range(1, 30)}


def test_every_face_at_the_edge_of_a_cubes_tile_meets_the_nearest_cell_of_another():
    lon, lat = grids.cubed_sphere(8)
    found, xyz = faces(lon, lat), unjoined(lon, lat)[0].xyz / RADIUS
    assert len(found) == 6 * 4 * 8
    assert {side for side, *_ in found} == {WEST, EAST, SOUTH, NORTH}
    for side, cell, back, other in found:
        assert (back, other, side, cell) in found
        closeness = np.where(np.arange(lon.size) // 64 == cell // 64, -1, xyz[:, cell] @ xyz)
        assert closeness[other] == pytest.approx(closeness.max(), abs=1e-12)
