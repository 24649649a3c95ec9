"""The multigrid solver, against scipy's direct one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from xocean_surfaces.kernels.grid.laplacian import Laplacian
from xocean_surfaces.kernels.jit import INDEX


def solved(matrix, rhs, tolerance, limit=200):
    """Our solution for a Laplacian matrix."""
    edges = sparse.triu(matrix, 1, "csr").sorted_indices().tocoo()
    solver = Laplacian(rhs.size, edges.row.astype(INDEX), edges.col.astype(INDEX), -edges.data)
    return solver.solve(rhs, tolerance, limit)[0]


def problem(rows, columns, land=0.0, decades=0.0):
    """The normal equations of random differences on a cylinder, with weights over some decades."""
    random = np.random.default_rng(0)
    node = np.arange(rows * columns).reshape(rows, columns)
    a = np.r_[node.ravel(), node[:-1].ravel()]
    b = np.r_[np.roll(node, -1, axis=1).ravel(), node[1:].ravel()]
    wet = random.random(node.size) >= land
    a, b = (ends[wet[a] & wet[b]] for ends in (a, b))
    nodes = sparse.identity(node.size, format="csr")
    difference, w = nodes[b] - nodes[a], 10 ** random.uniform(0, decades, a.size)
    matrix = (difference.T @ sparse.diags(w) @ difference).tocsr()
    return matrix, difference.T @ (w * random.normal(size=a.size))


def assert_solves(matrix, rhs, found):
    region = connected_components(matrix)[1]
    first = np.unique(region, return_index=True)[1]
    free, wanted = np.setdiff1d(np.arange(rhs.size), first), np.zeros(rhs.size)
    wanted[free] = spsolve(matrix[free][:, free], rhs[free])
    assert_allclose(found - found[first][region], wanted, atol=1e-6)


@pytest.mark.parametrize("shape", [(1, 5), (9, 11), (11, 11), (1, 900), (50, 70)])
@pytest.mark.parametrize(("land", "decades"), [(0, 0), (0, 4), (0.4, 0), (0.4, 4)])
def test_the_solution_is_scipys_in_every_region(shape, land, decades):
    matrix, rhs = problem(*shape, land, decades)
    assert_solves(matrix, rhs, solved(matrix, rhs, 1e-11, limit=3000))  # rough weights are slow


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8])
def test_the_residual_is_cut_by_the_tolerance(tolerance):
    matrix, rhs = problem(50, 70)
    left = rhs - matrix @ solved(matrix, rhs, tolerance)
    assert np.linalg.norm(left) < 1.2 * tolerance * np.linalg.norm(rhs)


@pytest.mark.parametrize("side", [30, 200])
def test_a_larger_grid_needs_no_more_iterations(side):
    matrix, rhs = problem(side, side)
    left = rhs - matrix @ solved(matrix, rhs, 0, limit=15)
    assert np.linalg.norm(left) < 1e-7 * np.linalg.norm(rhs)


@pytest.mark.parametrize("land", [0, 1])
def test_nothing_to_fit_gives_zero(land):
    matrix, rhs = problem(20, 20, land)
    assert not solved(matrix, 0 * rhs, 1e-8).any()


def test_the_right_hand_side_is_left_as_it_was():
    matrix, rhs = problem(20, 20)
    given = rhs.copy()
    solved(matrix, given, 1e-8)
    assert (given == rhs).all()
