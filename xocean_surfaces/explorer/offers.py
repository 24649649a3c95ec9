"""The values and choices that the controls show. Only what can be drawn is offered.

A session holds the work, which is all that the user has chosen, and the work's view is what is
looked at. Work is pending while it waits for the user to give a setting, which is a keyword of
``ds.neutral.configure``. The subject builds the pictures: it is `Computed` for data, and a
`StoredResult` for a saved result. It describes each value as a step, which ``memory.value`` runs. A
stage is the surfaces as first found, or as optimised. An `Ocean` is the dataset at the chosen time,
with its grid and tracers identified.
"""

from __future__ import annotations

import contextlib
import re
import shlex
import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..calc.density import labels
from ..calc.surfaces.isosurfaces import is_density
from ..core.metadata import attributes
from ..errors import OceanError
from ..ocean import Ocean, report
from ..plot import scales, titles
from ..reading.metadata import quality
from . import wording
from .computed import BASINS, CUTS, Computed
from .session import Session, Subject
from .stored import StoredResult
from .work import Work

# The entries of a menu, each a value and its text. They may be grouped under headings.
Options = list[tuple[str, str]] | dict[str, list[tuple[str, str]]]
FOUND = "as found"  # the entry that leaves a setting to be detected from the data
# The menus whose entries do not depend on the data, by the field of the view that each sets.
_FIXED = {
    "column": {
        "distribution": "density distribution",
        "turner_angle": "Turner angle",
        "regime": "double-diffusive regime",
        "n2": "N²",
    },
    "scale": {"auto": "to suit", "linear": "linear", "signed": "diverging", "log": "logarithmic"},
    "flow": {"": FOUND, "total": "total", "resolved": "resolved", "eddy": "eddy"},
    "net": {"": "check", "keep": "keep", "remove": "remove"},
    "missing": {"": "give NaN", "skip": "skip"},
    "basin": {"": "whole ocean"} | {name: name for name in BASINS},
    "y": {"density": "density", "depth": "depth"},
}
# The headings of the menu of properties. A variable goes under the first whose pattern fits its
# name.
_GROUPS = {
    "The water": "pressure|depth|salinity|temperature|n2|turner_angle|crossings",
    "Neutrality": "(epsilon|slope|fictitious|helicity).*",
    "Flow along the surface": "[uv](_geo)?|streamfunction",
    "Flow across the surface": "e_.*",
    "Other variables": ".*",
}
_SAMPLE = 30  # columns along each dimension, in which a density is tried


class Form(NamedTuple):
    """All that the controls show. A control of the view is hidden unless it has a value here."""

    heading: str  # says what is open
    shows: str  # the kind of view; empty for a stored result
    choices: dict[str, tuple[str, Options]]  # each menu's value and entries
    boxes: dict[str, str]  # each box's text
    steps: dict[Hashable, tuple[int, list[str]]]  # the index and entries of time, member and so on
    settings: dict[str, tuple[str, list[str]]]  # each setting's value and entries
    button_inputs: dict[str, str]  # the boxes that are read only when a button is pressed
    code: str = ""  # the Python script that draws the picture
    report: str = ""  # the HTML table of what was found in the data


def form(session: Session) -> Form:
    """What the controls should show for the session as it is now."""
    work = session.work
    pending = session.pending
    settings = _settings(pending or work)
    heading = f"Opening: {pending.data.title}" if pending and pending.data else ""
    if work is None:
        return Form(heading, "column", {}, {}, {}, settings, {})
    if pending and work.data and pending.data and pending.data.opened is work.data.opened:
        heading = ""  # the question is about the data that are open already
    subject = session.subject()
    view = work.view
    choices: dict[str, tuple[str, Options]] = {}
    code = ""
    table = ""
    with contextlib.suppress(OceanError):  # the page's message says why there is no picture
        code = subject.picture().script()
    if isinstance(subject, StoredResult):
        title = f"Stored result: {subject.stored.path.name}"
        symbol = titles.SYMBOLS.get(view.density, view.density)
        choices["density"] = view.density, [(view.density, symbol)]
        keys = _of_stored(subject, choices)
    else:
        title = f"Open: {subject.data.title}"
        if work.surfaces and work.surfaces.given:
            title += "\nA new computation on the stored surfaces"
        choices["density"] = view.density, _densities(subject)
        keys = _of_computed(subject, choices)
        table = report.table(session.memory.value(subject.configured), wording.as_controls)
    for key in _FIXED.keys() & keys:
        choices[key] = getattr(view, key), list(_FIXED[key].items())
    boxes = {
        "limits": _text(view.limits),
        "place": _text(view.place),
        "snapshots": shlex.join(Path(name).name for name in view.snapshots),
    }
    boxes = {key: text for key, text in boxes.items() if key in keys}
    boxes["diffusivity"] = _text([view.diffusivity])
    boxes["p_ref"] = _text(None if view.p_ref is None else [view.p_ref])
    steps = {dim: (subject.indices[dim], names) for dim, names in subject.steps.items()}
    heading = "\n".join(filter(None, [title, heading]))
    shows = "" if work.stored else view.shows
    return Form(
        heading, shows, choices, boxes, steps, settings, _at_a_press(work, subject), code, table
    )


def _settings(work: Work | None) -> dict[str, tuple[str, list[str]]]:
    """For each control of ``configure``, its current choice and all of its choices."""
    data = work and work.data
    variables = data.opened.value.data_vars if data else {}
    names = {str(name): name for name, values in variables.items() if values.ndim}
    settings = {}
    for key, (_, fixed) in wording.CHOICES.items():
        options = fixed or names  # a setting with no fixed choices takes the name of a variable
        value = data.settings.get(key) if data else None
        chosen = next((text for text, option in options.items() if option == value), FOUND)
        settings[key] = chosen, [FOUND, *options]
    return settings


def _of_stored(subject: StoredResult, choices: dict[str, Any]) -> list[str]:
    """Add a stored result's own menus to ``choices``, and return the keys of its other controls."""
    if subject.total:  # the result is summed by class, as an overturning or a budget is
        plot_method, _ = subject.total
        if plot_method != "overturning":
            return []
        return ["limits", "y"] if "surface_depth" in subject.ds else ["limits"]
    choices["variable"] = subject.variable, _grouped(subject.fields)
    if "surface" in subject.ds.dims:
        choices["surface"] = str(subject.view.surface), _numbered(subject.ds["surface"].values)
    return ["scale", "limits"]


def _of_computed(subject: Computed, choices: dict[str, Any]) -> list[str]:
    """Add to ``choices`` the menus whose entries depend on the data.

    Return the keys of the other controls that this view needs, which are fixed menus and boxes.
    Each key is the field of the view that the control sets.
    """
    view = subject.view
    surfaces = subject.surfaces
    if view.shows == "overturning":
        return ["flow", "net", "missing", "basin", "y", "limits"]
    if view.shows == "budget":
        return ["flow", "missing", "basin", "snapshots"]
    if view.shows == "column":
        # The cuts are the ways in which these data can be shown: as a map, a section or a cast.
        if view.column == "distribution" or not subject.cuts:
            return ["column"] if subject.cuts else []
        choices["cut"] = subject.cut, [(cut, CUTS[cut]) for cut in subject.cuts]
        if subject.cut == "map":
            choices["level"] = str(subject.level), _numbered(subject.mid_pressures)
        keys = ["column"]
        if subject.cut not in ("map", "section") and subject.geography is not None:
            keys.append("place")
        if subject.cut != "cast" and view.column != "regime":
            keys += ["scale", "limits"]
        return keys
    if surfaces is None or subject.geography is None:
        return []
    if not subject.fills_section:  # a section in colour shows all the surfaces at once
        choices["surface"] = str(view.surface), _numbered(surfaces.values)
    if view.shows == "surfaces":
        choices["variable"] = view.variable, _grouped(_properties(subject))
    return ["scale", "limits"]


def _properties(subject: Computed) -> dict[str, xr.DataArray]:
    """The variables that can be drawn on a surface: its diagnostics, and the data's own fields."""
    ocean = subject.ocean
    first_stage = next(iter(subject.stages.values()))  # every stage has the same variables
    result = subject.memory.value(first_stage)
    properties = {
        name: values for name, values in result.items() if values.dims == result["pressure"].dims
    }
    # The Turner angle is computed only if it is drawn. The menu needs just its attributes, and any
    # value that passes the test below.
    properties["turner_angle"] = xr.DataArray(0.0, attrs=attributes("turner_angle"))
    for name, values in ocean.ds.items():
        is_flag = quality.is_flag(values.variable) or quality.is_named_as_flag(str(name))
        if values.dims == ocean.dims and values.dtype.kind == "f" and not is_flag:
            properties.setdefault(name, values)
    return {
        str(name): values
        for name, values in properties.items()
        if values.dtype.kind == "f" and values.count()
    }


def _grouped(fields: Mapping[str, xr.DataArray]) -> Options:
    """The entries of the menu of properties, under the headings of `_GROUPS`."""
    groups: dict[str, list[tuple[str, str]]] = {group: [] for group in _GROUPS}
    for name, values in fields.items():
        group = next(
            heading
            for heading, pattern in _GROUPS.items()
            if re.fullmatch(pattern, name, re.DOTALL)
        )
        # The entry is the long name and the units on one line, cut off before any reference level.
        words = scales.label(values, width=200).partition(", relative to")[0]
        groups[group].append((name, f"{name}: {words}"))
    return {group: listed for group, listed in groups.items() if listed}


def _densities(subject: Computed) -> Options:
    """The menu of densities. Neutral densities are listed if a sample of columns has values."""
    ocean = subject.ocean

    def available() -> list[str]:
        """List the potential densities, the usable neutral densities, and the data's own."""
        lateral = set(ocean.dims) - {ocean.zdim}
        thinned = {dim: slice(None, None, 1 + ocean.ds.sizes[dim] // _SAMPLE) for dim in lateral}
        names = [name for name in labels.NAMES if name not in labels.GAMMAS]
        # γ^ω is too slow to try, so it is offered whenever the columns cover an area, as it needs.
        for name in (name for name in labels.GAMMAS if name != "gamma_omega"):
            with contextlib.suppress(OceanError), warnings.catch_warnings(action="ignore"):
                if labels.named(Ocean(ocean.ds.isel(thinned)), name).count():
                    names.append(name)
        if ocean.has_area:
            names.append("gamma_omega")
        for field in ocean.ds.values():
            is_on_levels = field.dims == ocean.dims and field.dtype.kind == "f"
            if is_on_levels and is_density(field) and field.count():
                names.append(str(field.name))
        return names

    # The list is cached for each time step. The current choice is always offered, and only once.
    names = subject.memory.kept(("densities", subject.snapshot.key), available)
    return [
        (name, titles.SYMBOLS.get(name, name))
        for name in dict.fromkeys([*names, subject.view.density])
    ]


def _at_a_press(work: Work, subject: Subject) -> dict[str, str]:
    """The texts of the boxes that are read only when a button is pressed."""
    options = (work.surfaces and work.surfaces.options) or {}
    values: Any = ()
    if work.surfaces and (work.stored or work.surfaces.density == work.view.density):
        values = work.surfaces.values
    elif isinstance(subject, Computed):
        density = subject.label(work.view.density)  # at every grid point
        values = [_typical(density.values)]
    return {
        "values": _text(values),
        "max_iter": _text([options.get("max_iter", 100)]),
        "pin": _text(options.get("pin")),
        "minimize": options.get("minimize", "epsilon"),
    }


def _typical(density: np.ndarray) -> float:
    """Return a round density in the middle of the water, and so below most mixed layers.

    It is the 60th percentile, with the fewest decimals that keep it between the 50th and the 75th.
    """
    low, middle, high = np.nanquantile(density, [0.5, 0.6, 0.75])
    rounded = (round(float(middle), digits) for digits in range(1, 6))
    return next((value for value in rounded if low <= value <= high), float(middle))


def _numbered(values: Any) -> Options:
    """Return menu entries whose values are the indices, and whose texts are these numbers."""
    return [(str(number), f"{value:g}") for number, value in enumerate(values)]


def _text(values: Any) -> str:
    """Return numbers or names as the text of a box, with spaces between them; "" for None."""
    return " ".join(value if isinstance(value, str) else f"{value:.10g}" for value in values or ())
