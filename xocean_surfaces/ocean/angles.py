"""Interpolating and averaging a variable that is an angle.

In each function ``array`` is the user's variable, whose name and units say whether it is an angle,
and ``values`` are its numbers on the levels along ``dim``. ``turn`` is one full turn in the angle's
own units: 360 or 2π.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr

from ..errors import OceanError
from ..kernels.column import angles as kernels
from ..reading.metadata import units
from ..run import Output, apply_one

Operation = Callable[[xr.Variable], xr.Variable]


def period(array: xr.DataArray) -> float | None:
    """360 for an angle in degrees, 2π for one in radians, and None for any other variable."""
    if units.spelt(array.variable, units.RADIANS):
        return math.tau
    is_unitless_turner = array.name == "turner_angle" and not units.spelling(array.variable)
    # A temperature may also give its units simply as "degrees".
    is_temperature = "temp" in f"{array.name} {array.attrs.get('standard_name')}".lower()
    # The units deg, degree, degrees, °, arcdegree and degrees_true; not degrees_C or degrees_east.
    is_in_degrees = units.spelt(array.variable, "deg(rees?)?|°|arcdegree|degrees?true")
    return 360.0 if is_unitless_turner or (is_in_degrees and not is_temperature) else None


def interpolated(
    array: xr.DataArray, values: xr.Variable, p: xr.Variable, dim: Hashable, interpolate: Operation
) -> xr.Variable:
    """``interpolate(values)``. If ``array`` is an angle, go the shorter way round the circle.

    ``p`` is the pressure of the levels. An angle is first unwrapped down each cast, so that 359°
    followed by 1° becomes 359° and 361°, and the result is wrapped back.
    """
    if (turn := period(array)) is None:
        return interpolate(values)
    inputs = {"angle": values, "p": p}
    core = dict.fromkeys(inputs, (dim,))
    continuous = apply_one(kernels.unwrapped, inputs, Output([dim]), core=core, turn=turn)
    return _in_input_range(interpolate(continuous), values, dim, turn)


def averaged(
    array: xr.DataArray, values: xr.Variable, dim: Hashable, average: Operation
) -> xr.Variable:
    """``average(values)``; but if the ``array`` is an angle, the direction of the mean vector."""
    if (turn := period(array)) is None:
        return average(values)
    sine, cosine = map(average, sine_and_cosine(values, turn))
    direction = np.arctan2(sine, cosine) * (turn / math.tau)
    return _in_input_range(direction, values, dim, turn)  # type: ignore[arg-type]


def sine_and_cosine(values: xr.Variable, turn: float) -> tuple[xr.Variable, xr.Variable]:
    """The sine and the cosine of an angle, in whose units a full turn is ``turn``."""
    radians = values.astype(float) * (math.tau / turn)
    return np.sin(radians), np.cos(radians)  # type: ignore[return-value]


def _in_input_range(
    result: xr.Variable, values: xr.Variable, dim: Hashable, turn: float
) -> xr.Variable:
    """Wrap an angle into the range that ``values`` use, such as 0 to 360 or -180 to 180."""
    lowest = apply_one(kernels.range_start, {"angle": values}, core={"angle": (dim,)}, turn=turn)
    return apply_one(kernels.wrapped, {"angle": result, "lowest": lowest}, turn=turn)


def refuse(array: xr.DataArray, what: str) -> None:
    """Raise an error if the array is an angle, for which ``what`` cannot be computed."""
    if period(array):
        raise OceanError(
            f"{array.name!r} is an angle, which jumps by a whole turn, so it has no {what}. Use "
            "its sine and its cosine, as in np.sin(np.radians(angle)).drop_attrs(deep=False)."
        )
