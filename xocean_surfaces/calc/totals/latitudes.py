"""The latitudes of an overturning: those that are asked for, and those of the faces."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...core.checks import listed
from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.totals import lines
from ...ocean import Domain
from . import model_flow


def of_faces(domain: Domain, on_lines: lines.Latitudes) -> Floats:
    """The mean latitude of each line's faces, weighted by their widths. Land's faces count too."""
    faces = model_flow.faces_of(domain)
    chosen, _, numbers = on_lines.select(faces)
    ends = faces.points.y[faces.ends[:, chosen]]
    latitude = ends.mean(axis=0)
    if domain.grid.has_level_rows:  # on a stretched grid, a face is not midway between its cells
        stated = np.append(rows(domain), np.inf)
        next_row = stated[np.searchsorted(stated, ends.min(axis=0))]
        latitude = np.where(next_row < ends.max(axis=0), next_row, latitude)

    def over_lines(values: Floats) -> Floats:
        first, beyond = (np.bincount(n, values, on_lines.count + 1) for n in numbers.T)
        return (first - beyond).cumsum()[:-1]

    width = np.nan_to_num(faces.width[chosen])
    has_faces = over_lines(np.ones(chosen.size)) > 0
    return (over_lines(width * latitude) / np.where(has_faces, over_lines(width), np.nan)).round(8)


def rows(domain: Domain) -> Floats:
    """The rows of faces, if they have latitudes of their own; else whole degrees."""
    grid = domain.grid
    if grid.section:
        row = model_flow.row_of_faces(domain)
        return np.array([np.nanmean(grid.y.values) if row is None else row])
    if not grid.has_level_rows:
        nominal = model_flow.latitudes_of_v(domain) if len(grid.dims) == 2 else np.empty(0)
        between_rows = np.unique(nominal)[-domain.whole.ds.sizes[grid.dims[0]] : -1]
        return between_rows if between_rows.size else np.arange(-89.0, 90)
    centres = np.unique(grid.y.values)
    of_v = model_flow.latitudes_of_v(domain) if grid.spherical else np.empty(0)
    of_v = np.unique(of_v[(of_v > centres[0]) & (of_v < centres[-1])])
    if of_v.size == centres.size - 1 and ((centres[:-1] < of_v) & (of_v < centres[1:])).all():
        return of_v
    return (centres[:-1] + centres[1:]) / 2


def checked(domain: Domain, latitudes: ArrayLike) -> Floats:
    values = np.atleast_1d(listed("latitudes", latitudes).values)
    if domain.grid.spherical and abs(values).max() > 90:
        raise OceanError(f"latitudes must be from -90 to 90, not {latitudes!r}.")
    return values
