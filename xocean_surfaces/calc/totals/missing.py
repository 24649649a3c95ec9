"""Missing is not zero: what becomes of a total when some of its water has no value.

The functions take the arrays of a `Sums` record, and run in the task that finishes a total.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...errors import warn
from ...kernels.jit import Floats
from ...kernels.totals.sums import UNCLASSIFIED, VOLUME, Sums

MOST_MISSING = 0.05  # the share of a total's water that may be missing without a warning
_SEA_FLOOR_MISFIT = 0.02
_FASTEST = 2.0  # m s⁻¹, as the mean over all the lines


def unless_all_missing(total: Floats, missing: Floats, whole: Floats, message: str) -> Floats:
    """The total, NaN where all of ``whole`` is ``missing``. ``message`` has a {} for the share.

    The total may have further axes after those of the other two.
    """
    is_left = missing < whole * (1 - 1e-9)
    share = np.where(is_left, missing / whole, 0).max(initial=0)
    if share > MOST_MISSING:
        warn(message.replace("{}", f"{share:.0%}", 1))
    is_left = is_left.reshape(is_left.shape + (1,) * (total.ndim - is_left.ndim))
    return np.where(is_left, total, np.nan)


def _or_one(whole: Floats) -> Floats:
    """A line of land lacks nothing, and its transport is zero."""
    return np.where(whole > 0, whole, 1)


def where_flow_known(total: Floats, sums: Sums) -> Floats:
    message = (
        "The flow is missing in up to {} of a line's water, which is left out. See area_missing."
    )
    return unless_all_missing(total, sums.missing[VOLUME], _or_one(sums.area), message)


def where_classified(total: Floats, sums: Sums) -> Floats:
    message = "Up to {} of a line's water has no label, and is in no class. See area_unlabelled."
    return unless_all_missing(total, sums.area_unclassified, _or_one(sums.area), message)


def where_tracer_known(total: Floats, sums: Sums, term: Hashable, name: str) -> Floats:
    message = f"{name!r} is missing in up to {{}} of a line's flow, which its transport leaves out."
    return unless_all_missing(
        total, sums.missing[term], _or_one(sums.checks["gross flow"]), message
    )


def check_speed(sums: Sums) -> None:
    gross_flow = sums.checks["gross flow"].sum(axis=-1)
    area = sums.area.sum(axis=-1)
    speed = np.where(area > 0, gross_flow / area, 0).max(initial=0)
    if speed > _FASTEST:
        warn(f"The water crosses the lines at {speed:.3g} m/s on average. Check the flow's units.")


def volumes(sums: Sums, is_in_class: np.ndarray, sea_floor: str) -> dict[str, Floats]:
    """The "volume" of the entries that are in a class, "volume_excluded" and "volume_unlabelled".

    ``sea_floor`` names the variables that state it, against which the volume is checked.
    """
    by_entry = sums.totals[VOLUME]
    whole = by_entry.sum(axis=-1)
    unclassified = by_entry[..., UNCLASSIFIED]
    message = "Up to {} of the water has no label, and is in no class. It is in volume_unlabelled."
    volume = unless_all_missing(by_entry[..., is_in_class], unclassified, whole, message)

    to_sea_floor = sums.checks["volume to sea floor"]
    ratio = np.where(
        to_sea_floor > 0, sums.checks["volume over sea floor"] / to_sea_floor, 1
    ).ravel()
    worst = ratio[abs(ratio - 1).argmax()]
    if worst and abs(worst - 1) > _SEA_FLOOR_MISFIT:
        warn(
            f"The cells hold {worst:.3g} times the volume that the sea floor {sea_floor} gives. "
            "Check the units of both, and that they are of one grid. If levels were left out, drop "
            "the sea floor."
        )
    return {
        "volume": volume,
        "volume_excluded": np.where(whole > 0, by_entry[..., ~is_in_class].sum(axis=-1), np.nan),
        "volume_unlabelled": unclassified,
    }
