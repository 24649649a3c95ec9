"""From tendencies to the flow across each value of a density (Walin 1982).

A class is the range of density between two ``edges``. The binning variable, called the density
here, may also be the temperature or the salinity. A process, or term, is one cause of change, and a
`Part` is one variable's contribution to it. A place is where a part acts: on the "levels", at the
"top" or on the sea "floor". A `Product` is a number times some fields. A `Deferred` field is not
stored, but computed by the task that needs it. ρ₀ is the model's reference density.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag
from ...core.metadata import CAUSES
from ...errors import OceanError
from ...kernels.totals.classes import Binning, Varies
from ...kernels.totals.over_cells import CellSum
from ...kernels.totals.products import Product
from ...ocean import Ocean, results
from ...ocean.regions import REGION, RegionsLike, parse_regions
from ...reading.metadata import constants
from ...run import Deferred, Values, defer
from ..density import gamma_omega
from ..totals import classes
from ..totals.classes import CLASS, BinningVariable
from . import response
from .by_class import widths
from .parts import Part
from .processes import Processes
from .response import Place, Response


class Rates:
    """Builds the sums that give each process's transformation rate by density class and region.

    Cells are binned whole. With ``as_model``, the tracers are the model's own and ρ₀ stands for the
    density. Otherwise a surface flux acts on water of its local density. ``on_levels`` says whether
    any process acts between the top and the sea floor.
    """

    def __init__(
        self,
        ocean: Ocean,
        density: BinningVariable,
        edges: ArrayLike,
        regions: RegionsLike,
        *,
        base: xr.Dataset | None,
        by_column: bool,
        as_model: bool,
        on_levels: bool,
        with_inflow: bool = False,
    ) -> None:
        """Make the classes and the regions, and find how the density responds to heat and salt.

        ``density`` is a name or an array. ``regions`` of None means the whole grid. ``base`` is the
        state from which γ^ω is labelled, or None if there is none. With ``by_column``, each
        column's sums are kept too, for maps. ``with_inflow`` says that the flow into the regions
        will be summed as well.
        """
        ocean.grid.require_plane("A transformation")
        self.ocean = ocean
        self.by_column = flag("by_column", by_column)
        self._as_model = as_model
        # Whether the classes are of temperature or salinity.
        self.is_tracer = bool(response.tracer_role(ocean, density))
        if base is not None:
            base = response.labelled_base(ocean, density, base)
            density = gamma_omega.gamma_omega(ocean, base=base)
        self.density_function = response.density_function(ocean, density, base)
        self.classes = classes.on_levels(classes.classify(ocean, density, edges))
        attrs = self.classes.attrs
        # An array that has no units is trusted to be a density.
        if not (self.classes.is_density or self.is_tracer) and attrs.get("units", "1") != "1":
            raise OceanError(
                "A transformation needs a density as its label, or the dataset's temperature or "
                f"salinity; not {attrs['long_name']!r} in {attrs['units']!r}."
            )
        self.edges = self.classes.edges
        self.regions = parse_regions(ocean, regions, needs_faces=with_inflow)
        kinds = ocean.conserved_kinds if as_model else ocean.kinds
        self.response = Response(
            ocean, density, self.classes, self.density_function, kinds, on_levels=on_levels
        )

    @property
    def sizes(self) -> dict[Hashable, int]:
        """The sizes of the outputs' dimensions of regions and of classes."""
        return self.regions.sizes | {CLASS: self.classes.count}

    @property
    def constants(self) -> dict[str, Any]:
        """The constants that were used, as attributes. ρ₀ is among them only with ``as_model``."""
        ds = self.ocean.ds
        settings = self.ocean.settings
        density = {"reference_density": constants.density(ds, settings)} if self._as_model else {}
        return density | {"heat_capacity": constants.heat_capacity(ds, settings)}

    def binning(self, density: Values, *also_needed: Values) -> Binning[Values]:
        """A binning that puts each whole cell in the class of its ``density``.

        A cell has no class where any of the fields ``also_needed`` is missing.
        """
        return Binning(density, Varies.BY_CELL, self.edges, also_needed)

    def cell_sums(
        self, terms: Mapping[Hashable, Sequence[Part]], with_moments: Sequence[Hashable] = ()
    ) -> dict[Hashable, CellSum[Values]]:
        """The sums to take over the top cells, over all levels and over the cells on the sea floor.

        They are only described here, and are named by those places. Each part of a term is summed
        by class as V·∂σ/∂t: a cell's volume times the rate at which the part changes its density.
        A part whose ``of`` is "volume" is summed as it is.

        The terms in ``with_moments`` are also summed times the density σ. That shows how much of
        each class's sum lies on the dense side of the middle of the class.
        """
        sums: dict[Hashable, CellSum[Values]] = {}
        for place in response.PLACES:
            products = {
                name: [self._product(part) for part in parts if part.place == place]
                for name, parts in terms.items()
                if any(part.place == place for part in parts)
            }
            if products or place == "top":  # the top sum also gives the area that has no class
                sums[place] = CellSum(
                    binnings=(self.binning(self.response.density_at(place)),),
                    terms=products,
                    with_moments=tuple(name for name in with_moments if name in products),
                    is_sea=None if place == "levels" else self._is_sea,
                    by_column=self.by_column,
                )
        return sums

    def without_terms(self) -> CellSum[Values]:
        """A sum over the levels that only records which of their water has a class."""
        return CellSum((self.binning(self.response.density),), {})

    @cached_property
    def _is_sea(self) -> Values:
        """True in the columns of sea, including those that have no usable data."""
        return self.ocean.is_sea(self.response.is_wet)

    def _product(self, part: Part) -> Product[Values]:
        """The part, times the change of density that one unit of it causes."""
        water = self.response.at(part.place)
        # by_t and by_s are the density's derivatives by temperature t and salinity s. Fresh water
        # dilutes the salt, and "mass heat" removes the heat that this water carries.
        factors, sign = {
            "heat": ((water.by_t,), 1),
            "salt": ((water.by_s,), 1),
            "water": ((water.s, water.by_s), -1),
            "mass heat": ((water.t, water.by_t), -1),
            "volume": ((), 1),
        }[part.of]
        product = part.amount.times(*factors, scale=sign)
        if part.place == "top" and not self._as_model:
            # The flux was divided by ρ₀ when it was read. This puts the local density in its place.
            reference_density = constants.density(self.ocean.ds, self.ocean.settings)
            return product.times(self._specific_volume_at_top, scale=reference_density)
        return product

    @cached_property
    def _specific_volume_at_top(self) -> Deferred:
        """1/ρ in the top cells, where ρ is the in-situ density."""
        return defer(_reciprocal, {"values": Deferred(self.response.expansion_at_top, "rho")})

    def output_dims(self, processes: Processes) -> dict[str, list[Hashable]]:
        """The dimensions of the outputs of `by_class.process_outputs`."""
        dims: dict[str, list[Hashable]] = {"area_unlabelled:surface": [REGION]}
        for name in processes:
            dims |= {name: [REGION, CLASS], f"{name}_area_excluded": [REGION]}
        return dims

    def described(
        self,
        processes: Processes,
        totals: Mapping[str, xr.Variable],
        maps: Mapping[Hashable, xr.Variable],
    ) -> dict[str, xr.Variable]:
        """Each process's rate, its excluded area and its map, with their attributes.

        ``totals`` has the outputs of `by_class.process_outputs`. ``maps`` has each column's sums by
        class, under the place and the process's name.
        """
        method = f"tendencies of heat and salt in whole cells, {self.response.method}"
        variables = {}
        for name, parts in processes.items():
            used = ", ".join(dict.fromkeys(part.name for part in parts))
            values = {suffix: totals[name + suffix] for suffix in ("", "_area_excluded")}
            if self.by_column:
                places: list[Place] = [place for place in response.PLACES if (place, name) in maps]
                first, *others = (maps[place, name] for place in places)
                at_all_places = sum(others, first)
                values["_map"] = self.per_unit_of_density(at_all_places)
            for suffix, variable in values.items():
                variables[name + suffix] = self.output(
                    name, suffix, variable, method, variables_used=used
                )
        unlabelled = {name: totals[name] for name in ["area_unlabelled:surface"]}
        return variables | results.described(self.ocean, unlabelled, method)

    def per_unit_of_density(self, by_class: xr.Variable) -> xr.Variable:
        """Sums by class, divided by the width of each class."""
        return by_class / xr.Variable(CLASS, widths(self.edges))

    def output(
        self, name: str, ending: str, values: xr.Variable, method: str, **extra: Any
    ) -> xr.Variable:
        """The rate, the map or the excluded area of the process ``name``, with its attributes.

        ``ending`` says which: "", "_map" or "_area_excluded". The ``method`` and any ``extra``
        keywords become attributes too.
        """
        key = f"process{ending}"
        described = results.described(self.ocean, {key: values}, method, **extra, **self.constants)
        variable = described[key]
        # All processes share one long name, which has "{}" where the cause goes.
        cause = CAUSES.get(name, name.replace("_", " "))
        variable.attrs["long_name"] = self.worded(variable.attrs["long_name"]).replace("{}", cause)
        return variable

    def worded(self, long_name: str) -> str:
        """The long name, reworded if the classes are of temperature or salinity."""
        return long_name.replace("denser water", "higher values") if self.is_tracer else long_name

    def result(self, variables: Mapping[str, xr.Variable]) -> xr.Dataset:
        """The variables as a Dataset, with the coordinates of the classes and the regions."""
        attrs = self.classes.attrs
        return classes.by_layer(self.ocean, variables, self.edges, attrs, self.regions.coords)


def _reciprocal(values: np.ndarray) -> np.ndarray:
    return 1 / values
