"""Whether a model's tendencies add up in each cell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...errors import warn
from ...kernels.jit import Floats
from ...ocean.regions import REGION
from ...run import Output, apply
from ..totals import completeness
from .processes import Part
from .rates import Rates

_WORST_ALLOWED = 0.02  # of the RMS tendency


def misfit(rates: Rates, total: Sequence[Part], parts: Sequence[Part]) -> xr.Variable:
    """The worst cell's total less its parts, over the RMS of the total, in all of the regions."""
    ocean, response, is_inside = rates.ocean, rates.response, rates.regions.masks.any([REGION])
    signed = [*total, *(one.negated() for one in parts)]
    inputs = {f"part {n}": one.values for n, one in enumerate(signed)}
    on_levels = [name for name, one in zip(inputs, signed, strict=True) if one.place == "levels"]
    inputs |= {one.place: response.end(one.place).level for one in signed if one.place != "levels"}
    sums = apply(
        _by_column,
        {"wet": ocean.wet, **inputs},
        dict.fromkeys(("worst", "squares", "cells"), Output()),
        core=dict.fromkeys(["wet", *on_levels], (ocean.zdim,)),
        parts=[(one.place, one.factor) for one in signed],
        in_total=len(total),
    )
    worst, squares, cells = (sums[name].where(is_inside) for name in ("worst", "squares", "cells"))
    rms = (squares.sum(ocean.grid.dims) / cells.sum(ocean.grid.dims)) ** 0.5
    return worst.max(ocean.grid.dims) / rms.where(rms > 0)


def _by_column(
    *, wet: Floats, parts: Sequence[tuple[str, float]], in_total: int, **arrays: Any
) -> dict[str, Floats]:
    shapes = [arrays[f"part {n}"].shape + (1,) * (p != "levels") for n, (p, _) in enumerate(parts)]
    left = np.broadcast_to(wet, np.broadcast_shapes(wet.shape, *shapes)) * 0.0
    for n, (place, factor) in enumerate(parts):
        values = arrays[f"part {n}"] * np.float64(factor)
        if place == "levels":
            left += values
        else:
            level = np.broadcast_to(arrays[place], left.shape[:-1])[..., None]
            np.put_along_axis(
                left, level, np.take_along_axis(left, level, -1) + values[..., None], -1
            )
        if n + 1 == in_total:
            is_known = np.isfinite(left)
            squares = np.square(left).sum(axis=-1, where=is_known)
    worst = np.fmax.reduce(abs(left), axis=-1, initial=0)
    return {"worst": worst, "squares": squares, "cells": is_known.sum(axis=-1)}


def checked(residual: xr.Variable, ratio: xr.Variable, of: str) -> xr.Variable:
    return completeness.checked(residual, _warn_if_open, ratio=ratio, of=of)


def _warn_if_open(total: Floats, ratio: Floats, of: str) -> Floats:
    if (ratio > _WORST_ALLOWED).any():
        warn(
            f"The tendencies of {of} do not close: the worst cell is off by {np.nanmax(ratio):.2g} "
            "times the RMS tendency. A term is missing, counted twice, or in other units, and the "
            "residual holds that. See the attributes terms_used and terms_missing."
        )
    return total + np.zeros_like(ratio)
