"""Distances, directions, areas and lateral gradients, against geometry."""

import gsw
import numpy as np
from helpers.oceans import RADIUS
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.grid.gradients import gradients
from xocean_surfaces.kernels.grid.graph import Points
from xocean_surfaces.kernels.grid.structured import Lattice, structured_graph


def gradient(x, y, field):
    lattice = Lattice(x, y, spherical=False, wrap=None, fold=None)
    graph = structured_graph(lambda: lattice, None, None, None)
    (found,) = gradients(graph, graph.gather(field))
    return [graph.scatter(part) for part in found]


def test_distances_and_bearings_are_those_of_great_circles():
    lon, lat = np.array([10.0, 50, 170, 200]), np.array([60.0, 35, -20, -55])
    points, a, b = Points(lon, lat, spherical=True), np.arange(3), np.arange(1, 4)
    assert_allclose(points.distance(a, b), gsw.distance(lon, lat))
    turn, here, there = np.radians([np.diff(lon), lat[a], lat[b]])
    north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(turn)
    azimuth = np.arctan2(np.sin(turn) * np.cos(there), north)
    assert_allclose(points.bearings(a, b)[0], [np.sin(azimuth), np.cos(azimuth)])


def test_a_parabola_has_its_exact_gradient_on_uneven_spacing():
    x, y = 1e3 * np.array([[0, 1, 3, 4, 6.5]]), 1e3 * np.array([[0], [2], [3], [5.5]])
    east, north = gradient(x, y, x**2 - 3 * y**2)
    assert_allclose(east[:, 1:-1], (2 * x + 0 * y)[:, 1:-1])
    assert_allclose(north[1:-1], (0 * x - 6 * y)[1:-1])


def test_a_plane_has_its_exact_gradient_on_a_sheared_grid():
    i, j = np.meshgrid(1e3 * np.arange(6), 1e3 * np.arange(5))
    x, y = i + 0.4 * j, j + 0.2 * i
    east, north = gradient(x, y, 2 * x - 5 * y)
    assert_allclose(east, 2)
    assert_allclose(north, -5)


def test_the_cells_of_a_row_at_the_pole_share_its_cap():
    lon, lat = np.arange(0.0, 360, 5)[None], np.arange(80.0, 91, 2)[:, None]
    lattice = Lattice(lon, lat, spherical=True, wrap=None, fold=None)
    graph = structured_graph(lambda: lattice, None, None, None)
    cap = 2 * np.pi * RADIUS**2 * (1 - np.sin(np.radians(89)))
    assert_allclose(graph.area[graph.points.y == 90].sum(), cap, rtol=2e-3)
