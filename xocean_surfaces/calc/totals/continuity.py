"""The checks that a flow conserves volume: in columns, and across whole latitudes.

The checks judge records, which are sets of arrays that were summed in the same pass over the data
as the transports. A line is a chain of cell faces, such as those along a latitude. Its net flow is
the sum of the transports through its faces, and its gross flow is the sum of their absolute values.

Columns are checked in a sample, which has five GROUPS: the interior of the grid, and then its
western, eastern, southern and northern sides.
"""

from __future__ import annotations

import numpy as np

from ...errors import Configure, OceanError, Remedy
from ...kernels.totals.continuity import GROUPS, ColumnBalances
from ...kernels.totals.sums import VOLUME, Sums

CONTINUITY = "continuity"  # the name of the record
# For each of GROUPS, the share of the columns that may be out of balance, as at river mouths.
_MOST_UNBALANCED = np.array([0.05, 0.3, 0.3, 0.3, 0.3])
# The net flow across a closed latitude cannot exceed both of these. The first is per metre of the
# line, in m² s⁻¹: precipitation less evaporation over 5000 km. The second allows for snapshots.
_NET_FLOW_PER_WIDTH = 0.1
_NET_SHARE_OF_GROSS_FLOW = 0.01
_FASTEST = 2.0  # m s⁻¹, as the mean over all the lines
_LARGEST_STRAIT = 1e7  # m²; through less than this, a tide may run faster


def require_balanced_columns(balances: ColumnBalances) -> None:
    """Refuse a flow that would pile up water in many columns, or along a side of the grid.

    ``balances`` has the net inflow of each sampled column. A group fails if more than one of its
    columns is out of balance, and also more than its allowed share. If the fault is mostly along
    the sides, the error says that the grid has been cut out of a larger one.
    """
    checked, unbalanced = balances.counts()  # numbers of columns, with the groups on the last axis
    fails = (unbalanced > 1) & (unbalanced > _MOST_UNBALANCED * checked)
    failed = [group for n, group in enumerate(GROUPS) if fails[..., n].any()]
    if not failed:
        return
    share_on_sides = unbalanced[..., 1:].sum() / max(checked[..., 1:].sum(), 1)
    share_inside = unbalanced[..., 0].sum() / max(checked[..., 0].sum(), 1)
    sides = [group for group in failed if group != "interior"]
    # A cut upsets only the columns beside it. If the interior is even half as bad as the sides, the
    # flow itself is at fault.
    if not sides or share_inside > 0.5 * share_on_sides:
        raise OceanError(
            "The flow does not conserve volume, so it gives no inflow and no budget. Some of its "
            "levels may be left out; it may lack the model's partial cells or the sizes of its "
            "faces, or have them twice; or it may be interpolated. Use all levels of the model's "
            "own transports, and merge in its grid file. Any flow has a transport through a path."
        )
    remedy: list[str | Remedy] = []
    if {"western", "eastern"} & set(sides):
        remedy = [" If the whole grid is periodic in x: ", Configure(wrap=True)]
    raise OceanError(
        f"The flow does not conserve volume along the {' and '.join(sides)} side of the grid, so "
        "that is a cut and not a wall. Use the whole grid and choose the area with regions= or "
        "into=, or choose one that keeps a cell away from that side.",
        *remedy,
    )


def require_closed_latitudes(whole: Sums) -> None:
    """Refuse a net flow that no latitude of a closed ocean can have.

    ``whole`` has the sums across whole latitudes, shaped (..., line), and its totals have a further
    axis of classes. The limits are set by the widest line and by the greatest gross flow. A line on
    which some of the flow is missing is not judged.
    """
    net = abs(whole.totals[VOLUME].sum(axis=-1))
    gross_flow = whole.checks["gross flow"].max(axis=-1, keepdims=True)
    allowed = np.maximum(
        _NET_FLOW_PER_WIDTH * whole.checks["width"].max(axis=-1, keepdims=True),
        _NET_SHARE_OF_GROSS_FLOW * gross_flow,
    )
    is_too_large = (net > allowed) & (whole.missing[VOLUME] == 0)
    if is_too_large.any():
        raise OceanError(
            f"The net flow across a latitude reaches {net[is_too_large].max() / 1e6:.3g} Sv, which "
            "a closed ocean cannot have. If the dataset lacks the model's partial cells or the "
            "sizes of its faces, merge in its grid file. If it has open sides, only some levels, "
            "or an interpolated flow, say what to do with the net flow: net='keep' or net='remove' "
            "(on the command line, --net)."
        )


def require_plausible_speed(sums: Sums) -> None:
    """Refuse a flow whose mean speed through the lines shows that its units are wrong.

    The speed is the gross flow over the area of the faces, both summed over all the lines. There is
    one for each region and time step, and the greatest is judged.
    """
    gross_flow = sums.checks["gross flow"].sum(axis=-1)
    area = sums.area.sum(axis=-1)
    speed = np.where(area > 0, gross_flow / area, 0)
    is_too_fast = speed.max(initial=0) > _FASTEST
    if is_too_fast and area.flat[speed.argmax()] > _LARGEST_STRAIT:
        raise OceanError(
            f"The water crosses the lines at {speed.max():.3g} m/s on average, so the flow is not "
            "in the units that it states. Put its true ones in its attrs['units']."
        )
