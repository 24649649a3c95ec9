"""Every picture of the explorer, drawn from a session."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from bokeh import events, layouts, models

from ..calc.density import labels
from ..core.metadata import attributes
from ..plot import charts, fields, scales, titles, tracks
from ..plot.geography import degrees
from ..plot.heights import ByPressure
from . import drawing, maps, script, subjects
from .drawing import Colours, Image, Line, add_lines, figure, nearest
from .maps import Focus
from .session import Data, Session, Surfaces, View

_WIDTH, _HEIGHT = 720, 300  # pixels of a section
_WIDE: Any = {"sizing_mode": "stretch_width"}


def draw(session: Session, focus: Focus) -> list[Any]:
    """The pictures of the view, from the top of the page down."""
    data, surfaces, view = session.data, session.surfaces, session.view
    if data is None:
        return []
    if view.shows in subjects.TOTALS:
        return [drawing.of_matplotlib(script.figure(session, data))]
    geography, cast, main = data.geography, layouts.row(**_WIDE), []
    focus.turn_to(geography)

    def show_cast(column: int) -> None:
        focus.column, cast.children = column, _cast(data, surfaces, view, column)

    if geography and not geography.has_area:
        main = _section(data, surfaces, view, show_cast)
    elif geography and surfaces:
        main = [
            maps.draw(geography, subjects.on_surfaces(data, surfaces, view), view, focus, show_cast)
        ]
    if geography is None and data.ocean.casts.s.size == data.snapshot.sizes[data.ocean.zdim]:
        show_cast(0)
    elif focus.column is not None:
        show_cast(focus.column)
    overview = [_histogram(data, surfaces, view.density), *_record(surfaces)]
    return [*main, cast, layouts.row(overview, **_WIDE)]


def _histogram(data: Data, surfaces: Surfaces | None, density: str) -> Any:
    label = data.label(density)
    edges, share, measure = data.kept(
        ("histogram", density), lambda: charts.histogram(data.ocean, label, np.empty(0))
    )
    title = f"The water by {measure}. It spans {label.min():.5g} to {label.max():.5g}."
    height = 210 if surfaces else 380
    plot = figure(title, scales.label(label, 200), "share (%)", height=height, name="histogram")
    plot.quad(edges[:-1], edges[1:], share, 0, color="#7fa8c9")
    marks = surfaces.values if surfaces and surfaces.density == density else []
    lines = [Line(f"{x:g}", [x, x], [0, share.max()], n) for n, x in enumerate(marks)]
    add_lines(plot, lines, legend=not _record_of(surfaces))
    return plot


def _record_of(surfaces: Surfaces | None) -> list[xr.DataArray]:
    omega = surfaces.optimized if surfaces else None
    has_record = omega is not None and "error_history" in omega
    return list(omega["error_history"].transpose("surface", ...)) if has_record else []  # type: ignore[index]


def _record(surfaces: Surfaces | None) -> list[Any]:
    lines = [
        Line(f"{errors['surface'].item():g}", errors["iteration"], errors.where(errors > 0), n)
        for n, errors in enumerate(_record_of(surfaces))
    ]
    if not lines:
        return []
    texts = "How the neutrality error fell", "iteration", "RMS ε (m⁻¹)"
    plot = figure(*texts, height=210, y_axis_type="log", name="record")
    add_lines(plot, lines)
    return [plot]


def _stages(surfaces: Surfaces | None) -> list[tuple[str, int, xr.DataArray, bool]]:
    """Each surface's name, colour and pressure, and whether it is only the start of another."""
    stages = surfaces.stages if surfaces else {}
    return [
        (
            f"{titles.symbol(p['surface'])} = {p['surface'].item():g}",
            n,
            p,
            len(stages) > 1 and stage == "initial",
        )
        for stage, stack in stages.items()
        if "pressure" in stack
        for n, p in enumerate(stack["pressure"].transpose("surface", ...))
    ]


def _section(
    data: Data, surfaces: Surfaces | None, view: View, on_click: Callable[[int], None]
) -> list[Any]:
    """The property in colour if it has a value at each level; and along the surface, as lines."""
    assert data.geography is not None
    section = ByPressure(tracks.of_stations(data.geography, "distance"))
    along, bottom = section.track.along, section.rows[-1]
    section.rows = (np.arange(_HEIGHT) + 0.5) * bottom / _HEIGHT
    is_in_colour = subjects.fills_section(data, view)
    field = fields.in_depth(data.ocean, view.variable if is_in_colour else "temperature")
    picture, stages = section.picture(field), _stages(surfaces)
    scale: Any = (view.scale, view.limits) if is_in_colour else ("auto", None)
    colours = Colours(xr.DataArray(picture, name=field.name, attrs=field.attrs), *scale)
    title = "Initial surfaces are dashed, and optimised ones solid." * any(s[3] for s in stages)
    ranges = {"x_range": (along[0], along[-1]), "y_range": (bottom, 0)}
    plot = figure(title, "distance (km)", "pressure (dbar)", height=380, name="section", **ranges)
    cast = nearest(along, np.linspace(along[0], along[-1], _WIDTH))
    extent = along[0], along[-1], 0, bottom
    Image(plot, colours).show(picture[:, cast], section.is_land()[:, cast], extent)
    plot.add_layout(colours.bar(width=10), "right")
    add_lines(plot, [Line(name, along, section.line(p), n, start) for name, n, p, start in stages])

    def clicked(at: Any) -> None:
        if (column := section.track.column[nearest(along, at.x)]) >= 0:
            on_click(int(column))

    plot.on_event(events.Tap, clicked)
    if surfaces is None or (view.shows == "surfaces" and view.variable in labels.NAMES):
        return [plot]
    shown = subjects.on_surfaces(data, surfaces, view)
    limits = {"y_range": models.Range1d(*view.limits)} if view.limits else {}
    name = scales.label(next(iter(shown.values())), 200)
    below = figure(name, "distance (km)", x_range=plot.x_range, height=220, name="along", **limits)
    add_lines(below, [Line(k, along, section.line(v), n) for n, (k, v) in enumerate(shown.items())])
    return [plot, below]


def _cast(data: Data, surfaces: Surfaces | None, view: View, column: int) -> list[Any]:
    geography, ocean = data.geography, data.ocean
    place, title = {}, "The cast"
    if geography:
        index = np.unravel_index(column, tuple(geography.sizes.values()))
        place = dict(zip(geography.dims, index, strict=True))
        x, y = (float(np.round(v[column], 2)) for v in (geography.points.x, geography.points.y))
        spherical = geography.points.spherical
        title += f" at {degrees(x, 'x')} {degrees(y, 'y')}" if spherical else f" at {x:g}, {y:g}"

    def here(values: Any) -> np.ndarray:
        return values.isel(place, missing_dims="ignore").values.ravel()

    p, label, down = (
        here(ocean.pressure),
        data.label(view.density),
        models.DataRange1d(flipped=True),
    )
    kinds = f"temperature:{ocean.kinds.temperature}", f"salinity:{ocean.kinds.salinity}"
    names = [*(xr.DataArray(attrs=attributes(kind)) for kind in kinds), label]
    profiles, plots = [here(one) for one in (ocean.casts.t, ocean.casts.s, label)], []
    title += "" if np.isfinite(profiles[0]).any() else " is land"
    for n, (name, values) in enumerate(zip(names, profiles, strict=True)):
        wet = np.flatnonzero(np.isfinite(values + p))
        wet = wet[np.argsort(p[wet])]
        ends = [values[wet].min(), values[wet].max()] if wet.size else [np.nan] * 2
        texts = " " if n else title, scales.label(name, 36), "" if n else "pressure (dbar)"
        plots.append(figure(*texts, y_range=down, height=280, name=f"cast {n}"))
        plots[-1].xaxis.ticker.desired_num_ticks = 4
        crossings = [
            Line(name, ends, [here(pressure).item()] * 2, colour, is_start)
            for name, colour, pressure, is_start in _stages(surfaces)
        ]
        add_lines(plots[-1], [Line("the cast", values[wet], p[wet], 6), *crossings], legend=n == 2)
    return plots
