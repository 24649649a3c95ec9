"""From tendencies to the flow across each value of a label (Walin 1982)."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag
from ...core.metadata import CAUSES
from ...errors import OceanError
from ...ocean import Ocean, results
from ...ocean.regions import RegionsLike, parse_regions
from ...reading.metadata import constants
from ..totals import class_sums, classes, completeness
from ..totals.class_sums import Product, Sum
from ..totals.classes import Label
from . import response
from .processes import Part, Processes
from .response import Response, Water


class Rates:
    """A label's classes in some regions. Each process is summed over whole cells of them.

    With ``as_model``, the tracers are the model's own and ρ₀ stands for the density. Otherwise a
    surface flux acts on water of its local density.
    """

    def __init__(
        self,
        ocean: Ocean,
        density: Label,
        edges: ArrayLike,
        regions: RegionsLike,
        *,
        base: xr.Dataset | None,
        by_column: bool,
        as_model: bool,
    ) -> None:
        ocean.grid.require_plane("A transformation")
        self.ocean, self.by_column, self._as_model = ocean, flag("by_column", by_column), as_model
        self.labeller = response.labeller(ocean, density, base)
        self.is_tracer = bool(response.tracer_role(ocean, density))
        density = self.labeller(ocean) if self.labeller and base is not None else density
        self.label = classes.on_levels(classes.classify(ocean, density, edges))
        attrs = self.label.attrs
        if not (self.label.is_density or self.is_tracer) and attrs.get("units", "1") != "1":
            raise OceanError(
                "A transformation needs a density as its label, or the dataset's temperature or "
                f"salinity; not {attrs['long_name']!r} in {attrs['units']!r}."
            )
        self.regions, self.edges = parse_regions(ocean, regions), self.label.edges
        kinds = ocean.conserved_kinds if as_model else ocean.kinds
        self.response = Response(ocean, density, self.label.values, self.labeller, kinds)
        self.widths = class_sums.widths(self.edges)
        self._weights: dict[tuple[str, str], xr.Variable] = {}

    @property
    def constants(self) -> dict[str, Any]:
        ds, chosen = self.ocean.ds, self.ocean.settings
        density = {"reference_density": constants.density(ds, chosen)} if self._as_model else {}
        return density | {"heat_capacity": constants.heat_capacity(ds, chosen)}

    def sums(self, terms: Mapping[Any, Sequence[Part]]) -> dict[Any, Sum]:
        """Each term's change of the label, times volume, in one pass over each place.

        A part may also be of "volume", or of "moment", which is volume times the label.
        """
        found: dict[Any, list[Sum]] = {name: [] for name in terms}
        for place in response.PLACES:
            here = {
                name: [Product(x.values, self._weight(x.of, place), x.factor) for x in parts]
                for name, all_parts in terms.items()
                if (parts := [one for one in all_parts if one.place == place])
            }
            if here:
                water = self.response.at(place)
                where = self.ocean, water.label, water.wet
                options = {
                    "edges": self.edges,
                    "regions": self.regions,
                    "by_column": self.by_column,
                }
                for name, one in class_sums.sums(*where, here, **options).items():  # type: ignore[arg-type]
                    found[name].append(one)
        return {name: functools.reduce(Sum.plus, parts) for name, parts in found.items() if parts}

    def _weight(self, of: str, place: str) -> xr.Variable:
        if (of, place) not in self._weights:
            weight = _weight(of, self.response.at(place))
            if place == "top" and not self._as_model:
                usual = constants.density(self.ocean.ds, self.ocean.settings)
                weight = weight * usual / self.response.density_at_top()
            self._weights[of, place] = weight
        return self._weights[of, place]

    def known(self, total: xr.Variable, one: Sum, name: str) -> xr.Variable:
        """A total by region, NaN if all of its water is left out."""
        doubt = (
            f"Up to {{}} of the sea has no label or no value for {name}, and is left out of it. "
            f"See {name}_area_excluded."
        )
        return completeness.counted(total, one.lost, one.sea, doubt)

    def described(self, processes: Processes, sums: Mapping[str, Sum]) -> dict[str, xr.Variable]:
        """Each process's rate, the area that it lacks, and its map."""
        return dict(
            pair
            for name, parts in processes.items()
            for pair in self._outputs(name, parts, sums[name])
        )

    def _outputs(self, name: str, parts: list[Part], one: Sum) -> Iterator[tuple[str, xr.Variable]]:
        method = f"tendencies of heat and salt in whole cells, {self.response.method}"
        used = ", ".join(dict.fromkeys(part.name for part in parts))
        values = {
            "": self.regions.named(self.known(one.inside / self.widths, one, name)),
            "_area_excluded": self.regions.named(one.lost),
        } | ({} if one.by_column is None else {"_map": one.by_column / self.widths})
        for ending, variable in values.items():
            yield name + ending, self.output(name, ending, variable, method, variables_used=used)

    def output(
        self, name: str, ending: str, values: xr.Variable, method: str, **extra: Any
    ) -> xr.Variable:
        """A rate or one of its companions, with its attributes. The name may be the user's."""
        key = f"process{ending}"
        variable = results.described(self.ocean, {key: values}, method, **extra, **self.constants)[
            key
        ]
        cause = CAUSES.get(name, name.replace("_", " "))
        variable.attrs["long_name"] = self.worded(variable.attrs["long_name"]).replace("{}", cause)
        return variable

    def worded(self, long_name: str) -> str:
        return long_name.replace("denser water", "higher values") if self.is_tracer else long_name

    def result(self, variables: Mapping[str, xr.Variable]) -> xr.Dataset:
        attrs, coords = self.label.attrs, self.regions.coords
        return classes.by_layer(self.ocean, variables, self.edges, attrs, coords)


def _weight(of: str, water: Water) -> xr.Variable:
    """What a unit of a part adds to the label, times volume."""
    if of in ("water", "mass heat"):
        return -water.s * water.by_s if of == "water" else -water.t * water.by_t
    return {
        "heat": water.by_t,
        "salt": water.by_s,
        "volume": class_sums.ONE,
        "moment": water.label,
    }[of]
