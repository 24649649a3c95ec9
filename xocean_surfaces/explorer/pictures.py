"""A step's figure: for a file, or for the page, where maps and sections can be zoomed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh import events, layouts, models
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

_DESCRIBE: dict[str, Callable[..., Any]] = {
    "map": plain_maps.of_one,
    "compare": plain_maps.of_two,
    "section": sections.describe,
}
_SIZES = {"map": (11, 5.2), "compare": (11, 4), "cast": (10, 3.6), "distribution": (8, 3)}  # inches
_WIDTH, _HEIGHT = 720, 320  # pixels of a section
_WIDE: Any = {"sizing_mode": "stretch_width"}


def figure_of(step: Call, memory: Memory, size: tuple[float, float] | None = None) -> Figure:
    method = step.method.rpartition(".")[2]
    layout: Any = "compressed" if method in ("map", "compare") else "constrained"
    drawn = Figure(figsize=size or _SIZES.get(method, (10, 4.6)), layout=layout)
    return memory.prepared(step)(figure=drawn)


def draw(subject: Subject, focus: Focus) -> list[Any]:
    """The pictures of the view, from the top of the page down."""
    memory = subject.memory
    computed = subject if isinstance(subject, Computed) else None
    if computed and computed.view.shows in ("surfaces", "layers"):
        computed.require_some_surface()
    step = subject.picture()
    cast = layouts.row(**_WIDE)

    def show_cast(column: int) -> None:
        if computed and not (computed.surfaces and computed.surfaces.given):
            is_column = computed.view.shows == "column"
            last = computed.view.column if is_column else computed.view.density
            focus.column = column
            cast.children = [
                _still(computed.cast(column, ["temperature", "salinity", last]), memory, "cast")
            ]

    describe = _DESCRIBE.get(step.method.rpartition(".")[2])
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


def _overview(subject: Subject, main: Call) -> list[Any]:
    """Where the surfaces lie among the densities, and how their optimisation went."""
    steps = {}
    if isinstance(subject, Computed):
        if subject.view.shows not in ("surfaces", "layers") or main.method.endswith("distribution"):
            return []
        steps["histogram"] = subject.distribution()
        last = [*subject.bare_stages.values()][-1]
    else:
        last = subject.result
    if "error_history" in subject.memory.value(last):
        steps["record"] = last.then("figure", "neutral.plot.convergence")
    stills = [_still(step, subject.memory, name, (6, 2.4)) for name, step in steps.items()]
    return [layouts.row(stills, **_WIDE)] if stills else []


def _still(step: Call, memory: Memory, name: str, size: tuple[float, float] | None = None) -> Any:
    def as_html() -> str:
        return drawing.as_html(figure_of(step, memory, size))

    text = memory.kept(("picture", step.key, size), as_html)
    return models.Div(text=text, disable_math=True, name=name, **_WIDE)


def _section(section: sections.Section, on_click: Callable[[int], None]) -> Any:
    """Matplotlib lays out the axes. Here, each runs from 0 to 1."""
    layout, along = section.layout, section.layout.track.along
    ax = Figure().subplots()
    ax.set_xlim(along[0], along[-1])
    layout.name_axis(ax)
    layout.track.name_axis(ax.xaxis)
    to_share = ax.transScale + ax.transLimits

    def shares(x: Any, y: Any) -> np.ndarray:
        return to_share.transform(np.column_stack(np.broadcast_arrays(x, y))).T

    across, up = shares(along, layout.rows[0])[0], shares(along[0], layout.rows)[1]
    texts = section.title, ax.get_xlabel(), ax.get_ylabel()
    plot = figure(*texts, x_range=(0, 1), y_range=(0, 1), height=400, name="section")
    for number, (ours, theirs) in enumerate(((plot.xaxis, ax.xaxis), (plot.yaxis, ax.yaxis))):
        ticks = theirs.get_majorticklocs()
        at = shares(ticks, layout.rows[0]) if number == 0 else shares(along[0], ticks)
        names = theirs.get_major_formatter().format_ticks(list(ticks))
        ours.ticker, ours.formatter = drawing.named_ticks(
            dict(zip(at[number].tolist(), names, strict=True))
        )

    colours = Colours(section.colouring, section.quantity, scales.label(section.quantity, 200))
    casts = nearest(across, (np.arange(_WIDTH) + 0.5) / _WIDTH)
    upward = np.argsort(up)
    rows = upward[nearest(up[upward], (np.arange(_HEIGHT) + 0.5) / _HEIGHT)]
    pixels = np.ix_(rows, casts)
    Image(plot, colours).show(section.picture[pixels], layout.is_land()[pixels], (0, 1, 0, 1))
    plot.add_layout(colours.bar(height=10), "below")
    add_lines(
        plot,
        [
            (name, across, np.where(np.isnan(y), np.nan, shares(along, y)[1]))
            for name, y in section.lines
        ],
    )

    def clicked(at: Any) -> None:
        if (column := layout.track.column[nearest(across, at.x)]) >= 0:
            on_click(int(column))

    plot.on_event(events.Tap, clicked)
    return plot
