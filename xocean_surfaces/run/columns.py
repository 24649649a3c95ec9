"""Running a kernel on chunks of whole columns."""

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
    """What running a kernel needs to know of a `Domain`."""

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
    """
    core = dict.fromkeys(columns, (domain.zdim,))
    return apply(kernel, {**columns, **(fields or {})}, outputs, core=core, **options)


def as_variable(
    domain: HasColumns, values: Values, dtype: DTypeLike = float, *, has_levels: bool = True
) -> xr.Variable:
    """A field as a variable, for work that needs all of it at once or needs it more than once."""
    if not isinstance(values, Deferred):
        return values
    outputs = {"values": Output([domain.zdim] if has_levels else [], dtype)}
    columns = {"values": values}
    return per_column(domain, _as_output, outputs, columns=columns, has_levels=has_levels)["values"]


def _as_output(values: np.ndarray, has_levels: bool) -> dict[str, np.ndarray]:
    return {"values": values if has_levels else values[..., 0]}
