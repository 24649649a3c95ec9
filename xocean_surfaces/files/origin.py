"""Recording in a result which files it came from, and how they were read."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

_KEY, _OPTIONS = "xocean_surfaces_origin", "xocean_surfaces_options"


class Origin(NamedTuple):
    """``inputs`` is empty unless all of them can still be found.

    ``options`` are those with which the surfaces were found and optimised.
    """

    inputs: list[Path]
    settings: dict[str, Any]
    diagnostics: dict[str, Any]
    options: dict[str, Any]


def with_origin(
    ds: xr.Dataset,
    output: Path,
    inputs: Sequence[Path],
    settings: Mapping[str, Any],
    diagnostics: Mapping[str, Any],
    options: Mapping[str, Any],
) -> xr.Dataset:
    """The inputs are named only if they are within the output's folder, and from there.

    So all can be moved together, and the result tells nothing of the user's other folders.
    """
    folder = output.expanduser().resolve().parent
    are_within = all(path.is_relative_to(folder) for path in inputs)
    names = [path.relative_to(folder).as_posix() for path in inputs if are_within]
    return ds.assign_attrs(
        {_KEY: json.dumps([names, settings, diagnostics]), _OPTIONS: json.dumps(options)}
    )


def origin_of(ds: xr.Dataset, path: Path) -> Origin:
    names, settings, diagnostics = json.loads(ds.attrs.get(_KEY, "[[], {}, {}]"))
    inputs = [(path.parent / name).resolve() for name in names]
    return Origin(
        inputs if all(map(Path.exists, inputs)) else [],
        settings,
        diagnostics,
        json.loads(ds.attrs.get(_OPTIONS, "{}")),
    )
