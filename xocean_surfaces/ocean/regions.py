"""The regions over which totals are taken.

A total is a sum over cells or faces, such as a census or an overturning. Some models surround their
grid with a ring of boundary points, which belongs to no region. A window is the indices to keep
along some horizontal dimensions, so that no other data are read.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.metadata import attributes, flags_of
from ..errors import OceanError, listing
from ..reading.metadata import cf
from ..run import Located
from ..run.windows import Window
from . import windows
from .domain import Domain
from .gate import by_column, look_up
from .results import require_free

REGION = "region"
RegionsLike = xr.DataArray | Mapping[str, xr.DataArray] | str | None


class Regions(NamedTuple):
    """Boolean masks along the dimension ``region``, and their names.

    ``names`` is None if the user gave one bare mask or none. Results then lack that dimension.
    """

    masks: xr.Variable
    names: xr.Variable | None

    @property
    def input(self) -> Located:
        """The masks as an input of a sum, which reads each column along ``region``, not depth."""
        return Located(self.masks, along=REGION)

    @property
    def unnamed(self) -> list[str]:
        """The dimensions to drop from a total: ``region``, unless the regions have names."""
        return [REGION] if self.names is None else []

    @property
    def sizes(self) -> dict:
        return {REGION: self.masks.sizes[REGION]}

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of regions."""
        return self.masks.sizes[REGION]

    def and_everywhere(self) -> Regions:
        """These regions and one more at the end, which covers every column."""
        return Regions(self.masks.pad({REGION: (0, 1)}, constant_values=True), None)

    @property
    def coords(self) -> dict[str, xr.Variable]:
        """The names as a coordinate for a result; empty if the regions have none."""
        return {} if self.names is None else {REGION: self.names}

    def named(self, total: xr.Variable) -> xr.Variable:
        """A total, without the dimension ``region`` if there is just one mask or none."""
        return total.isel({REGION: 0}) if self.names is None else total


def parse_regions(domain: Domain, regions: RegionsLike, *, needs_faces: bool = False) -> Regions:
    """The user's regions as masks of columns, without any ring of boundary points.

    ``needs_faces`` says that the flow into the regions is wanted, as for `Domain.inside_ring`.
    """
    given = as_given(domain, regions)
    inside = domain.inside_ring(needs_faces=needs_faces)
    return given if inside is None else given._replace(masks=given.masks & inside)


def as_given(domain: Domain, regions: RegionsLike) -> Regions:
    """The user's regions as masks, which may still include a ring of boundary points.

    ``regions`` may be a boolean mask, a dict of them, an array of basin numbers with CF flag
    attributes, masks along a dimension ``region``, or the name of such a variable. None means the
    whole domain.
    """
    if regions is None:
        return Regions(xr.Variable(REGION, [True]), None)
    require_free(domain, REGION)  # the dataset must not have a dimension of this name
    regions = look_up(domain, regions) if isinstance(regions, str) else regions
    if isinstance(regions, xr.DataArray):
        # A comparison such as ``basins == 2`` keeps the attributes of the flags.
        if regions.dtype != bool and (flags := flags_of(regions.attrs)):
            require_distinct(flags.values())
            _require_own_flags(domain, regions, flags)
            regions = cf.flag_masks(regions, flags)
        elif REGION in regions.dims:
            # regionmask numbers its regions, and keeps their names in the coordinate "names".
            names = regions.coords["names" if "names" in regions.coords else REGION].values
            require_distinct(names)
            regions = {name: regions.isel({REGION: n}, drop=True) for n, name in enumerate(names)}
        else:
            return Regions(xr.Variable.concat([_mask(domain, regions, "regions")], REGION), None)
    if not isinstance(regions, Mapping) or not regions:
        raise OceanError(
            "regions takes a boolean DataArray, a dict of them, or an integer DataArray with "
            f"flag_values and flag_meanings, not {regions!r}."
        )
    require_distinct(regions)
    masks = [_mask(domain, mask, f"The region {name!r}") for name, mask in regions.items()]
    sizes = {dim: size for mask in masks for dim, size in mask.sizes.items()}
    names = xr.Variable(REGION, np.array([str(name) for name in regions]), attributes(REGION))
    return Regions(xr.Variable.concat([mask.set_dims(sizes) for mask in masks], REGION), names)


def _require_own_flags(domain: Domain, numbers: xr.DataArray, flags: Mapping[int, str]) -> None:
    """Refuse a mask of 0 and 1 that has only kept the ``flags`` of the basins it was made from.

    Numbered basins could be just 0 and 1 too, but then 0 is land. Lazy numbers are not read.
    """
    is_zero_land = "land" in flags.get(0, "land")
    if numbers.chunks or max(flags) < 2 or not is_zero_land or numbers.max() != 1:
        return
    is_zero = _mask(domain, numbers == 0, "regions")
    first_step = dict.fromkeys(domain.outer_dims, 0)
    is_sea = domain.wet_cells.isel(first_step, missing_dims="ignore").any([domain.zdim])
    # Basins may miss a few of the columns along a coast.
    if (is_zero.isel(first_step, missing_dims="ignore") & is_sea).sum() > 0.1 * is_sea.sum():
        raise OceanError(
            f"regions holds only 0 and 1, but has the flags of {listing(flags.values())}, which it "
            "may have kept from the array that it was made from. Pass it as a mask: regions == 1"
        )


def require_distinct(names: Iterable[Any]) -> None:
    """Raise an error if two regions have the same name."""
    if repeated := [name for name, count in Counter(map(str, names)).items() if count > 1]:
        raise OceanError(
            f"The name {listing(repeated)} is given twice. Give each a name of its own, or join "
            "them."
        )


def _mask(domain: Domain, mask: xr.DataArray, what: str) -> xr.Variable:
    """One region's boolean mask, aligned with the domain's columns. Errors call it ``what``."""
    if not isinstance(mask, xr.DataArray) or mask.dtype != bool:
        raise OceanError(
            f"{what} must be a boolean DataArray, such as ds.basin == 2. Numbered basins need the "
            "attributes flag_values and flag_meanings."
        )
    return by_column(domain, mask.drop_attrs(deep=False), what, any_time=True).variable


def window_of_regions(domain: Domain, regions: RegionsLike) -> Window:
    """The part of the ocean that holds the regions, if that is known without computing anything.

    If the masks or the positions are lazy, the window is empty, which means the whole grid.
    """
    if regions is None or domain.grid.has_lazy_positions:
        return {}
    masks = as_given(domain, regions).masks
    dims = domain.grid.dims
    if masks.chunks is not None:
        return {}
    is_needed = masks.any([dim for dim in masks.dims if dim not in dims])
    on_whole_grid = is_needed.set_dims({dim: domain.ds.sizes[dim] for dim in dims})
    return windows.around(domain, on_whole_grid.values)
