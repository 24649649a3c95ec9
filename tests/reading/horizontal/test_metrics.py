"""A model's own cell sizes, against the areas that they imply."""

import numpy as np
from helpers.linear import linear
from helpers.oceans import ignore_warnings
from numpy.testing import assert_allclose

pytestmark = ignore_warnings


def areas(ds):
    found = ds.neutral.diapycnal(1000)
    return (found.e_cab_transport / found.e_cab).transpose("y", "x")


def test_the_metrics_of_roms_are_reciprocals():
    dx, dy = np.random.default_rng(0).uniform(1800, 2200, (2, 7, 7))
    ds = linear()[0].assign(pm=(("y", "x"), 1 / dx), pn=(("y", "x"), 1 / dy))
    assert_allclose(areas(ds), dx * dy)


def test_sizes_on_the_faces_are_averaged_to_the_centres():
    random, faces = np.random.default_rng(0), np.arange(-3.5, 4) * 2e3
    dx, dy = random.uniform(1800, 2200, (7, 8)), random.uniform(1800, 2200, (8, 7))
    ds = linear()[0].assign(dxC=(("y", "xg"), dx), dyC=(("yg", "x"), dy))
    ds = ds.assign_coords(xg=("xg", faces, {"axis": "X"}), yg=("yg", faces, {"axis": "Y"}))
    assert_allclose(areas(ds), (dx[:, 1:] + dx[:, :-1]) * (dy[1:] + dy[:-1]) / 4)
