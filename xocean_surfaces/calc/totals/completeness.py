"""Missing is not zero: a total is NaN if nothing is left, and warns if much is missing."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...errors import listing, warn
from ...kernels.jit import Floats
from ...ocean import Ocean
from ...run import apply_one

MOST_MISSING = 0.05  # the share of a total's water that may be missing without a warning
_FLOOR_MISFIT = 0.02


def counted(
    total: xr.Variable, missing: xr.Variable, whole: xr.Variable, doubt: str
) -> xr.Variable:
    """The total, NaN where all of ``whole`` is ``missing``. ``doubt`` has a {} for the share."""
    return checked(total, _counted, missing=missing, whole=whole, doubt=doubt)


def of_volume(ocean: Ocean, total: xr.Variable, volumes: Mapping[str, xr.Variable]) -> xr.Variable:
    """`counted` for a volume by class, with a check against any floor that the file states.

    The ``volumes`` are "whole" and "unlabelled", and with a floor "floored" and "to_floor".
    """
    doubt = "Up to {} of the water has no label, and is in no class. It is in volume_unlabelled."
    total = counted(total, volumes["unlabelled"], volumes["whole"], doubt)
    if not (floor := ocean.cells.floor):
        return total
    sizes = {"volume": volumes["floored"], "to_floor": volumes["to_floor"]}
    return checked(total, _against_floor, **sizes, floor=listing(floor.names))


def checked(total: xr.Variable, check: Callable[..., Floats], **others: Any) -> xr.Variable:
    """``check(total, **others)``, which may warn. If the total is lazy, so is the warning."""
    arrays = {name: value for name, value in others.items() if isinstance(value, xr.Variable)}
    options = {name: value for name, value in others.items() if name not in arrays}
    return apply_one(check, {"total": total, **arrays}, **options)


def _counted(total: Floats, missing: Floats, whole: Floats, doubt: str) -> Floats:
    is_left = missing < whole * (1 - 1e-9)
    share = np.where(is_left, missing / whole, 0).max(initial=0)
    if share > MOST_MISSING:
        warn(doubt.replace("{}", f"{share:.0%}", 1))
    return np.where(is_left, total, np.nan)


def _against_floor(total: Floats, volume: Floats, to_floor: Floats, floor: str) -> Floats:
    """A check that the water's ``volume`` is that which the stated floor gives."""
    ratio = np.where(to_floor > 0, volume / to_floor, 1).ravel()
    if (worst := ratio[abs(ratio - 1).argmax()]) and abs(worst - 1) > _FLOOR_MISFIT:
        warn(
            f"The cells hold {worst:.3g} times the volume that the floor {floor} gives. Check the "
            "units of both, and that they are of one grid. If levels were left out, drop the floor."
        )
    return total
