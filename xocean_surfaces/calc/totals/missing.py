"""The rules for a total when some of its water has no value. Missing is not taken as zero.

A total is a sum over cells, or over the cell faces of a line such as a latitude. Its record, a
`Sums`, has ``totals`` for each term (the volume, or a tracer). Their last axis has an entry for
each class of a binning variable, such as a density, and for the water that is below the edges,
above them, or unclassified because it has no value of that variable. The record also has the
``area`` that was summed over, how much of each term is ``missing``, and some sums for ``checks``.

The functions run in the task that finishes a total. Their warnings have no numbers in them, so that
Python shows each just once for all the chunks.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...errors import OceanError, warn
from ...kernels.jit import Bools, Floats
from ...kernels.totals.sums import UNCLASSIFIED, VOLUME, Sums

SKIPNA = "To sum what there is, pass skipna=True (on the command line, --skipna)."
_NEGLIGIBLE = 1e-6  # the share of the water that a model's vanished layers may have
_MOST_OVER_SEA_FLOOR = 1.1  # times the volume down to a stated sea floor


def nan_where(is_unknown: Bools, total: Floats) -> Floats:
    """The total, with NaN where ``is_unknown``. The total may have further trailing axes."""
    trailing = (1,) * (total.ndim - is_unknown.ndim)
    return np.where(is_unknown.reshape(is_unknown.shape + trailing), np.nan, total)


def is_all(part: Floats, whole: Floats) -> Bools:
    """Whether ``part`` is all of a positive ``whole``, to within rounding."""
    return (part >= whole * (1 - 1e-9)) & (whole > 0)


def is_some(part: Floats, whole: Floats) -> Bools:
    """Whether ``part`` is more than a negligible share of ``whole``."""
    return part > _NEGLIGIBLE * whole


def unless_missing(total: Floats, missing: Floats, whole: Floats, why: str, skipna: bool) -> Floats:
    """The total, with NaN where any of the ``whole`` is ``missing``, and then the warning ``why``.

    ``missing`` and ``whole`` are both areas or both flows. With ``skipna`` there is no warning, and
    the total is NaN only where all of the whole is missing.
    """
    if skipna:
        return nan_where(is_all(missing, whole), total)
    if is_some(missing, whole).any():
        warn(why)
    return nan_where(is_some(missing, whole), total)


def where_flow_known(total: Floats, sums: Sums, *, skipna: bool) -> Floats:
    """The total, with NaN on lines where the flow is missing in some of the water.

    With ``skipna``, it is NaN only where the flow is missing in all of the water.
    """
    missing = sums.missing[VOLUME]  # the area of the wet faces that have no flow
    why = f"The flow is missing in the water of some lines, which are NaN. {SKIPNA}"
    # A flow that is missing on every line at once most likely lacks that time step.
    if is_all(missing.sum(axis=-1), sums.area.sum(axis=-1)).any():
        why = (
            "The flow is missing at times when the tracers are not, so the totals are NaN. If the "
            "two were merged from files whose time axes differ, first give the flow the tracers' "
            "times, as in flow.assign_coords(time=tracers.time)."
        )
    return unless_missing(total, missing, sums.area, why, skipna)


def where_classified(total: Floats, sums: Sums) -> Floats:
    """The total, with NaN on lines where none of the water has a density to be classed by."""
    return nan_where(is_all(sums.area_unclassified, sums.area), total)


def where_tracer_known(
    total: Floats, sums: Sums, term: Hashable, name: str, *, skipna: bool
) -> Floats:
    """A tracer's transport, with NaN on lines where some of the flow has no value of it.

    ``term`` is the tracer's key in ``sums``, and ``name`` is what the warning calls it. What is
    missing is measured against the gross flow, the sum of the absolute transports through the
    faces. With ``skipna``, a line is NaN only if none of its flow has a value of the tracer.
    """
    why = f"{name!r} is missing in the water of some lines, where its transport is NaN. {SKIPNA}"
    return unless_missing(total, sums.missing[term], sums.checks["gross flow"], why, skipna)


def volumes(sums: Sums, is_in_class: np.ndarray, sea_floor: str) -> dict[str, Floats]:
    """The "volume" of the entries that are in a class, "volume_excluded" and "volume_unlabelled".

    ``is_in_class`` marks those entries. The others are excluded, and include the unlabelled, or
    unclassified, water. "volume" is NaN in a region that has no classified water, and
    "volume_excluded" in one that has no water at all.

    It is an error if the cells hold much more water than the sea floor allows. ``sea_floor`` has
    the names of the bathymetry variables, for that message.
    """
    # The volume of the cells, and the area times the depth of the stated sea floor.
    over_sea_floor = sums.checks["volume over sea floor"]
    to_sea_floor = sums.checks["volume to sea floor"]
    if (over_sea_floor > _MOST_OVER_SEA_FLOOR * to_sea_floor).any():
        raise OceanError(
            f"The cells hold {np.nanmax(over_sea_floor / to_sea_floor):.3g} times the volume that "
            f"the sea floor {sea_floor} gives. State the true units of both. If they are not of "
            f"one grid: ds = ds.drop_vars([{sea_floor}])"
        )
    by_entry = sums.totals[VOLUME]
    whole = by_entry.sum(axis=-1)
    unclassified = by_entry[..., UNCLASSIFIED]
    is_unknown = (whole == 0) | is_all(unclassified, whole)
    return {
        "volume": nan_where(is_unknown, by_entry[..., is_in_class]),
        "volume_excluded": nan_where(whole == 0, by_entry[..., ~is_in_class].sum(axis=-1)),
        "volume_unlabelled": unclassified,
    }
