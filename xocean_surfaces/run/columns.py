"""Running a kernel on chunks of whole columns.

A kernel is a function of NumPy arrays, and a block is the arrays that one task holds. A `Deferred`
field is a recipe for an array, which each task follows for its own block. `Values` is either that
or a variable.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from .bridge import Output, apply
from .deferred import Deferred, Values
from .windows import Window

Kernel = Callable[..., Any]  # it returns its results by name


class HasColumns(Protocol):
    """What running a kernel needs to know of a `Domain`.

    ``zdim`` is the vertical dimension, ``pchip`` is true for cubic interpolation along it, and
    ``window`` has the indices of the grid that the domain has been cut to.
    """

    ds: xr.Dataset
    zdim: Hashable
    pchip: bool
    window: Window

    @property
    def grid(self) -> Any: ...


def per_column(
    domain: HasColumns,
    kernel: Kernel,
    outputs: Mapping[str, Output],
    *,
    columns: Mapping[str, Values | None],
    fields: Mapping[str, Values | None] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """Run a kernel on blocks of whole columns, and return its outputs by name.

    It gets ``columns`` with the vertical as their last axis. ``fields`` have no vertical axis.

    An input that is None is passed as None. The ``options`` go to `apply`, which passes on to the
    kernel any that are not its own.
    """
    core = dict.fromkeys(columns, (domain.zdim,))
    return apply(kernel, {**columns, **(fields or {})}, outputs, core=core, **options)


def as_variable(
    domain: HasColumns, values: Values, dtype: DTypeLike = float, *, has_levels: bool = True
) -> xr.Variable:
    """A field as a variable, for work that needs all of it at once or needs it more than once.

    Without ``has_levels``, the field has one value a column, and the result has no vertical
    dimension.
    """
    if not isinstance(values, Deferred):
        return values
    outputs = {"values": Output([domain.zdim] if has_levels else [], dtype)}
    columns = {"values": values}
    return per_column(domain, _as_output, outputs, columns=columns, has_levels=has_levels)["values"]


def _as_output(values: np.ndarray, has_levels: bool) -> dict[str, np.ndarray]:
    """The block itself. A field without levels loses its vertical axis, which has length 1."""
    return {"values": values if has_levels else values[..., 0]}
