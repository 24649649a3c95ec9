"""What was found in a dataset, and on what evidence, as text and as HTML.

The report is a list of rows. Each has a role, such as "salinity" or "grid"; what plays that role;
and the evidence for it, such as a name or an attribute. The evidence is ``CONFIGURED`` if the user
made the choice. A ``wording`` is a function that phrases an error's remedy for Python, the command
line or the explorer, and `worded` gives an error's message in that phrasing. A producer is the
model or data product that wrote the file.
"""

from __future__ import annotations

import html
import math
import warnings
from collections.abc import Iterator

import xarray as xr

from ..errors import OceanError, Wording, printable, worded
from ..reading.flow import flow_choice, stagger, velocities
from ..reading.horizontal import position
from ..reading.metadata import quality
from ..reading.metadata.evidence import CONFIGURED, attribute
from ..reading.metadata.settings import SETTINGS
from ..reading.vertical import geometry, vertical
from .ocean import Ocean

Row = tuple[str, str, str]
_SEAMS = {"wrap": "periodic in x", "fold": "northern fold", "tiles": "joined at their sides"}
_MAX_COLUMNS_FOR_SEAMS = 3_000_000  # a larger grid is too slow to build for a repr


def rows(ds: xr.Dataset, wording: Wording) -> list[Row]:
    """The rows of the report. A dataset that cannot be read gives one row, with the reason."""
    try:
        ocean = Ocean(ds)
    except OceanError as error:
        return [("problem", worded(error, wording), "")]
    lines = list(_variables(ocean, wording))
    for role, rows_of in (("thickness", _thickness), ("grid", _grid), ("velocity", _velocity)):
        try:
            lines += rows_of(ocean)
        except OceanError as error:
            _, previous_message, _ = lines[-1]
            message = worded(error, wording)
            if message != previous_message:  # one fault, such as no grid, can stop several parts
                lines.append((role, message, ""))
    for setting, value, evidence in _settings(ocean):
        is_reported = any(setting == role for role, _, _ in lines)
        if not is_reported:
            lines.append((setting, value, evidence))
    return lines


def _variables(ocean: Ocean, wording: Wording) -> Iterator[Row]:
    """The rows for the tracers, the vertical coordinate, the positions, any caveats and land."""
    ds = ocean.ds

    def describe(name: object, kind: object, exactly: bool) -> str:
        """A variable's name, kind and units, and notes on its quality control.

        ``exactly`` means that the user named it, so raw values never stand in for adjusted ones.
        """
        variable = ds.variables[name]
        stated_units = variable.attrs.get("units") if attribute(variable, "units") else None
        parts = [
            f"{name}: {kind}",
            stated_units or "no units",
            *quality.notes(ds, name, exactly=exactly),
        ]
        return ", ".join(map(str, parts))

    for role, (name, evidence) in ocean.roles.tracers.items():
        kind, kind_evidence = ocean.roles.kinds[role]
        full_evidence = (
            evidence if kind_evidence == evidence else f"{evidence}; kind: {kind_evidence}"
        )
        yield role, describe(name, kind, evidence == CONFIGURED), full_evidence
    name, dim, kind, evidence = ocean.roles.vertical
    kind = {"depth": "depth or height", "formula": "s-coordinate"}.get(kind, kind)
    kind += ", less the air's" if kind == "pressure" and vertical.includes_air(ds, name) else ""
    yield "vertical", describe(name, f"{kind} along {dim}", evidence == CONFIGURED), evidence
    assumed = {"lon": "no salinity anomaly is added", "lat": "gravity is 9.7963 m s-2"}
    for role, assumption in assumed.items():
        name, evidence = ocean.roles.position.get(role, (f"none, so {assumption}", ""))
        yield role, str(name), evidence
    producer = ocean.roles.producer
    kinds = ocean.roles.kinds.values()
    # A producer's caveat is shown only if a tracer was inferred to be of a pre-TEOS-10 kind.
    has_inferred_older_kind = any(
        k.evidence != CONFIGURED and k.name in ("practical", "potential", "insitu") for k in kinds
    )
    if producer and producer.caveat and has_inferred_older_kind:
        yield "caveat", producer.caveat, producer.name
    if ambiguity := position.ambiguity(ds, ocean.roles.position, ocean.roles.template):
        yield "caveat", worded(OceanError(*ambiguity), wording), ""
    name, evidence = ocean.roles.mask or (None, "")
    yield "land", "NaN, fill values and zero salinity" + (f", and {name}" if name else ""), evidence


def _thickness(ocean: Ocean) -> Iterator[Row]:
    """A row for the source of the cell thicknesses, and one for each candidate that is unused."""
    with warnings.catch_warnings(action="ignore"):  # the methods that use the cells will warn
        cells = ocean.cells
    yield "thickness", cells.source, CONFIGURED if "thickness" in ocean.settings.named else ""
    for name, reason in geometry.unused(ocean.roles, cells.names).items():
        is_check = cells.floor and name in cells.floor.names
        note = ", and is checked against it" if is_check else ""
        yield "not used", f"{name}: {reason}{note}", ""


def _grid(ocean: Ocean) -> Iterator[Row]:
    """The rows for the kind of horizontal grid, with the edges that join, and its cell sizes."""
    grid = ocean.grid
    kind = "curvilinear" if grid.x.ndim > 1 else "rectilinear"
    # A grid with one horizontal dimension is a section or a mesh, and one with three is tiled.
    kind = {1: "section" if grid.section else "mesh", 3: "tiles"}.get(len(grid.dims), kind)
    parts = [f"{kind} on ({', '.join(map(str, grid.dims))})"]
    if not grid.spherical:
        parts.append("Cartesian")
    if math.prod(ocean.ds.sizes[dim] for dim in grid.dims) <= _MAX_COLUMNS_FOR_SEAMS:
        parts += [_SEAMS[seam] for seam in grid.seams()]
    forced = ocean.settings.wrap is not None or ocean.settings.fold is not None
    yield "grid", ", ".join(parts), CONFIGURED if forced else "coordinates"
    names = ", ".join(str(name) for name, _ in grid.metrics.values())
    yield "metrics", names or "distances between the points", "name" if names else ""


def _velocity(ocean: Ocean) -> Iterator[Row]:
    """The rows for the variables that transports use, and for where u and v sit on the grid.

    The default flow comes first, and then each other value of ``flow=`` that the data allow.
    """
    sources = flow_choice.sources(ocean.roles)
    if default := flow_choice.by_default(ocean.roles, sources):
        yield "flow", f"{default.variables}, by default: {default.includes}", ""
        for part in flow_choice.PARTS:
            if part != default.part and (
                other := flow_choice.combination_for(ocean.roles, sources, part)
            ):
                yield "flow", f"{other.variables}, with flow={part!r}: {other.includes}", ""
    names = velocities.find_velocities(ocean.roles)
    for role, (name, evidence) in names.items():
        # What the producer's table says about this variable, which helps to place it.
        records = [source.record for source in sources if name in source.names.values()]
        component = stagger.component(ocean.grid, role, name, records[0])
        places = ", ".join(
            f"{place} along {dim}"
            for dim, place in zip(ocean.grid.dims, component.places, strict=True)
        )
        geographic = velocities.is_geographic(ocean.roles, names["u"].name)
        axis = {"u": "eastward", "v": "northward"}[role] if geographic else "along the grid"
        yield role, f"{name}: {axis}; {places}", f"{evidence}; place: {component.evidence}"


def _settings(ocean: Ocean) -> Iterator[Row]:
    """The rows for the equation of state, interpolation, mixed layer and the user's settings."""
    settings = ocean.settings
    boussinesq = f", Boussinesq with {settings.boussinesq:g} kg m-3" if settings.boussinesq else ""
    linear = (
        f", alpha {settings.alpha:g}, beta {settings.beta:g}" if settings.eos == "linear" else ""
    )
    yield "eos", f"{settings.eos} ({ocean.eos['title']}){linear}{boussinesq}", ""
    yield "interp", settings.interp, ""
    threshold = f"{settings.mixed_layer} kg m-3 below 10 dbar" if settings.mixed_layer else "kept"
    yield "mixed_layer", str(settings.named.get("mixed_layer", threshold)), ""
    configured = settings.named | settings.changed()
    yield from ((key, str(configured[key]), CONFIGURED) for key in SETTINGS if key in configured)


def text(ds: xr.Dataset, wording: Wording = str) -> str:
    """The report as plain text, with one line for each row. By default remedies are in Python."""
    lines = ["<xocean_surfaces: ds.neutral>"]
    for role, what, evidence in rows(ds, wording):
        lines.append(f"  {role:<12} {printable(what)}" + (f"  [{evidence}]" if evidence else ""))
    return "\n".join(lines)


def table(ds: xr.Dataset, wording: Wording = str) -> str:
    """The report as an HTML table, for a notebook. By default remedies are in Python."""
    cell = '<{0} style="text-align:left;white-space:pre-wrap;padding-right:1em">{1}</{0}>'

    def html_row(tag: str, row: Row) -> str:
        return "<tr>" + "".join(cell.format(tag, html.escape(value)) for value in row) + "</tr>"

    lines = [html_row("th", ("ds.neutral", "found", "evidence"))]
    lines += [html_row("td", row) for row in rows(ds, wording)]
    return f"<table>{''.join(lines)}</table>"
