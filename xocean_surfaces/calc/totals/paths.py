"""The paths that a user gives, and the faces that they cross."""

from __future__ import annotations

import reprlib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import within_limit
from ...core.metadata import attributes
from ...errors import OceanError, warn
from ...kernels.jit import Bools, Floats, Ints
from ...kernels.totals import face_list, lines
from ...ocean import Domain, results
from ...ocean.regions import require_distinct
from . import model_flow

SECTION, FACE = "section", "path_face"
PathsLike = ArrayLike | Mapping[str, ArrayLike] | None


class Paths(NamedTuple):
    """The faces that the paths cross, one path after another.

    Each row of ``table`` has one path's indices into ``crossings``, padded with -1. ``is_beside``
    marks the grid's columns on either side of those faces.
    """

    crossings: lines.Crossings
    table: Ints
    names: list[str] | None
    is_beside: Bools

    @property
    def sizes(self) -> dict[Hashable, int]:
        return dict(zip((SECTION, FACE), self.table.shape, strict=True))

    def coords(self, *, spherical: bool) -> dict[str, xr.Variable]:
        """Where each face is crossed; NaN past the end of a path."""
        positions = {"distance": self.crossings.distance}
        if spherical:
            positions |= {"path_lon": self.crossings.x, "path_lat": self.crossings.y}
        coords = {
            name: xr.Variable(
                (SECTION, FACE), np.append(values, np.nan)[self.table], attributes(name)
            )
            for name, values in positions.items()
        }
        if self.names is None:
            return {name: values.isel({SECTION: 0}) for name, values in coords.items()}
        return coords | {SECTION: xr.Variable(SECTION, self.names, attributes(SECTION))}


def require_water(area: Floats, names: list[str] | None, *, strict: bool) -> Bools:
    """Whether each path crosses water.

    A path that is dry at all times raises an error if ``strict``, and otherwise gives a warning.
    """
    for path in np.flatnonzero(~(area > 0).reshape(-1, area.shape[-1]).any(axis=0)):
        if strict:
            raise _dry_path(names and names[path])
        warn(*_dry_path(names and names[path]).parts)
    return area > 0


def parse(domain: Domain, given: PathsLike) -> Paths:
    """Find the faces that the paths cross. This computes the positions if they are lazy.

    A path of None stands for the whole of a section.
    """
    all_faces = model_flow.faces_of(domain)
    named = dict(given) if isinstance(given, Mapping) and given else None
    if named:
        require_distinct(named)
        results.require_free(domain, SECTION)
    crossed = []
    for name, path in named.items() if named else [(None, given)]:
        is_whole = path is None and domain.grid.section
        crossed.append(
            _whole_section(all_faces)
            if is_whole
            else lines.crossings(all_faces, _checked(domain, path))
        )
        if not crossed[-1].faces.size:
            raise _dry_path(name)
    counts = np.array([crossings.faces.size for crossings in crossed])
    numbers = np.arange(counts.max())
    table = np.where(numbers < counts[:, None], (counts.cumsum() - counts)[:, None] + numbers, -1)
    joined = lines.Crossings(*(np.concatenate(part) for part in zip(*crossed, strict=True)))
    is_beside = np.zeros(all_faces.graph.node.size, bool)
    is_beside[all_faces.cells[:, joined.faces]] = True
    return Paths(joined, table, [str(name) for name in named] if named else None, is_beside)


def _whole_section(all_faces: face_list.FaceList) -> lines.Crossings:
    order = np.argsort(all_faces.cells[0])
    width = all_faces.width[order]
    places = all_faces.places(order)
    x, y = (values.mean(axis=0) for values in (places.x, places.y))
    return lines.Crossings(order, np.ones(order.size), x, y, np.cumsum(width) - width / 2)


def _checked(domain: Domain, path: Any) -> Floats:
    """The corners of a path, checked, in the grid's own units."""
    try:
        corners = np.array(path, float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    limit = 90 if domain.grid.spherical else np.inf
    is_path = corners.shape[1:] == (2,) and len(corners) > 1 and np.isfinite(corners).all()
    if not is_path or abs(corners[:, 1]).max() > limit:
        raise OceanError(
            "path must be two or more points (longitude, latitude), such as "
            f"[(-68, -54), (-60, -65)], or a dict of such paths; not {reprlib.repr(path)}."
        )
    within_limit("points of a path", len(corners))
    half_turns = np.flatnonzero(abs(np.diff(corners[:, 0]) % 360 - 180) < 1e-6)
    if domain.grid.spherical and half_turns.size:
        raise OceanError(
            f"The leg from {tuple(corners[half_turns[0]].tolist())} spans 180° of longitude, so it "
            "could go east or west. Add a point between its ends."
        )
    return np.stack(domain.grid.place(*corners.T), axis=1)


def _dry_path(name: object) -> OceanError:
    subject = f"The path {name!r}" if name else "The path"
    return OceanError(
        f"{subject} crosses no water: it lies on land or outside the grid, or is shorter than a "
        "cell. Its points are (longitude, latitude), in that order."
    )
