"""Recording in a result which files it came from, and how they were read."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

_KEY = "xocean_surfaces_origin"
_OPTIONS = "xocean_surfaces_options"


class Origin(NamedTuple):
    """The files that a result came from, and the keywords that it was computed with.

    ``inputs`` is empty unless all of them can still be found. ``options`` are those with which the
    surfaces were found and optimised.

    ``settings`` are the keywords of ``configure``, and ``diagnostics`` are those of ``analyze``.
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
    """The result with attributes that record its `Origin`.

    The inputs are recorded only if all are within the output's folder, and by paths relative to it.
    So the files can be moved together, and the result reveals none of the user's other folders.
    """
    folder = output.expanduser().resolve().parent
    are_within = all(path.is_relative_to(folder) for path in inputs)
    names = [path.relative_to(folder).as_posix() for path in inputs] if are_within else []
    return ds.assign_attrs(
        {_KEY: json.dumps([names, settings, diagnostics]), _OPTIONS: json.dumps(options)}
    )


def origin_of(ds: xr.Dataset, path: Path) -> Origin:
    """The `Origin` recorded in a result that was opened from ``path``; empty if it has none."""
    names, settings, diagnostics = json.loads(ds.attrs.get(_KEY, "[[], {}, {}]"))
    inputs = [(path.parent / name).resolve() for name in names]
    return Origin(
        inputs if all(map(Path.exists, inputs)) else [],
        settings,
        diagnostics,
        json.loads(ds.attrs.get(_OPTIONS, "{}")),
    )
