"""A model's flow through lines of faces, summed by class: what transports and budgets share."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...errors import warn
from ...kernels.jit import Floats
from ...kernels.totals import face_list, lines
from ...kernels.totals import transports as kernels
from ...kernels.totals.lines import Lines
from ...ocean import Ocean
from ...ocean.regions import REGION, Regions
from ...reading.flow import flow, flow_choice, stagger
from ...reading.flow.flow_choice import Source
from ...reading.metadata import constants, units
from ...run import Columns, OnGrid, Output, Work, per_patch
from . import classes, completeness
from .classes import CLASS, Classes

LINE, DEPTH = "line of faces", "depth of the line"
DEPTHS = tuple(np.linspace(0, np.sqrt(12_000), 1000) ** 2)  # m; at which a line's width is known
_QUANTITY, _SUM = "quantity that is summed", "sum for the line"
_FASTEST = 2.0  # m s⁻¹, as the mean over all the lines


class LineSums(NamedTuple):
    """By region and `LINE`. The flow, what it carries and the area are by `CLASS` too.

    The first class is below the edges, and the last two are above them and without a label.
    ``width`` is that of the faces, wet or dry, and ``gross`` the flow whatever its sign. ``blank``
    is the part of that for which each carried variable has no value.
    """

    flow: xr.Variable
    carried: list[xr.Variable]
    area_by_class: xr.Variable
    widening: xr.Variable
    width: xr.Variable
    area: xr.Variable
    missing: xr.Variable
    unlabelled: xr.Variable
    gross: xr.Variable
    blank: list[xr.Variable]

    def each(self, change: Any) -> LineSums:
        parts = ([*map(change, x)] if isinstance(x, list) else change(x) for x in self)
        return LineSums._make(parts)

    def where_known(self, total: xr.Variable, has_water: xr.Variable) -> xr.Variable:
        """A total of the flow, NaN without any. A line of land has none, and so is zero."""
        doubt = (
            "The flow is blank in up to {} of a line's water, which is left out. See area_missing."
        )
        total = completeness.counted(total, self.missing, self.area.where(self.area > 0, 1), doubt)
        return total.where(has_water)

    def where_labelled(self, total: xr.Variable) -> xr.Variable:
        doubt = "Up to {} of a line's water has no label, and is in no class. See area_unlabelled."
        return completeness.counted(
            total, self.unlabelled, self.area.where(self.area > 0, 1), doubt
        )

    def where_carried(self, total: xr.Variable, number: int, name: str) -> xr.Variable:
        doubt = (
            f"{name!r} is missing in up to {{}} of a line's flow, which its transport leaves out."
        )
        return completeness.counted(
            total, self.blank[number], self.gross.where(self.gross > 0, 1), doubt
        )

    def areas(self) -> dict[str, xr.Variable]:
        return {
            "area_total:line": self.area,
            "area_missing": self.missing,
            "area_unlabelled": self.unlabelled,
        }


def _not_too_fast(total: Floats, gross: Floats, area: Floats) -> Floats:
    if (speed := np.where(area > 0, gross / area, 0).max(initial=0)) > _FASTEST:
        warn(f"The water crosses the lines at {speed:.3g} m/s on average. Check the flow's units.")
    return total


class ModelFlow:
    """The part of a model's flow that is asked for, on the faces of some lines.

    With ``in_layers``, the ocean is the stand-in for a model's own classes of density.
    """

    def __init__(
        self, ocean: Ocean, part: str | None, on: Lines, *, in_layers: bool = False
    ) -> None:
        self.ocean, self._lines, self._in_layers = ocean, on, in_layers
        self.choice = flow_choice.choose(ocean.grid.roles, part, self._components_crossed)
        self.sources = [
            flow.through_faces(ocean.grid, self._as_far_as_read(one), ocean.cells, ocean.window)
            for one in self.choice.sources
        ]

    def _as_far_as_read(self, source: Source) -> Source:
        """No u crosses a latitude that runs along the rows of the grid."""
        grid = self.ocean.grid
        has_level_rows = len(grid.dims) == 2 and grid.y.dims == grid.dims[:1]
        if isinstance(self._lines, lines.Latitudes) and has_level_rows and "v" in source.names:
            return source._replace(names={"v": source.names["v"]})
        return source

    def _components_crossed(self) -> set[str]:
        grid = self.ocean.grid
        all_faces = faces_of(self.ocean)
        chosen = self._lines.select(all_faces).faces
        return face_list.crossed_components(grid.layout, all_faces, chosen, grid.computed)

    @property
    def attrs(self) -> dict[str, Any]:
        """What a result says of the flow that it was made from."""
        sizes = ", ".join(dict.fromkeys(str(name) for one in self.sources for name in one.sizes))
        attrs: dict[str, Any] = {
            "flow": self.choice.part,
            "flow_variables": self.choice.variables + f", with {sizes}" * bool(sizes),
            "flow_includes": self.choice.includes,
        }
        ds = self.ocean.ds
        named = (
            (ds.variables[n], one.record) for one in self.choice.sources for n in one.names.values()
        )
        if any(stagger.quantity_of(*pair) == "mass transport" for pair in named):
            attrs["reference_density"] = constants.density(ds, self.ocean.settings)
        return attrs if self._in_layers else attrs | {"cell_thickness": self.ocean.cells.source}

    def by_class(
        self,
        label: Classes,
        regions: Regions,
        count: int,
        *,
        carried: Sequence[xr.Variable] = (),
        inward: bool = False,
        one_sided: bool = False,
        with_area: bool = False,
    ) -> LineSums:
        """The sums over each of ``count`` lines. See `kernels.by_class` for the options."""
        zdim, depths = self.ocean.zdim, DEPTHS if with_area else ()
        inputs = {
            "label": Columns(classes.on_levels(label).values, zdim),
            "regions": regions.columns,
        }
        inputs |= {f"carried {n}": Columns(values, zdim) for n, values in enumerate(carried)}
        sizes = {LINE: count, CLASS: label.edges.size + 2, DEPTH: len(depths)}
        sizes |= {_QUANTITY: 1 + len(carried) + with_area, _SUM: kernels.BLANK + len(carried)}
        own_dims = {"classes": [_QUANTITY, CLASS], "sums": [_SUM], "widening": [DEPTH]}
        results = self._run(
            kernels.by_class,
            self._lines,
            inputs,
            {name: Output([REGION, LINE, *dims]) for name, dims in own_dims.items()},
            sizes=regions.sizes | sizes,
            edges=tuple(label.edges),
            varies=label.varies,
            lines=count,
            carried=len(carried),
            inward=inward,
            one_sided=one_sided or self._in_layers,
            depths=depths,
        )
        flows = [results["classes"].isel({_QUANTITY: n}) for n in range(sizes[_QUANTITY])]
        sums = [results["sums"].isel({_SUM: n}) for n in range(sizes[_SUM])]
        if not self._in_layers:  # whose areas are not real
            gross, area = (sums[n].sum([LINE]) for n in (kernels.GROSS, kernels.AREA))
            flows[0] = completeness.checked(flows[0], _not_too_fast, gross=gross, area=area)
        return LineSums(
            flow=flows[0],
            carried=flows[1 : 1 + len(carried)],
            area_by_class=flows[-1],
            widening=results["widening"],
            width=sums[kernels.WIDTH],
            area=sums[kernels.AREA],
            missing=sums[kernels.MISSING],
            unlabelled=sums[kernels.UNLABELLED],
            gross=sums[kernels.GROSS],
            blank=sums[kernels.BLANK :],
        )

    def convergence(self) -> xr.Variable:
        """The flow into each column, in m³ s⁻¹. The flow's own lines must be every face."""
        on, outputs = lines.EveryFace(both_ways=True), {"convergence": OnGrid()}
        return self._run(kernels.convergence, on, {}, outputs)["convergence"]

    def _run(
        self,
        kernel: Any,
        on: Lines,
        inputs: Mapping[str, Columns],
        outputs: Mapping[str, Output],
        **options: Any,
    ) -> dict[str, xr.Variable]:
        ocean, roles = self.ocean, self.ocean.roles
        columns = {name: Columns(values, ocean.zdim) for name, values in ocean.cell_columns.items()}
        dims: dict[str, Sequence[Hashable]] = {}
        geometry: dict[str, tuple[xr.Variable, Sequence[Hashable]]] = {}
        for n, source in enumerate(self.sources):
            geometry |= {f"{n} {name}": array for name, array in source.flow.geometry.items()}
            for role, values in source.values.items():
                columns[f"{n} {role}"] = Columns(values, ocean.zdim, f"{n} {role}")
                dims[f"{n} {role}"] = source.flow.dims[role]
        staggerings = [source.flow.staggering for source in self.sources]
        listing = {"staggerings": staggerings, "lines": on, "row": row_of_faces(ocean)}
        as_mean = roles.vertical.kind == "formula" or bool(
            roles.producer and roles.producer.mean_thickness
        )
        rule = kernels.FaceRule(
            [one.rule for one in self.sources], ocean.placing, as_mean, self._in_layers
        )
        work = Work(lines.items, listing, geometry)
        results = per_patch(
            ocean,
            kernel,
            work,
            columns | dict(inputs),
            outputs,
            staggered=dims,
            window={dim: kept for one in self.sources for dim, kept in one.flow.window.items()},
            rule=rule,
            **options,
        )
        return {name: ocean.grid.without_lone_row(values) for name, values in results.items()}


def faces_of(ocean: Ocean) -> face_list.FaceList:
    """This computes the positions if they are lazy."""
    return face_list.list_faces(ocean.grid.layout, ocean.grid.computed, row_of_faces(ocean))


def latitudes_of_v(ocean: Ocean) -> Floats:
    """The latitudes of the northward flow's own rows; none if it has no such coordinate."""
    ds = ocean.ds
    of_tracers = {name for name, _ in ocean.roles.position.values()} | set(ocean.dims)
    for name in (one.names["v"] for one in flow_choice.sources(ocean.roles) if "v" in one.names):
        for own, values in ds[name].coords.variables.items():
            is_own_axis = values.dims in ((own,), ()) and own not in of_tracers
            if is_own_axis and units.spelt(values, units.DEGREES["lat"]):
                return np.atleast_1d(values.values).astype(float)
    return np.empty(0)


def row_of_faces(ocean: Ocean) -> float | None:
    """The latitude of the faces of a section that is one row of a model's grid."""
    is_row = ocean.grid.section and ocean.grid.spherical and not ocean.grid.y.ndim
    own = latitudes_of_v(ocean) if is_row else np.empty(0)
    return float(own.mean()) if own.size in (1, 2) else None
