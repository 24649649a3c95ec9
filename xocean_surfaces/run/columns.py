"""Running a kernel on chunks of whole columns."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol

import xarray as xr

from .bridge import Output, apply
from .windows import Window

Kernel = Callable[..., Any]  # it returns its results by name


class Domain(Protocol):
    """What running a kernel needs to know of an `Ocean`."""

    ds: xr.Dataset
    zdim: Hashable
    pchip: bool
    window: Window

    @property
    def grid(self) -> Any: ...


def per_column(
    ocean: Domain,
    kernel: Kernel,
    outputs: Mapping[str, Output],
    *,
    columns: Mapping[str, xr.Variable | None],
    fields: Mapping[str, xr.Variable | None] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """The kernel gets ``columns`` with the vertical as their last axis, and ``fields`` without."""
    core = dict.fromkeys(columns, (ocean.zdim,))
    return apply(kernel, {**columns, **(fields or {})}, outputs, core=core, **options)
