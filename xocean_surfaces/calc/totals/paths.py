"""The paths that a user gives, and the faces that they cross.

A path is a list of points (longitude, latitude), which are joined by straight legs. Its faces are
those between two cells whose centres lie on either side of it. Several paths are given as a dict,
and lie along the result's dimension ``section``. A grid is itself a section if it is a single row
of columns, and each column then counts as one face.
"""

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
    """The faces that the paths cross.

    ``crossings`` lists them, one path after another, with where each is crossed. Each row of
    ``table`` has one path's indices into ``crossings``, padded with -1. ``names`` is None for a
    single path that was not given in a dict. ``is_beside`` marks the grid's columns on either side
    of the faces.
    """

    crossings: lines.Crossings
    table: Ints
    names: list[str] | None
    is_beside: Bools

    @property
    def sizes(self) -> dict[Hashable, int]:
        """The number of paths, and the most faces that any of them has, by dimension."""
        return dict(zip((SECTION, FACE), self.table.shape, strict=True))

    def coords(self, *, spherical: bool) -> dict[str, xr.Variable]:
        """The coordinates that say where each face is crossed, with NaN past the end of a path.

        They are the distance along the path and, on a ``spherical`` grid, the longitude and the
        latitude. A single unnamed path has no dimension ``section``.
        """
        positions = {"distance": self.crossings.distance}
        if spherical:
            positions |= {"path_lon": self.crossings.x, "path_lat": self.crossings.y}
        # The table's padding of -1 picks the NaN that is appended.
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
    """Whether each path crosses water, at each time step.

    ``area`` is that of each path's wet faces, shaped (..., path). A path that is dry at all times
    raises an error if ``strict``, and otherwise gives a warning. The message has the path's name,
    unless ``names`` is None.
    """
    has_water = area > 0
    ever_has_water = has_water.reshape(-1, area.shape[-1]).any(axis=0)
    for path in np.flatnonzero(~ever_has_water):
        error = _dry_path(names[path] if names else None)
        if strict:
            raise error
        warn(*error.parts)  # the same message
    return has_water


def parse(domain: Domain, given: PathsLike) -> Paths:
    """Find the faces that one path, or a dict of paths, crosses.

    A path of None stands for the whole of a grid that is a section. It is an error if a path
    crosses no face. This computes the grid's positions if they are lazy.
    """
    all_faces = model_flow.faces_of(domain)
    named = dict(given) if isinstance(given, Mapping) and given else None
    if named:
        require_distinct(named)
        results.require_free(domain, SECTION)  # the dataset must not have such a dimension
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
    starts = counts.cumsum() - counts  # where each path begins, once they are joined end to end
    table = np.where(numbers < counts[:, None], starts[:, None] + numbers, -1)
    # Each field of the crossings is an array, and is concatenated over the paths.
    joined = lines.Crossings(*(np.concatenate(part) for part in zip(*crossed, strict=True)))
    is_beside = np.zeros(all_faces.graph.node.size, bool)  # one for each column of the grid
    is_beside[all_faces.cells[:, joined.faces]] = True
    return Paths(joined, table, [str(name) for name in named] if named else None, is_beside)


def _whole_section(all_faces: face_list.FaceList) -> lines.Crossings:
    """The crossings of a path that runs along the whole of a section, in the order of its columns.

    Each face is crossed at its middle, and its flow is counted in the face's own direction.
    """
    order = np.argsort(all_faces.cells[0])
    width = all_faces.width[order]
    places = all_faces.places(order)  # a point on either side of each face, shaped (2, face)
    x, y = (values.mean(axis=0) for values in (places.x, places.y))
    distance = np.cumsum(width) - width / 2
    return lines.Crossings(faces=order, sign=np.ones(order.size), x=x, y=y, distance=distance)


def _checked(domain: Domain, path: Any) -> Floats:
    """The corners of a path, shaped (point, 2), in the grid's units: degrees, or metres on a plane.

    There must be two or more, all finite. On a sphere, no latitude may exceed 90°, and no leg may
    span 180° of longitude, since a leg goes the shorter way round.
    """
    try:
        corners = np.array(path, float)
    except (TypeError, ValueError):
        corners = np.empty(0)  # fails the test below
    limit = 90 if domain.grid.spherical else np.inf
    is_path = corners.shape[1:] == (2,) and len(corners) > 1 and np.isfinite(corners).all()
    if not is_path or abs(corners[:, 1]).max() > limit:
        raise OceanError(
            "path must be two or more points (longitude, latitude), such as "
            f"[(-68, -54), (-60, -65)], or a dict of such paths; not {reprlib.repr(path)}."
        )
    within_limit("points of a path", len(corners))
    eastward_span = np.diff(corners[:, 0]) % 360
    half_turns = np.flatnonzero(abs(eastward_span - 180) < 1e-6)  # 180°, to within rounding
    if domain.grid.spherical and half_turns.size:
        raise OceanError(
            f"The leg from {tuple(corners[half_turns[0]].tolist())} spans 180° of longitude, so it "
            "could go east or west. Add a point between its ends."
        )
    return np.stack(domain.grid.place(*corners.T), axis=1)


def _dry_path(name: object) -> OceanError:
    """The error for a path that crosses no water. ``name`` is None if the path has none."""
    subject = f"The path {name!r}" if name else "The path"
    return OceanError(
        f"{subject} crosses no water: it lies on land or outside the grid, or is shorter than a "
        "cell. Its points are (longitude, latitude), in that order."
    )
