"""The loop over snapshots: the times, members and surfaces that one block holds.

A block is the arrays that one task holds. Their core axes are the last ones, which the function
works along. Their leading axes count the snapshots.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..progress import progress
from .bridge import Dims, Output, apply
from .deferred import Values


def apply_to_each(
    function: Callable[..., Mapping[str, Any]],
    inputs: Mapping[str, Values],
    outputs: Mapping[str, Output],
    *,
    core: Mapping[str, Dims],
    **options: Any,
) -> dict[str, xr.Variable]:
    """`apply` for a function that takes one snapshot, whose inputs have only their core axes.

    ``core`` names the core dimensions of each input, and the ``options`` are those of `apply`.
    """
    axes = {name: len(core.get(name, ())) for name in inputs}
    return apply(
        _looped, inputs, outputs, core=core, task=function, axes=axes, names=[*outputs], **options
    )


def _looped(
    *,
    task: Callable[..., Mapping[str, Any]],
    axes: Mapping[str, int],
    names: list[str],
    **arguments: Any,
) -> dict:
    """Run ``task`` on each snapshot of one block, and return the results that ``names`` lists.

    ``axes`` has the number of core axes of each array among the ``arguments``. The other arguments
    are options, which every call gets unchanged.
    """
    arrays = {name: arguments.pop(name) for name in axes}
    return each_snapshot(functools.partial(task, **arguments), arrays, axes, names)


def each_snapshot(
    function: Callable[..., Mapping[str, Any]],
    arrays: Mapping[str, np.ndarray],
    core_axes: Mapping[str, int],
    names: list[str],
) -> dict[str, np.ndarray]:
    """Call a function at each index of the arrays' leading axes, and stack its named results.

    ``core_axes`` says how many trailing axes of each array the function takes. The leading axes are
    broadcast against each other. ``names`` are the results to keep.
    """
    leading = {name: array.ndim - core_axes[name] for name, array in arrays.items()}
    shape = np.broadcast_shapes(*(array.shape[: leading[name]] for name, array in arrays.items()))
    arrays = {
        name: np.broadcast_to(array, shape + array.shape[leading[name] :])
        for name, array in arrays.items()
    }
    stacked: dict[str, np.ndarray] = {}
    with progress("ds.neutral", " snapshots", math.prod(shape)) as bar:
        for index in np.ndindex(shape):
            results = function(**{name: array[*index, ...] for name, array in arrays.items()})
            for name in names:
                values = np.asarray(results[name])
                if name not in stacked:
                    stacked[name] = np.empty(shape + values.shape, values.dtype)
                stacked[name][*index, ...] = values
            bar.update()
    return stacked
