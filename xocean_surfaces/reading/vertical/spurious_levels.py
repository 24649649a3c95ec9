"""Fields of the sea surface or the sea floor that have been repeated on every level.

``ds.where(mask)`` does that to all of a dataset's variables if the mask has levels. A surface flux
would then act on each cell of its column, and ROMS's bathymetry ``h`` would pass for a thickness.
The producer is the model or data product that wrote the file, or None if it is not recognised.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.fill_values import without_fill_values
from ...kernels.jit import Floats
from ...run import Output, apply_one
from .. import producers
from ..metadata.evidence import attribute, matches
from ..producers import Producer
from ..tracers import fluxes
from .vertical import Vertical

# The roles of fields that never have levels.
_ROLES = "floor", "top", "sea_level", "area", "cell_sizes", "at_floor", "at_surface"
_STANDARD_NAMES = r"(sea_floor_depth|sea_surface_height|surface_(down|up)ward_).*"


def removed(
    ds: xr.Dataset, levels: Vertical, producer: Producer | None
) -> dict[Hashable, xr.Variable]:
    """The variables that are known to have one value a column, without their ``levels``.

    One that is in memory, and does differ between levels, is something else and is left out.
    """
    names = _names_without_levels(producer)
    changed = {}
    for name, variable in ds.variables.items():
        has_levels = levels.dim in variable.dims and variable.ndim > 1 and name != levels.name
        if not (has_levels and variable.dtype.kind == "f" and _has_one_level(ds, name, names)):
            continue
        by_column = variable.to_base_variable().transpose(..., levels.dim)
        if variable.chunks is None and _varies(by_column.values).any():
            continue
        inputs = {"values": by_column}
        output = Output(dtype=variable.dtype)
        single = apply_one(_single, inputs, output, core={"values": [levels.dim]}, name=name)
        changed[name] = xr.Variable(single.dims, single.data, variable.attrs)
    return changed


def _names_without_levels(producer: Producer | None) -> str:
    """A pattern for the names of fields that have no levels, other than fluxes.

    Other models' names for the sea floor do not count, since ROMS's "h" is MOM6's thickness.
    """
    # CMIP's names and the general ones have no marks, and apply to any file.
    tables = [other for other in producers.PRODUCERS if other is producer or not other.marks]
    names = " ".join(table.names.get(role, "") for table in tables for role in _ROLES)
    return "|".join(names.replace(",", " ").split())  # cell sizes are in pairs, as in "e1t,e2t"


def _has_one_level(ds: xr.Dataset, name: Hashable, names: str) -> bool:
    """Whether a variable is a flux without levels, or has one of ``names`` or `_STANDARD_NAMES`."""
    if record := fluxes.record_of(ds, str(name)):
        return not (record.face or record.by_level)
    standard_name = attribute(ds.variables[name], "standard_name")
    return matches(names, name) or bool(re.fullmatch(_STANDARD_NAMES, standard_name))


def _extremes(values: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of each column. Zero and fill values are masked."""
    unmasked = np.where(values == 0, np.nan, without_fill_values(values, is_table=False))
    return np.fmin.reduce(unmasked, axis=-1), np.fmax.reduce(unmasked, axis=-1)


def _varies(values: Floats) -> np.ndarray:
    """Which columns have different values on their levels, apart from masked ones."""
    least, greatest = _extremes(values)
    return least < greatest


def _single(values: Floats, name: Hashable) -> Floats:
    """The one value of each column. It is an error if a column has several."""
    least, greatest = _extremes(values)
    if (least < greatest).any():
        raise OceanError(
            f"{name!r} is known as a field with one value for each column, but here it differs "
            "from level to level. Rename it, and pass it by its new name if it is needed."
        )
    return np.where(np.isnan(least) & (values == 0).any(axis=-1), 0, least)


def unless_repeated(values: Floats, name: Hashable) -> Floats:
    """A surface flux that the user gave by level; an error if it is only repeated on them."""
    levels_with_flux = np.count_nonzero(abs(values) > 0, axis=-1)
    if (levels_with_flux > 1).any() and not _varies(values).any():
        raise OceanError(
            f"The surface flux {name!r} is the same on every level, as it is after ds.where() with "
            "a mask that has levels. Give it without levels, as it was before."
        )
    return values
