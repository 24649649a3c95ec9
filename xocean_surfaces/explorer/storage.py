"""Opening files as work, and saving work or its figure."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import xarray as xr

from .. import files, sample
from ..calc.density import labels
from ..errors import OceanError
from ..plot.saved_results import is_result
from . import pictures
from .computed import Computed
from .session import Session
from .steps import Opened
from .work import Data, Stored, Surfaces, View, Work

# The attribute of a saved session. Its groups are "input", and "initial" if it was optimised.
_RECIPE = "xocean_surfaces_explorer"
_PICTURES = ".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff"


def of_sample(name: str, settings: Mapping[str, Any] | None = None) -> Work:
    opened = Opened("ds", getattr(sample, name)(), f"xs.sample.{name}()")
    title = f"the {name.replace('levitus', 'Levitus')} sample"
    return Work(Data(opened, title, (), settings or {}))


def of_dataset(ds: xr.Dataset) -> Work:
    """A notebook's dataset. The files that it was read from are not to be replaced."""
    if is_result(ds):
        return Work(None, Stored(Opened("result", ds), Path("your dataset")))
    encodings = ds.encoding, *(variable.encoding for variable in ds.variables.values())
    sources = {Path(encoding["source"]).resolve() for encoding in encodings if "source" in encoding}
    return Work(Data(Opened("ds", ds), "your dataset", tuple(filter(Path.exists, sources))))


def of_files(names: Sequence[str], settings: Mapping[str, Any]) -> Work:
    """Data, a saved session, or any saved result with or without its data."""
    paths = files.matching(names)
    results = [path for path in paths if _holds_result(path)]
    others = [path for path in paths if path not in results]
    if not results:
        return Work(_data(paths, settings))
    if len(results) > 1:
        raise OceanError("Open one saved result at a time.")
    opened = _opened("result", results)
    if _RECIPE in opened.value.attrs:
        opened.value.close()
        return _of_session(results[0])
    origin = files.origin_of(opened.value, results[0])
    inputs = others or origin.inputs
    data = _data(inputs, origin.settings | dict(settings)) if inputs else None
    options = dict(origin.options)
    view = View(shows="surfaces", crossing=options.pop("crossing", None), **origin.diagnostics)
    surfaces = _surfaces_of(opened, options)
    if surfaces:
        density = surfaces.density
        if labels.is_built_in(density) or (data and density in data.opened.value):
            view = replace(view, density=density)
    if data:
        data = replace(data, paths=(*data.paths, results[0]))
    return Work(data, Stored(opened, results[0]), surfaces, view)


def _opened(name: str, paths: Sequence[Path]) -> Opened:
    names = [str(path) for path in paths]
    return Opened(name, files.open_files(names), f"xs.open_files({names!r})")


def _data(paths: Sequence[Path], settings: Mapping[str, Any]) -> Data:
    title = ", ".join(path.name for path in paths)
    return Data(_opened("ds", paths), title, tuple(paths), dict(settings))


def _holds_result(path: Path) -> bool:
    with files.open_files([path]) as ds:
        return _RECIPE in ds.attrs or is_result(ds)


def _surfaces_of(opened: Opened, options: Mapping[str, Any]) -> Surfaces | None:
    """The surfaces of a stored result, or None if it has none.

    If the result has their pressures, a new computation uses those and does not find them again.
    """
    ds = opened.value
    if "surface" not in ds.coords or "overturning" in ds:
        return None
    density = str(ds["surface"].attrs.get("defined_by", ""))
    is_omega = ds["surface"].attrs.get("surface_type") == "omega" or "converged" in ds.variables
    values = tuple(ds["surface"].values.ravel().tolist())
    return Surfaces(
        density, values, dict(options) if is_omega else None, opened if "pressure" in ds else None
    )


def _of_session(path: Path) -> Work:
    """Open a saved session. It is read into memory, so that its file can be overwritten."""

    def loaded(name: str, **group: Any) -> Opened:
        words = "".join(f", {key}={value!r}" for key, value in group.items())
        ds = xr.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4", **group)
        return Opened(name, ds, f"xr.load_dataset({str(path)!r}{words})")

    result = loaded("result")
    recipe = json.loads(result.value.attrs[_RECIPE])
    data = Data(
        loaded("ds", group="input"), f"the data in {path.name}", (), recipe.get("settings", {})
    )
    saved = recipe.get("view") or {"density": recipe["density"], **recipe["diagnostics"]}
    view = replace(View(shows="surfaces"), **saved)
    view = replace(view, snapshots=tuple(view.snapshots))
    surfaces = _surfaces_of(result, recipe["options"])
    assert surfaces
    surfaces = replace(surfaces, density=recipe["density"], given=None)
    initial = loaded("initial", group="initial") if recipe.get("has_initial") else None
    is_stored = view.shows == "surfaces" and view.variable in result.value
    return Work(data, Stored(result, path, initial) if is_stored else None, surfaces, view)


def save(session: Session, name: str, *, overwrite: bool) -> Path:
    """Write the figure, the toolbox's structure, or the surfaces with their data and the view."""
    subject = session.subject()
    work = session.current
    path = session.folder / Path(name).expanduser()
    suffix = path.suffix.lower()
    if suffix not in (*_PICTURES, ".nc", ".zarr", ".mat") or not name:
        raise OceanError(
            "End the name in .nc to save the work, in .mat for MATLAB, or in .png, .pdf or .svg to "
            "save the figure."
        )
    files.require_apart(path, [source for source in session.input_files if source.exists()])
    if path.exists() and not overwrite:
        raise OceanError(f"{name!r} exists. Choose another name, or tick “Overwrite”.")
    if suffix in _PICTURES:
        figure = pictures.figure_of(subject.picture(), session.memory)
        with files.atomic_write(path, overwrite=overwrite) as draft:
            figure.savefig(draft, format=suffix[1:], dpi=200)
        return path
    if not isinstance(subject, Computed):
        raise OceanError(
            "A stored result is saved already. To save its figure, end the name in .png."
        )
    if work.surfaces is None:
        raise OceanError("There is nothing to save yet. Find a surface first.")
    snapshot = session.memory.value(subject.snapshot)
    stages = [session.memory.value(step) for step in subject.stages.values()]
    if suffix == ".mat":
        options: dict[str, Any] = {"diffusivity": work.view.diffusivity, "p_ref": work.view.p_ref}
        files.save_mat(path, snapshot, *stages, overwrite=overwrite, **options)
        return path
    recipe = {
        "density": work.surfaces.density,
        "options": work.surfaces.options or {},
        "view": asdict(work.view),
        "settings": subject.data.settings,
        "has_initial": len(stages) > 1,
    }
    result = stages[-1].assign(initial_pressure=stages[0]["pressure"].variable)
    with files.sole_writer(path):
        files.save(
            result.assign_attrs({_RECIPE: json.dumps(recipe)}),
            path,
            title="Surfaces from the explorer",
            command="xocean-surfaces explore",
            overwrite=overwrite,
            groups={"input": snapshot} | ({"initial": stages[0]} if len(stages) > 1 else {}),
        )
    return path
