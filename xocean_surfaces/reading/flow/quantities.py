"""The quantities that a flow's variable may be, and how to put each in standard units.

The standard units are m s⁻¹ for a velocity, m² s⁻¹ for a transport per width, and m³ s⁻¹ for a
transport. ``roles`` records which variable of the dataset is what. A window gives the indices to
keep along some horizontal dimensions.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.fill_values import masked_beyond
from ...run import Output, Values, apply_one
from ...run.windows import Window, cut
from ..metadata import constants, quality, units
from ..metadata.evidence import attribute
from ..roles import Roles

TRANSPORTS = "volume transport", "mass transport"
# The largest plausible values, in standard units. Larger ones are fill values.
LARGEST = {
    "velocity": 50.0,
    "transport per width": 1e6,
    "volume transport": 1e10,
    "mass transport": 1e13,
}


class Scaled(NamedTuple):
    """Stored ``values``, and the ``factor`` that converts them to standard units.

    Values whose magnitude is ``limit`` or more are fill values.
    """

    values: Values
    factor: float = 1.0
    limit: float = np.inf

    def in_standard_units(self) -> xr.Variable:
        """The values times the factor, with NaN for fill values. Lazy values stay lazy."""
        assert isinstance(self.values, xr.Variable)
        output = Output(dtype=np.result_type(self.values.dtype, np.float32))
        values = apply_one(masked_beyond, {"values": self.values}, output, limit=self.limit)
        return values if self.factor == 1 else values.astype(float) * self.factor


def read_scaled(
    roles: Roles, name: Hashable, quantity: str, window: Window
) -> tuple[xr.Variable, float, float]:
    """The values that pass their flags, the factor to m s⁻¹, m² s⁻¹ or m³ s⁻¹, and the limit.

    Stored values beyond the limit are fill values.

    ``quantity`` is a key of `LARGEST`. The values are cut to the ``window``. A mass transport's
    factor includes the division by the reference density. Units that contradict the standard name
    are an error, except for sverdrups, which models use for both mass and volume.
    """
    variable = roles.ds.variables[name]
    # The group, stated[1], is "mass" or "volume".
    stated = re.fullmatch(
        "ocean_(mass|volume)_[xy]_transport", attribute(variable, "standard_name")
    )
    if stated and not quantity.startswith(stated[1]) and not units.spelt(variable, "sv|sverdrups?"):
        usual = units.STANDARD[f"{stated[1]} transport"]
        raise OceanError(
            f"{name!r} is a transport of {stated[1]} by its standard name, but its units are "
            f"{units.stated(variable)!r}. Say which is right:\n"
            f"    ds[{name!r}].attrs['units'] = {usual!r}\n"
            f"    del ds[{name!r}].attrs['standard_name']"
        )
    ds = cut(roles.ds, window)
    stored = ds.variables[name]
    values = quality.masked_by_flags(ds, name, xr.Variable(stored.dims, stored.data))
    factor = units.factor(name, variable, quantity)
    limit = LARGEST[quantity] / factor
    if quantity == "mass transport":
        factor /= constants.density(roles.ds, roles.settings)
    return values, factor, limit
