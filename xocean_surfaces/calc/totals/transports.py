"""A model's flow by class, through paths or into regions."""

from __future__ import annotations

import functools

import xarray as xr
from numpy.typing import ArrayLike

from ...errors import OceanError
from ...kernels.totals import lines
from ...ocean import Ocean, part, results
from ...ocean.regions import REGION, RegionsLike, only_where_needed, parse_regions
from . import classes, flow_setting, paths
from .carrying import Cargo
from .classes import CLASS, Label
from .flow_setting import Setting
from .model_flow import LINE, LineSums, ModelFlow
from .paths import FACE, PathsLike

_IN_LAYERS = {CLASS: slice(1, -2)}


def transport(
    ds: xr.Dataset,
    density: Label,
    edges: ArrayLike,
    *,
    path: PathsLike,
    into: RegionsLike,
    flow: str | None,
    cargo: Cargo,
) -> xr.Dataset:
    parse = functools.cache(lambda ocean: paths.parse(ocean, path))

    def narrowed(ocean: Ocean) -> Ocean:
        if (path is None) == (into is None) and not (ocean.grid.section and into is None):
            raise OceanError(
                "Give either a path, as in path=[(-68, -54), (-60, -65)], or regions, as in "
                "into=ds.lat < -30."
            )
        if into is None:
            return part.around(ocean, parse(ocean).is_beside)
        return only_where_needed(ocean, into)

    setting = flow_setting.prepare(ds, density, edges, cargo, 2, narrowed)
    if into is None:
        variables, coords = _through(setting, parse(setting.ocean.whole), flow)
    else:
        variables, coords = _into(setting, into, flow)
    return classes.by_layer(setting.ocean, variables, setting.edges, setting.label.attrs, coords)


def _through(setting: Setting, crossed: paths.Paths, flow: str | None) -> tuple[dict, dict]:
    ocean = setting.ocean
    model = ModelFlow(ocean, flow, crossed.crossings, in_layers=setting.in_layers)
    carried = [one.values for one in setting.carried]
    by_line = model.by_class(
        setting.label, parse_regions(ocean, None), crossed.crossings.faces.size, carried=carried
    )
    by_face = by_line.each(lambda values: crossed.by_face(values.isel({REGION: 0})))
    sums = by_face.each(lambda values: values.sum([FACE]))
    has_water = crossed.require_water(sums.area)
    is_lost = (by_face.missing >= by_face.area) | (by_face.unlabelled >= by_face.area)
    is_known = has_water & ~(is_lost & (by_face.area > 0))
    each = {"transport": by_face.flow.isel(_IN_LAYERS).where(is_known).transpose(..., CLASS, FACE)}
    variables = _described(setting, model, sums, has_water, each)
    named = {name: crossed.named(values) for name, values in variables.items()}
    return named, crossed.coords(spherical=ocean.grid.spherical)


def _into(setting: Setting, into: RegionsLike, flow: str | None) -> tuple[dict, dict]:
    ocean = setting.ocean
    ocean.grid.require_plane("The inflow to a region")
    places = parse_regions(ocean, into)
    model = ModelFlow(ocean, flow, lines.EveryFace(), in_layers=setting.in_layers)
    carried = [one.values for one in setting.carried]
    sums = model.by_class(setting.label, places, 1, carried=carried, inward=True)
    sums = sums.each(lambda values: values.isel({LINE: 0}))
    has_water = (places.masks & ocean.wet.notnull().any([ocean.zdim])).any(ocean.grid.dims)
    variables = _described(setting, model, sums, has_water, {}, variant=":into")
    return {name: places.named(values) for name, values in variables.items()}, places.coords


def _described(
    setting: Setting,
    model: ModelFlow,
    sums: LineSums,
    has_water: xr.Variable,
    others: dict[str, xr.Variable],
    variant: str = "",
) -> dict[str, xr.Variable]:
    """The totals of the flow and of all that it carries, in the layers and outside them."""

    def outside(by_class: xr.Variable) -> xr.Variable:
        return by_class.isel({CLASS: [0, -2, -1]}).sum([CLASS], skipna=False)

    flow = sums.where_known(sums.flow, has_water)
    variables = others | {f"transport_total{variant}": sums.where_labelled(flow.isel(_IN_LAYERS))}
    variables["transport_excluded"] = outside(flow)
    variables |= {} if setting.in_layers else sums.areas()
    method = setting.method.format(model.choice.variables)
    variables = results.described(setting.ocean, variables, method, **model.attrs)
    for n, one in enumerate(setting.carried):
        carried = sums.where_carried(sums.carried[n], n, one.name)
        total, excluded = variables["transport_total"], variables["transport_excluded"]
        inside = carried.isel(_IN_LAYERS).where(total.notnull())
        variables[f"{one.name}_transport"] = one.described(inside, total)
        variables[f"{one.name}_transport_excluded"] = one.described(
            outside(carried).where(excluded.notnull()), excluded
        )
    return variables
