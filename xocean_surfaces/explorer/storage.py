"""Opening files in a session, and saving its results or its figure."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import xarray as xr

from .. import files, sample
from ..calc.density import labels
from ..core.metadata import FORMAT_KEY
from ..errors import OceanError
from ..plot.saved_results import is_result
from . import script
from .session import Data, Session, Stored, View, restored, stored_at_step

_RECIPE = "xocean_surfaces_explorer"  # an attribute of a saved session, which has the group "input"
_PICTURES = ".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff"


def data_of(paths: Sequence[Path], settings: Mapping[str, Any]) -> Data:
    ds = files.open_files([str(path) for path in paths]) if paths else sample.levitus()
    return Data(ds, script.opening(paths), tuple(paths), dict(settings))


def model_sample() -> Data:
    return Data(sample.model(), script.MODEL_SAMPLE)


def open_files(session: Session, names: Sequence[str], settings: Mapping[str, Any]) -> None:
    """Open data, a saved session, or the command line's surfaces. No name opens Levitus."""
    paths = files.matching(names)
    results = [path for path in paths if _holds_surfaces(path)]
    others = [path for path in paths if path not in results]
    if not results:
        session.read(data_of(paths, settings))
        return
    if results[1:]:
        raise OceanError("Open one file of surfaces at a time.")
    lazy = files.open_files([str(results[0])])
    if _RECIPE in lazy.attrs:
        with lazy:
            _reopen(session, results[0], lazy.load())
        return
    origin = files.origin_of(lazy, results[0])
    if others or origin.inputs:
        data = data_of(others or origin.inputs, origin.settings | dict(settings))
    elif session.wanted.opening != script.opening([]):
        data = session.wanted
    else:
        raise OceanError("These are surfaces. Open them together with the data that they are of.")
    density, options = str(lazy["surface"].attrs.get("defined_by", "")), dict(origin.options)
    if not (labels.is_built_in(density) or density in data.ds):
        raise OceanError(f"These surfaces are of {density or 'nothing'!r}, which the data lack.")
    view = View(density, crossing=options.pop("crossing", None), **origin.diagnostics)
    stored = Stored(lazy, density, options, data.settings)
    data = _cut_like(replace(data, paths=(*data.paths, results[0]), stored=stored), lazy)
    session.adopt(data, stored_at_step(data, view), view)


def _cut_like(data: Data, saved: xr.Dataset) -> Data:
    """The data at the times and places of saved surfaces, and at the first of their steps."""
    ds, cuts = data.ds, {}
    for dim in (dim for dim in saved.dims if dim in ds.dims and dim != "surface"):
        if (
            dim in ds.indexes
            and dim in saved.indexes
            and not ds.indexes[dim].equals(saved.indexes[dim])
        ):
            cuts[dim] = ds.indexes[dim].get_indexer(saved.indexes[dim]).tolist()
        if -1 in cuts.get(dim, ()) or (dim not in cuts and ds.sizes[dim] != saved.sizes[dim]):
            raise OceanError(f"These surfaces do not match the data along {dim!r}.")
    opening = data.opening + f"\nds = ds.isel({cuts!r})" * bool(cuts)
    return replace(data, ds=ds.isel(cuts), opening=opening, step={})


def _holds_surfaces(path: Path) -> bool:
    with files.open_files([str(path)]) as ds:
        if FORMAT_KEY in ds.attrs and "surface" in ds.coords and "overturning" not in ds:
            return True
        if is_result(ds):
            raise OceanError(
                f"{path.name!r} is a result, with no surfaces. Open the data that it came from; or "
                "draw it in Python, with xr.open_dataset(...).neutral.plot."
            )
        return False


def _reopen(session: Session, path: Path, saved: xr.Dataset) -> None:
    recipe = json.loads(saved.attrs[_RECIPE])
    ds = xr.load_dataset(path, group="input", engine="zarr" if path.is_dir() else "netcdf4")
    opening = f"ds = xr.open_dataset({str(path)!r}, group='input')"
    data = Data(ds, opening, (path,), recipe.get("settings", {}), is_saved_session=True)
    view = View(**recipe.get("view") or {"density": recipe["density"], **recipe["diagnostics"]})
    view = replace(view, snapshots=tuple(view.snapshots))
    session.adopt(data, restored(data, view, recipe["density"], saved, recipe["options"]), view)


def save(session: Session, name: str, *, overwrite: bool) -> Path:
    """Write the figure if the name is a picture's, or else the surfaces, data and view."""
    data, surfaces, view = session.settled(), session.surfaces, session.view
    path = session.folder / Path(name).expanduser()
    if path.suffix.lower() not in (*_PICTURES, ".nc", ".zarr") or not name:
        raise OceanError(
            "End the name in .nc to save the work, or in .png, .pdf or .svg to save the figure."
        )
    files.require_apart(path, _sources(data))
    if path.exists() and not overwrite:
        raise OceanError(f"{name!r} exists. Choose another name, or tick Overwrite.")
    if path.suffix.lower() in _PICTURES:
        figure = script.figure(session, data)
        with files.atomic_write(path, overwrite=overwrite) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower(), dpi=200)
        return path
    if surfaces is None:
        raise OceanError("There is nothing to save yet. Find a surface first.")
    if "pressure" not in list(surfaces.stages.values())[-1]:
        raise OceanError("The stored result has no pressure. Optimise again, and then save.")
    recipe = {"density": surfaces.density, "options": surfaces.options, "view": asdict(view)}
    result = list(surfaces.stages.values())[-1].assign(
        initial_pressure=surfaces.initial["pressure"]
    )
    with files.sole_writer(path):
        files.save(
            result.assign_attrs({_RECIPE: json.dumps(recipe | {"settings": data.settings})}),
            path,
            title="Surfaces from the explorer",
            command="xocean-surfaces explore",
            overwrite=overwrite,
            groups={"input": data.snapshot},
        )
    return path


def _sources(data: Data) -> list[Path]:
    """The files that the data come from. A saved session is held in memory, and may be replaced."""
    if data.is_saved_session:
        return []
    encodings = data.ds.encoding, *(variable.encoding for variable in data.ds.variables.values())
    stated = {encoding["source"] for encoding in encodings if "source" in encoding}
    return [*data.paths, *(Path(name).resolve() for name in stated if Path(name).exists())]
