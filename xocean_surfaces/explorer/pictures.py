"""Every picture of the explorer, drawn from a session."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from bokeh import events, layouts, models

from ..core.metadata import attributes
from ..plot import charts, fields, scales, titles, tracks
from ..plot.canvas import LINE_COLOURS
from ..plot.geography import degrees
from ..plot.heights import ByPressure
from ..plot.totals import SVERDRUP
from .maps import Maps, Picture, as_text, figure, fit
from .session import Data, Session, Surfaces, layers, overturning

_WIDTH, _HEIGHT = 720, 300  # pixels of a section


class Lines:
    """Named lines on a figure, with the name and the values under the pointer."""

    def __init__(self, plot: Any, **style: Any) -> None:
        self.plot, self._source = plot, models.ColumnDataSource()
        self.show([])
        options = {"line_color": "colour", "line_dash": "dash", "line_width": 2} | style
        lines = plot.multi_line("x", "y", source=self._source, **options)
        tips = [("", "@name"), ("x", "$snap_x{%.5g}"), ("y", "$snap_y{%.5g}")]
        formats: Any = {"$snap_x": "printf", "$snap_y": "printf"}
        plot.add_tools(models.HoverTool(renderers=[lines], tooltips=tips, formatters=formats))

    def show(self, lines: list[tuple[str, Any, Any, int, bool]]) -> None:
        """Each line has a name, x and y, the number of its colour, and whether it is dashed."""
        self._source.data = {
            "name": [line[0] for line in lines],
            "x": [np.asarray(line[1], float) for line in lines],
            "y": [np.asarray(line[2], float) for line in lines],
            "colour": [LINE_COLOURS[line[3] % len(LINE_COLOURS)] for line in lines],
            "dash": ["dashed" if line[4] else "solid" for line in lines],
        }


class Pictures:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._column: tuple[xr.Dataset, int] | None = None  # the last click, and in which data
        self._section: ByPressure | None = None
        self._histogram_of: xr.DataArray | None = None
        self._histogram = figure(height=210, name="histogram", y_axis_label="share (%)")
        self._bars = models.ColumnDataSource({"left": [], "right": [], "top": []})
        self._histogram.quad("left", "right", "top", 0, source=self._bars, color="#4a7fa5")
        self._marks = Lines(self._histogram)
        labels = {"x_axis_label": "iteration", "y_axis_label": "RMS ε (m⁻¹)"}
        self._record = Lines(figure(height=210, y_axis_type="log", name="record", **labels))
        self._maps = Maps(self._show_cast)
        self._slice, self._flow = (
            Picture(figure(x_range=(0, 1), y_range=(1, 0), height=380, name=name), *axes, "right")
            for name, axes in (("section", ("along", "dbar")), ("overturning", ("latitude", "y")))
        )
        self._on_slice = Lines(self._slice.plot)
        self._slice.plot.on_event(events.Tap, self._section_clicked)
        self._along = Lines(figure(x_range=self._slice.plot.x_range, height=220, name="along"))
        down = models.DataRange1d(flipped=True)
        self._cast = [Lines(figure(y_range=down, height=280, name=f"cast {n}")) for n in range(3)]
        self._cast[0].plot.yaxis.axis_label = "pressure (dbar)"

        wide: Any = {"sizing_mode": "stretch_width"}
        self._parts = {
            "maps": layouts.row(self._maps.plots, **wide),
            "section": layouts.column(self._slice.plot, self._along.plot, **wide),
            "overturning": self._flow.plot,
            "cast": layouts.row([lines.plot for lines in self._cast], **wide),
        }
        self.overview = layouts.row(self._histogram, self._record.plot, **wide)
        self.main = layouts.column(list(self._parts.values()), **wide)
        for part in (self.overview, *self._parts.values()):
            part.visible = False

    def refresh(self) -> None:
        data, surfaces, view = self._session.data, self._session.surfaces, self._session.view
        if data is None:
            return
        self._show_overview(data, surfaces, view.density)
        geography, shown = data.geography, set()
        if view.shows == "overturning":
            self._show_overturning(data)
            shown = {"overturning"}
        elif geography and not geography.has_area:
            self._show_section(data, surfaces)
            shown = {"section"}
        elif geography and surfaces:
            self._maps.show(geography, self._fields(data, surfaces), view.limits)
            shown = {"maps"}
        for name, part in self._parts.items():
            part.visible = name in shown
        if geography is None and data.ocean.casts.s.size == data.snapshot.sizes[data.ocean.zdim]:
            self._show_cast(0)
        elif self._column and self._column[0] is data.ds:
            self._show_cast(self._column[1])

    def _show_overview(self, data: Data, surfaces: Surfaces | None, density: str) -> None:
        label = data.label(density)
        if self._histogram_of is not label:
            edges, share, measure = charts.histogram(data.ocean, label, np.empty(0))
            self._bars.data = {"left": edges[:-1], "right": edges[1:], "top": share}
            self._histogram.xaxis.axis_label = as_text(scales.label(label, 200))
            span = f"{label.min():.5g} to {label.max():.5g}"
            self._histogram.title.text = f"The water by {measure}. It spans {span}."
            self._histogram_of = label
        top = max(self._bars.data["top"])
        marks = surfaces.values if surfaces and surfaces.density == density else []
        self._marks.show([(f"{x:g}", [x, x], [0, top], n, False) for n, x in enumerate(marks)])
        omega = surfaces and surfaces.optimized
        histories = (
            omega["error_history"].transpose("surface", ...)
            if omega and "error_history" in omega
            else []
        )
        self._record.show(
            [
                (titles.caption(y), y["iteration"], y.where(y > 0), n, False)
                for n, y in enumerate(histories)
            ]
        )
        self._record.plot.visible, self.overview.visible = bool(len(histories)), True

    def _fields(self, data: Data, surfaces: Surfaces) -> dict[str, xr.DataArray]:
        """What the two maps show, by their titles, which have any totals."""
        view, found = self._session.view, {}
        if view.shows == "layers":
            both, value = layers(data, surfaces, view.surface), surfaces.values[view.surface]
            for n, side in enumerate(("lighter", "denser")):
                volume = f": {both['volume_total'][n]:.3g} m³" if "volume_total" in both else ""
                found[f"the layer {side} than {value:g}{volume}"] = both["thickness"].isel(layer=n)
            return found
        for stage, stack in surfaces.stages.items():
            one = stack.isel(surface=view.surface)
            title = f"{stage}: {titles.caption(one['pressure'])}"
            total = one.get(f"{view.variable.removesuffix('_transport')}_transport_total")
            if total is not None:
                title += f"\ntotal {total / SVERDRUP:.3g} Sv upward"
                doubtful = one["far_from_neutral"] and "e_hel" not in view.variable
                title += "; too far from neutral to trust" if doubtful else ""
            found[title] = fields.on_surface(data.snapshot, one, view.variable)
        return found

    def _show_section(self, data: Data, surfaces: Surfaces | None) -> None:
        assert data.geography is not None
        plot = self._slice.plot
        section = self._section = ByPressure(tracks.of_stations(data.geography, "distance"))
        along, field = section.track.along, fields.in_depth(data.ocean, "temperature")
        bottom = section.rows[-1]
        section.rows = (np.arange(_HEIGHT) + 0.5) * bottom / _HEIGHT
        cast = _nearest(along, np.linspace(along[0], along[-1], _WIDTH))
        picture = section.picture(field)
        extent = along[0], along[-1], 0, bottom
        self._slice.colour(xr.DataArray(picture, name=field.name, attrs=field.attrs), None)
        self._slice.show(picture[:, cast], section.is_land()[:, cast], extent)
        if (plot.x_range.reset_end, plot.y_range.reset_start) != (extent[1], extent[3]):
            fit(plot.x_range, *extent[:2])
            fit(plot.y_range, bottom, 0)
        plot.xaxis.axis_label = self._along.plot.xaxis.axis_label = "distance (km)"
        plot.yaxis.axis_label = "pressure (dbar)"
        several = surfaces and surfaces.optimized is not None
        plot.title.text = (
            "Initial surfaces are dashed, and optimised ones solid." if several else ""
        )
        self._on_slice.show(
            [
                (titles.caption(p), along, section.line(p), n, bool(several) and stage == "initial")
                for stage, stack in (surfaces.stages if surfaces else {}).items()
                for n, p in enumerate(stack["pressure"].transpose("surface", ...))
            ]
        )
        shown = self._fields(data, surfaces) if surfaces else {}
        self._along.show(
            [(k, along, section.line(v), n, False) for n, (k, v) in enumerate(shown.items())]
        )
        self._along.plot.visible = bool(shown)
        for field in list(shown.values())[:1]:
            names = " (black); ".join(shown) + " (orange)" * (len(shown) > 1)
            self._along.plot.title.text = as_text(f"{scales.label(field, 200)}. {names}")

    def _show_overturning(self, data: Data) -> None:
        view, plot = self._session.view, self._flow.plot
        flow = overturning(data, view.density)["overturning"].transpose("surface", "latitude")
        flow = (flow / SVERDRUP).assign_attrs(long_name="clockwise overturning", units="Sv")
        x, y = flow["latitude"].values, flow["surface"].values
        picture = flow.values[:, _nearest(x, np.linspace(x[0], x[-1], _WIDTH))]
        self._flow.colour(flow, view.limits, "signed")
        self._flow.show(picture, np.zeros((1, 1)), (x[0], x[-1], y[0], y[-1]))
        fit(plot.x_range, x[0], x[-1])
        fit(plot.y_range, y[-1], y[0])
        plot.xaxis.axis_label = "latitude (°N)"
        plot.yaxis.axis_label = as_text(scales.label(flow["surface"], 200))
        plot.title.text = f"From {flow.min():.3g} to {flow.max():.3g} Sv"

    def _section_clicked(self, at: Any) -> None:
        if self._section is not None:
            track = self._section.track
            if (column := track.column[_nearest(track.along, at.x)]) >= 0:
                self._show_cast(int(column))

    def _show_cast(self, column: int) -> None:
        data, surfaces, view = self._session.data, self._session.surfaces, self._session.view
        assert data is not None
        geography, ocean, self._column = data.geography, data.ocean, (data.ds, column)
        place, title = {}, "The cast"
        if geography:
            index = np.unravel_index(column, tuple(geography.sizes.values()))
            place = dict(zip(geography.dims, index, strict=True))
            x, y = (float(np.round(v[column], 2)) for v in (geography.points.x, geography.points.y))
            spherical = geography.points.spherical
            title += (
                f" at {degrees(x, 'x')} {degrees(y, 'y')}" if spherical else f" at {x:g}, {y:g}"
            )

        def here(values: Any) -> np.ndarray:
            return values.isel(place, missing_dims="ignore").values.ravel()

        p, label = here(ocean.pressure), data.label(view.density)
        kinds = f"temperature:{ocean.kinds.temperature}", f"salinity:{ocean.kinds.salinity}"
        names = [*(xr.DataArray(attrs=attributes(kind)) for kind in kinds), label]
        profiles = ocean.casts.t, ocean.casts.s, label
        for lines, name, values in zip(self._cast, names, map(here, profiles), strict=True):
            wet = np.flatnonzero(np.isfinite(values + p))
            wet = wet[np.argsort(p[wet])]
            ends = [values[wet].min(), values[wet].max()] if wet.size else [np.nan] * 2
            crossings = [
                (f"{stage} {value:g}", ends, [level] * 2, n, stage == "initial")
                for stage, stack in (surfaces.stages if surfaces else {}).items()
                for n, (value, level) in enumerate(
                    zip(stack["surface"].values, here(stack["pressure"]), strict=True)
                )
            ]
            lines.show([("the cast", values[wet], p[wet], 6, False), *crossings])
            lines.plot.xaxis.axis_label, lines.plot.title.text = (
                as_text(scales.label(name, 200)),
                " ",
            )
        self._cast[0].plot.title.text = title + ("" if wet.size else " is land")
        self._parts["cast"].visible = True


def _nearest(places: np.ndarray, wanted: Any) -> Any:
    return np.searchsorted((places[1:] + places[:-1]) / 2, wanted)
