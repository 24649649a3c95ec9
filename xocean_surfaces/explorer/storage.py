"""Opening files as work, and saving work or its figure.

`Work` is all that the user has chosen: the `Data`, a `Stored` result, the `Surfaces` and the
`View`. A result is a Dataset that this package returned. A saved session is a file that the
explorer wrote: a result, with its input data and a recipe, which is the user's choices as JSON.
`Opened` is an open dataset, with its variable's name and the expression that opens it in the Python
script that the page shows. Settings are keywords of ``ds.neutral.configure``.
"""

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
    """Return the work that opens the sample "levitus" or "model", with any settings."""
    opened = Opened("ds", getattr(sample, name)(), f"xs.sample.{name}()")
    title = f"the {name.replace('levitus', 'Levitus')} sample"
    return Work(Data(opened, title, (), settings or {}))


def of_dataset(ds: xr.Dataset) -> Work:
    """Return the work that opens a notebook's dataset, which may be data or a result.

    The files that data were read from are recorded, so that saving does not replace them.
    """
    if is_result(ds):
        # There is no file, so the path only gives the page a name to show.
        return Work(None, Stored(Opened("result", ds), Path("your dataset")))
    encodings = ds.encoding, *(variable.encoding for variable in ds.variables.values())
    sources = {Path(encoding["source"]).resolve() for encoding in encodings if "source" in encoding}
    return Work(Data(Opened("ds", ds), "your dataset", tuple(filter(Path.exists, sources))))


def of_files(names: Sequence[str], settings: Mapping[str, Any]) -> Work:
    """Return the work that opens the files with these names or patterns.

    They may be data, a saved session, or any saved result with or without its data. ``settings``
    override those that a result recorded. A saved session keeps its own.
    """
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
    # A result records its input files, its settings, and the options that it was computed with.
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
    if data:  # saving must not replace the result's file either
        data = replace(data, paths=(*data.paths, results[0]))
    return Work(data, Stored(opened, results[0]), surfaces, view)


def _opened(name: str, paths: Sequence[Path]) -> Opened:
    """Open the files as one dataset, which the script calls ``name``."""
    names = [str(path) for path in paths]
    return Opened(name, files.open_files(names), f"xs.open_files({names!r})")


def _data(paths: Sequence[Path], settings: Mapping[str, Any]) -> Data:
    """Open the files as data, with their names as the title."""
    title = ", ".join(path.name for path in paths)
    return Data(_opened("ds", paths), title, tuple(paths), dict(settings))


def _holds_result(path: Path) -> bool:
    """Whether the file is a saved session or another result, and not input data."""
    with files.open_files([path]) as ds:
        return _RECIPE in ds.attrs or is_result(ds)


def _surfaces_of(opened: Opened, options: Mapping[str, Any]) -> Surfaces | None:
    """The surfaces of a stored result, or None if it has none.

    If the result has their pressures, a new computation uses those and does not find them again.

    ``options`` are those of the optimisation, and are kept only if the surfaces were optimised.
    """
    ds = opened.value
    # An overturning has a coordinate ``surface`` too, but that holds the edges of its classes.
    if "surface" not in ds.coords or "overturning" in ds:
        return None
    density = str(ds["surface"].attrs.get("defined_by", ""))
    is_omega = ds["surface"].attrs.get("surface_type") == "omega" or "converged" in ds.variables
    values = tuple(ds["surface"].values.ravel().tolist())
    given = opened if "pressure" in ds else None
    return Surfaces(density, values, dict(options) if is_omega else None, given)


def _of_session(path: Path) -> Work:
    """Open a saved session. It is read into memory, so that its file can be overwritten."""

    def loaded(name: str, **group: Any) -> Opened:
        """Load the file's root, or the group that ``group=`` names, as the script's ``name``."""
        words = "".join(f", {key}={value!r}" for key, value in group.items())
        ds = xr.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4", **group)
        return Opened(name, ds, f"xr.load_dataset({str(path)!r}{words})")

    result = loaded("result")
    recipe = json.loads(result.value.attrs[_RECIPE])
    data = Data(
        loaded("ds", group="input"), f"the data in {path.name}", (), recipe.get("settings", {})
    )
    # A recipe without a view gives only the density and the options of the diagnostics.
    saved = recipe.get("view") or {"density": recipe["density"], **recipe["diagnostics"]}
    view = replace(View(shows="surfaces"), **saved)
    view = replace(view, snapshots=tuple(view.snapshots))  # JSON made it a list
    surfaces = _surfaces_of(result, recipe["options"])
    assert surfaces
    # The session has its data, so a new computation finds the surfaces again.
    surfaces = replace(surfaces, density=recipe["density"], given=None)
    initial = loaded("initial", group="initial") if recipe.get("has_initial") else None
    # If the file does not hold what the view shows, that is computed from the data.
    is_stored = view.shows == "surfaces" and view.variable in result.value
    return Work(data, Stored(result, path, initial) if is_stored else None, surfaces, view)


def save(session: Session, name: str, *, overwrite: bool) -> Path:
    """Save the session's work under ``name``, in its folder, and return the path.

    The suffix says what to write: an image format saves the figure, .mat saves the surfaces for
    MATLAB, and .nc or .zarr saves a session that can be opened again.
    """
    subject = session.subject()
    work = session.current
    path = session.folder / Path(name).expanduser()
    suffix = path.suffix.lower()
    if suffix not in (*_PICTURES, ".nc", ".zarr", ".mat") or not name:
        raise OceanError(
            "End the name in .nc to save the work, in .mat for MATLAB, or in .png, .pdf or .svg to "
            "save the figure."
        )
    # Refuse to write over an input file, even with ``overwrite``.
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
    # These are the data at the chosen time, and the surfaces with their diagnostics: as first found
    # and, if they were optimised, as that left them.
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
    with files.sole_writer(path):  # it refuses if another process is writing this file
        files.save(
            result.assign_attrs({_RECIPE: json.dumps(recipe)}),
            path,
            title="Surfaces from the explorer",
            command="xocean-surfaces explore",
            overwrite=overwrite,
            groups={"input": snapshot} | ({"initial": stages[0]} if len(stages) > 1 else {}),
        )
    return path
