"""Whether a model's tendencies of heat and of salt add up in each cell."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ...errors import warn
from ...kernels.jit import Floats
from ...kernels.totals.over_cells import Balance, Misfit
from ...kernels.totals.products import Product
from ...run import Values
from ..totals.sums import Records
from . import processes
from .periods import Snapshots
from .processes import Part, Processes
from .rates import Rates
from .volume_change import VolumeChange

TRACERS = {"heat": "t", "salt": "s"}
_WORST_ALLOWED = 0.02  # of the RMS tendency


def balances(
    rates: Rates,
    terms: Processes,
    advection: Sequence[Part],
    total: Sequence[Part],
    snapshots: Snapshots | None,
    change: VolumeChange,
) -> dict[Hashable, Balance[Values]]:
    """For heat and for salt: the whole change in each cell, and the terms that should give it."""
    parts = [*advection, *(part for process in terms.values() for part in process)]
    if not any(part.of == "mass heat" for part in parts):  # then the water brings its heat besides
        for water in processes.real_water(terms):
            heat = water.amount.times(rates.response.at(water.place).t)
            parts.append(water._replace(of="heat", amount=heat))

    def in_cells(chosen: Sequence[Part], of: str) -> list[Product[Values]]:
        return [
            part.amount
            if part.place == "levels"
            else part.amount._replace(level=rates.response.level_of(part.place))
            for part in chosen
            if part.of == of
        ]

    by_tracer: dict[Hashable, Balance[Values]] = {}
    for of, tracer in TRACERS.items():
        whole = in_cells(total, of)
        if snapshots and not whole:
            converted = snapshots.state.tracers.converted(rates.ocean.conserved_kinds)
            ends = snapshots.at_ends(getattr(converted, tracer))
            for values, thickness, sign in zip(
                ends, change.thickness_with_tracers, (-1, 1), strict=True
            ):
                whole += [h.times(values, snapshots.per_second, scale=sign) for h in thickness]
        by_tracer[of] = Balance(whole, in_cells(parts, of), rates.response.is_wet)
    return by_tracer


def outputs(records: Records) -> dict[str, Floats]:
    """The worst cell's total less its parts, over the RMS of the total, in all of the regions."""
    ratios = {}
    for of in TRACERS:
        misfit: Misfit = records[of]
        rms = np.sqrt(misfit.squares / misfit.count)
        ratio = misfit.largest / np.where(rms > 0, rms, np.nan)
        if (ratio > _WORST_ALLOWED).any():
            warn(
                f"The tendencies of {of} do not close: the worst cell is off by "
                f"{np.nanmax(ratio):.2g} times the RMS tendency. A term is missing, counted twice, "
                "or in other units, and the residual holds that. See the attributes terms_used and "
                "terms_missing."
            )
        ratios[f"{of}_closure"] = ratio
    return ratios
