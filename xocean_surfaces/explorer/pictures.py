"""A step's figure: for a file, or for the page, where maps and sections can be zoomed.

A step is one line of Python, such as a call of a method of ``ds.neutral.plot``, and `Memory` runs
steps and caches their values. The subject builds the steps of what the user has chosen: it is
`Computed` for data, and otherwise stands for a saved result. `Focus` is where the user has zoomed
and clicked. A column is one horizontal point of the dataset, known by its flat index. A still is a
Matplotlib figure shown as a static image.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh import events, layouts, models, plotting
from matplotlib.figure import Figure

from ..plot import maps as plain_maps
from ..plot import scales, sections
from . import drawing, maps
from .computed import Computed
from .drawing import Colours, Image, add_lines, figure, nearest
from .maps import Focus
from .steps import Call, Memory

if TYPE_CHECKING:
    from .session import Subject

# For the plots that can be zoomed, the function that computes what they show without drawing it.
_DESCRIBE: dict[str, Callable[..., Any]] = {
    "map": plain_maps.of_one,
    "compare": plain_maps.of_two,
    "section": sections.describe,
}
_SIZES = {"map": (11, 5.2), "compare": (11, 4), "cast": (10, 3.6), "distribution": (8, 3)}  # inches
# The size of a section's image, in pixels.
_WIDTH = 720
_HEIGHT = 320
_WIDE: Any = {"sizing_mode": "stretch_width"}


def figure_of(step: Call, memory: Memory, size: tuple[float, float] | None = None) -> Figure:
    """Run a plotting step in a new Matplotlib figure.

    ``size`` is in inches, and None gives the usual size for that kind of plot.
    """
    method = step.method.rpartition(".")[2]  # such as "map", from "neutral.plot.map"
    layout: Any = "compressed" if method in ("map", "compare") else "constrained"
    drawn = Figure(figsize=size or _SIZES.get(method, (10, 4.6)), layout=layout)
    plot = memory.prepared(step)  # the plot method, with the step's arguments filled in
    return plot(figure=drawn)


def draw(subject: Subject, focus: Focus) -> list[models.LayoutDOM]:
    """The pictures of the view, from the top of the page down.

    A section, or a map of a grid, can be zoomed, and has the cast that was last clicked below it.
    Any other plot is a still.
    """
    memory = subject.memory
    computed = subject if isinstance(subject, Computed) else None
    if computed and computed.view.shows in ("surfaces", "layers"):
        computed.require_some_surface()
    step = subject.picture()
    cast = layouts.row(**_WIDE)  # it is empty until a column is clicked

    def show_cast(column: int) -> None:
        """Draw a column's profiles, unless the picture is of a saved result or its surfaces."""
        if computed and not (computed.surfaces and computed.surfaces.given):
            is_column = computed.view.shows == "column"
            variable = computed.view.column if is_column else computed.view.density
            focus.column = column
            profiles = computed.cast(column, ["temperature", "salinity", variable])
            cast.children = [_still(profiles, memory, "cast")]

    plot_method = step.method.rpartition(".")[2]
    describe = _DESCRIBE.get(plot_method)
    description = None
    if describe:
        owner, args, options = memory.arguments(step)
        description = describe(owner, *args, **options)
    if isinstance(description, sections.Section):
        focus.turn_to(description.layout.track.columns)
        main = _section(description, show_cast)
    elif description and description.geography.has_area:
        focus.turn_to(description.geography)
        main = maps.draw(description, focus, show_cast)
    else:
        return [_still(step, memory, "figure"), *_overview(subject, step)]
    if focus.column is not None:
        show_cast(focus.column)
    return [main, cast, *_overview(subject, step)]


def _overview(subject: Subject, main: Call) -> list[models.LayoutDOM]:
    """Return the small pictures that go below the ``main`` one, as one row or none.

    They show where the surfaces lie among the densities, and how their optimisation went.
    """
    steps = {}
    if isinstance(subject, Computed):
        if subject.view.shows not in ("surfaces", "layers") or main.method.endswith("distribution"):
            return []
        steps["histogram"] = subject.distribution()
        stages = list(subject.bare_stages.values())  # as first found, and then as optimised
        final_surfaces = stages[-1]
    else:
        final_surfaces = subject.result
    if "error_history" in subject.memory.value(final_surfaces):
        steps["record"] = final_surfaces.then("figure", "neutral.plot.convergence")
    stills = [_still(step, subject.memory, name, size=(6, 2.4)) for name, step in steps.items()]
    return [layouts.row(stills, **_WIDE)] if stills else []


def _still(
    step: Call, memory: Memory, name: str, size: tuple[float, float] | None = None
) -> models.Div:
    """Return a step's Matplotlib figure as a static image on the page. The image is cached.

    ``name`` identifies it among the page's models. ``size`` is in inches, and None gives the usual
    size for that kind of plot.
    """

    def as_html() -> str:
        return drawing.as_html(figure_of(step, memory, size))

    text = memory.kept(("picture", step.key, size), as_html)
    return models.Div(text=text, disable_math=True, name=name, **_WIDE)


def _section(section: sections.Section, on_click: Callable[[int], None]) -> plotting.figure:
    """A section that can be zoomed and clicked.

    Matplotlib works out the stretching and the ticks of the axes. The Bokeh axes run from 0 to 1,
    and are labelled with those ticks.

    The section's values are an array of (row, cast). Its ``layout`` has the vertical coordinate of
    each row, and the column and the position of each cast. ``on_click`` is called with the column
    that the user clicks on.
    """
    layout = section.layout
    along = layout.track.along
    ax = Figure().subplots()
    ax.set_xlim(along[0], along[-1])
    layout.name_axis(ax)
    layout.track.name_axis(ax.xaxis)
    to_fraction = ax.transScale + ax.transLimits

    def axes_fractions(x: Any, y: Any) -> np.ndarray:
        """Return the x and y of points as fractions of the axes, from 0 to 1."""
        return to_fraction.transform(np.column_stack(np.broadcast_arrays(x, y))).T

    # Only one coordinate is wanted from each call, so the other is any value on its axis.
    cast_x = axes_fractions(along, layout.rows[0])[0]
    row_y = axes_fractions(along[0], layout.rows)[1]
    texts = section.title, ax.get_xlabel(), ax.get_ylabel()
    plot = figure(*texts, x_range=(0, 1), y_range=(0, 1), height=400, name="section")
    x_ticks = axes_fractions(ax.xaxis.get_majorticklocs(), layout.rows[0])[0]
    y_ticks = axes_fractions(along[0], ax.yaxis.get_majorticklocs())[1]
    for bokeh_axis, axis, positions in (
        (plot.xaxis, ax.xaxis, x_ticks),
        (plot.yaxis, ax.yaxis, y_ticks),
    ):
        names = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
        by_position = dict(zip(positions.tolist(), names, strict=True))
        bokeh_axis.ticker, bokeh_axis.formatter = drawing.named_ticks(by_position)

    colours = Colours(
        section.colouring, section.quantity, scales.label(section.quantity, width=200)
    )
    # Each pixel takes the value of the nearest cast and the nearest row.
    casts = nearest(cast_x, (np.arange(_WIDTH) + 0.5) / _WIDTH)
    upward = np.argsort(row_y)
    rows = upward[nearest(row_y[upward], (np.arange(_HEIGHT) + 0.5) / _HEIGHT)]
    pixels = np.ix_(rows, casts)
    Image(plot, colours).show(section.picture[pixels], layout.is_land()[pixels], (0, 1, 0, 1))
    plot.add_layout(colours.bar(height=10), "below")
    lines = [
        (name, cast_x, np.where(np.isnan(y), np.nan, axes_fractions(along, y)[1]))
        for name, y in section.lines
    ]
    add_lines(plot, lines)

    def clicked(event: events.Tap) -> None:
        """Report the column nearest the click, unless that is in a gap or outside the grid."""
        if (column := layout.track.column[nearest(cast_x, event.x)]) >= 0:
            on_click(int(column))

    plot.on_event(events.Tap, clicked)
    return plot
