"""The sharing of cells among classes, against each half cell cut up on its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.totals.classes import Nodes, padded
from xocean_surfaces.kernels.totals.joint_sharing import share_out_jointly
from xocean_surfaces.kernels.totals.sharing import BATCH, share_out

SHAPE = 6, BATCH + 20  # more columns than go in one batch


def random_nodes(random, variables, has_shared_lengths):
    """Columns with dry cells, missing values, inversions, and values that lie on edges."""
    values = random.uniform(-1, 6, (variables, *SHAPE))
    values = np.where(random.random(values.shape) < 0.3, values.round(), values)
    is_missing = random.random(values.shape) < 0.1
    values[is_missing] = random.choice([np.nan, np.inf, -np.inf], is_missing.sum())
    above, below = random.uniform(1, 9, (2, SHAPE[0], 1 if has_shared_lengths else SHAPE[1]))
    below[1] = above[2] = above[4] = 0  # an interval of no length, and one that is all upper part
    return Nodes(list(values), random.random(SHAPE) < 0.8, above, below)


def half_cells(nodes, i):
    """The level and length of each half cell of a column, and the variables at its two ends."""
    values = np.array(nodes.values)[:, :, i].T
    values = np.where(np.isfinite(values), values, np.nan)
    above, below = (np.broadcast_to(length, SHAPE)[:, i] for length in (nodes.above, nodes.below))
    levels = np.flatnonzero(nodes.is_water[:, i])
    for place, k in enumerate(levels):
        for side, own, other in ((-1, above, below), (1, below, above)):
            end = values[k]
            if own[k] > 0 and 0 <= place + side < levels.size:
                neighbour = levels[place + side]
                change = (values[neighbour] - end) * own[k] / (own[k] + other[neighbour])
                end = end + np.nan_to_num(change)
            yield k, own[k], values[k], end


def by_half_cells(nodes, i, edges, per_metre):
    classes = np.zeros([each.size + 1 for each in edges])
    unclassified = 0
    for k, length, start, end in half_cells(nodes, i):
        if np.isnan(start).any():
            unclassified += length * per_metre[k]
            continue
        cuts = [(e - a) / (b - a) for e, a, b in zip(edges, start, end, strict=True) if a != b]
        cuts = np.unique(np.concatenate([[0, 1], *cuts]).clip(0, 1))
        middles = start[:, None] + np.outer(end - start, (cuts[1:] + cuts[:-1]) / 2)
        where = tuple(np.searchsorted(e, m, "right") for e, m in zip(edges, middles, strict=True))
        np.add.at(classes, where, np.diff(cuts) * length * per_metre[k])
    return np.append(classes, unclassified)


@pytest.mark.parametrize("is_shared", [True, False])
def test_one_variable(is_shared):
    random = np.random.default_rng(1)
    nodes = random_nodes(random, 1, is_shared)
    edges = np.arange(6.0) + (0 if is_shared else random.uniform(-0.4, 0.4, (SHAPE[1], 6)))
    flow = random.normal(size=SHAPE)
    rows = random.permutation(SHAPE[1])
    sums = np.zeros((SHAPE[1], 8))
    share_out(nodes, padded(edges), flow, rows, sums)
    own_edges = np.broadcast_to(edges, (SHAPE[1], 6))
    wanted = [by_half_cells(nodes, i, [own_edges[i]], flow[:, i]) for i in range(SHAPE[1])]
    assert_allclose(sums[rows], wanted, atol=1e-11)


@pytest.mark.parametrize("is_shared", [True, False])
def test_two_variables(is_shared):
    random = np.random.default_rng(2)
    nodes = random_nodes(random, 2, is_shared)
    edges = [np.arange(6.0), np.array([0.5, 1, 4])]
    area = random.uniform(1, 2, SHAPE[1])
    rows = random.permutation(SHAPE[1])
    sums = np.zeros((SHAPE[1], 7 * 4 + 1))
    share_out_jointly(nodes, list(map(padded, edges)), area, rows, sums)
    wanted = [by_half_cells(nodes, i, edges, area[[i] * SHAPE[0]]) for i in range(SHAPE[1])]
    assert_allclose(sums[rows], wanted, atol=1e-11)
    assert (sums >= 0).all()


def test_a_class_that_is_only_touched_gets_nothing():
    random = np.random.default_rng(3)
    values = random.uniform(0, 40, SHAPE)
    values[2] = 49
    nodes = Nodes([values], np.ones(SHAPE, bool), *random.uniform(1, 9, (2, *SHAPE)))
    sums = np.zeros((1, 5))
    rows = np.zeros(SHAPE[1], int)
    share_out(nodes, padded(np.array([20.0, 49, 50])), random.normal(size=SHAPE), rows, sums)
    assert sums[0, 1] != 0
    assert sums[0, 2] == 0
