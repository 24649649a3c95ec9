"""The lines of Python that make what the explorer shows, and the figure that they draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from . import subjects
from .session import Data, Session, View

MODEL_SAMPLE = "ds = xs.sample.model()"


def opening(paths: Sequence[Path]) -> str:
    names = [str(path) for path in paths]
    if len(names) > 1:
        joining = "data_vars='minimal', coords='minimal', compat='override'"
        return f"ds = xr.open_mfdataset({names!r}, {joining})"
    if not names:
        return "ds = xs.sample.levitus()"
    if paths[0].suffix.lower() == ".mat":
        return f"ds = xs.open_mat({names[0]!r})"
    return f"ds = xr.open_dataset({names[0]!r}, decode_times=False)"


def lines(session: Session) -> str:
    data, surfaces, view = session.data, session.surfaces, session.view
    if data is None:
        return ""
    found = ["import matplotlib.pyplot as plt", "import numpy as np", "import xarray as xr"]
    found += ["import xocean_surfaces as xs", "", data.opening]
    found += [f"ds = ds.neutral.configure({_keywords(data.settings)})"] * bool(data.settings)
    found += ["ds = ds.neutral.profiles()"] * data.needs_arranging
    found += [f"ds = ds.isel({data.indices!r})"] * bool(data.indices)
    found += _total(data, view) if view.shows in subjects.TOTALS else []
    if surfaces and view.shows == "surfaces":
        given = f"{surfaces.density!r}, {surfaces.values[view.surface]!r}"
        given += f", crossing={view.crossing!r}" if view.crossing else ""
        found.append(f"initial = ds.neutral.surface({given})")
        if surfaces.optimized is not None:
            found.append(f"optimised = ds.neutral.optimize(initial, {_keywords(surfaces.options)})")
        used = _keywords({"diffusivity": view.diffusivity, "p_ref": view.p_ref})
        found += [f"{name} = ds.neutral.analyze({name}, {used})" for name in surfaces.stages]
    elif surfaces and view.shows == "layers":
        edges = repr(subjects.layer_edges(surfaces, view.surface)).replace("inf", "np.inf")
        found.append(f"layers = ds.neutral.layers({surfaces.density!r}, {edges})")
    method, names, options = _plot(session, data)
    call = ", ".join(filter(None, [*names, _keywords(options)]))
    found += [f"ds.neutral.plot.{method}({call}).savefig('figure.png')", "plt.show()"]
    return "\n".join(found)


def _total(data: Data, view: View) -> list[str]:
    words = [repr(view.density), "edges", _keywords(subjects.options_of_total(view))]
    if view.basin:
        words.append(
            f"regions={{{view.basin!r}: ds.neutral.basins() == {subjects.BASINS[view.basin]}}}"
        )
    if view.snapshots and view.shows == "budget":
        words.append(f"snapshots=xr.open_mfdataset({list(view.snapshots)!r})")
    call = f"{view.shows} = ds.neutral.{view.shows}({', '.join(filter(None, words))})"
    return [f"edges = {subjects.edges_of_total(data, view)}", call]


def figure(session: Session, data: Data) -> Figure:
    """What `lines` draws, from the results that the session has already."""
    surfaces, view = session.surfaces, session.view
    stages = surfaces.stages if surfaces else {}
    known: dict[str, Any] = {k: v.isel(surface=view.surface) for k, v in stages.items()}
    method, names, options = _plot(session, data)
    if view.shows in subjects.TOTALS:
        known = {view.shows: subjects.total(data, view)}
    elif surfaces and view.shows == "layers":
        known = {"layers": subjects.layers(data, surfaces, view.surface)}
    drawn = Figure(figsize=(11, 4.9), layout="constrained")
    arguments = [known[name] for name in names if name in known]
    if method == "section":
        options["surfaces"] = {name: one for name, one in known.items() if "pressure" in one}
    getattr(data.snapshot.neutral.plot, method)(*arguments, **options, figure=drawn)
    return drawn


def _plot(session: Session, data: Data) -> tuple[str, list[str], dict[str, Any]]:
    """The plot's method, the arguments that name results, and its other arguments."""
    surfaces, view = session.surfaces, session.view
    limits = {"limits": tuple(view.limits)} if view.limits else {}
    colours = limits | ({} if view.scale == "auto" else {"scale": view.scale})
    if view.shows in subjects.TOTALS:
        return (
            view.shows,
            [view.shows],
            {"y": view.y} | limits if view.shows == "overturning" else {},
        )
    if subjects.is_section(data) and subjects.fills_section(data, view):
        named = ", ".join(f"{name!r}: {name}" for name in (surfaces.stages if surfaces else ()))
        return "section", [f"surfaces={{{named}}}"], {"variable": view.variable} | colours
    if surfaces is None or data.geography is None:
        return "distribution", [], {"density": view.density}
    if view.shows == "layers":
        return "map", ["layers"], {"variable": "thickness"} | colours
    method = "map" if surfaces.optimized is None else "compare"
    return method, list(surfaces.stages), {"variable": view.variable} | colours


def _keywords(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in options.items())
