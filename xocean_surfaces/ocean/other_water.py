"""The same columns with other water in them, which can be labelled as the dataset can."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..kernels.jit import Floats
from ..kernels.seawater import convert
from ..kernels.seawater.formula import Kinds
from ..kernels.totals import ends
from ..run import Output, apply, apply_one
from .ocean import Casts, Ocean


class OtherWater(Ocean):
    """The ``casts`` are already screened, are in these ``kinds``, and may have a single level."""

    def __init__(self, ocean: Ocean, casts: Casts, kinds: Kinds) -> None:
        for name in ("roles", "settings", "dims", "zdim", "pchip", "eos", "tracer_format"):
            setattr(self, name, getattr(ocean, name))
        self.ds = ocean.ds.isel({ocean.zdim: slice(casts.s.sizes[ocean.zdim])})
        self.pressure, self._given, self._given_kinds = casts.p, casts, kinds

    def _converted(
        self, wanted: Kinds, outputs: dict[str, Output], then: convert.Then | None = None
    ) -> dict[str, xr.Variable]:
        inputs = self._given._asdict() | {"lon": self.roles.lon, "lat": self.roles.lat}
        return apply(
            _converted,
            {"s": inputs["s"], **inputs},
            outputs,
            core=dict.fromkeys(inputs, (self.zdim,)),
            given=convert.TracerFormat(*self._given_kinds[:2], zero_is_water=True),
            wanted=wanted,
            then=then,
        )


def _converted(
    s: Floats,
    t: Floats,
    p: Floats,
    lon: Floats | None,
    lat: Floats | None,
    given: convert.TracerFormat,
    wanted: Kinds,
    then: convert.Then | None,
) -> dict[str, Floats]:
    found, _ = convert.convert(s, t, p, np.ones(()), lon, lat, given, wanted, then)
    return dict(zip(["then"] if then else "st", found, strict=True))


class ColumnEnd:
    """The shallowest cell of each column that has water; or with ``floor``, the deepest."""

    def __init__(self, ocean: Ocean, *, floor: bool = False) -> None:
        self._zdim, inputs = ocean.zdim, {"wet": ocean.wet, "p": ocean.pressure}
        core = dict.fromkeys(inputs, (ocean.zdim,))
        self.level = apply_one(ends.level_at_end, inputs, Output(dtype=int), core=core, floor=floor)

    def take(self, values: xr.Variable) -> xr.Variable:
        """The values there, and NaN on land."""
        inputs = {"level": self.level, "values": values}
        return apply_one(ends.at_level, inputs, core={"values": [self._zdim]})
