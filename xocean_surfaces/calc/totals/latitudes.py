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
    """The mean latitude of each line's faces, weighted by width. Faces on land count too."""
    faces = model_flow.faces_of(domain)
    selected, _, line_ranges = on_lines.select(faces)
    cell_latitudes = faces.points.y[faces.ends[:, selected]]
    latitude = cell_latitudes.mean(axis=0)
    if domain.grid.has_zonal_rows:  # on a stretched grid, a face is not midway between its cells
        row_latitudes = np.append(rows(domain), np.inf)
        next_row = row_latitudes[np.searchsorted(row_latitudes, cell_latitudes.min(axis=0))]
        latitude = np.where(next_row < cell_latitudes.max(axis=0), next_row, latitude)

    def over_lines(values: Floats) -> Floats:
        """Sum over the faces of each line. A face belongs to a range of consecutive lines."""
        first, beyond = (np.bincount(line, values, on_lines.count + 1) for line in line_ranges.T)
        return (first - beyond).cumsum()[:-1]

    width = np.nan_to_num(faces.width[selected])
    has_faces = over_lines(np.ones(selected.size)) > 0
    return (over_lines(width * latitude) / np.where(has_faces, over_lines(width), np.nan)).round(8)


def rows(domain: Domain) -> Floats:
    """The default latitudes: those of the grid's rows of v faces, or else whole degrees."""
    grid = domain.grid
    if grid.section:
        row = model_flow.row_of_faces(domain)
        return np.array([np.nanmean(grid.y.values) if row is None else row])
    if not grid.has_zonal_rows:
        nominal = model_flow.latitudes_of_v(domain) if len(grid.dims) == 2 else np.empty(0)
        between_rows = np.unique(nominal)[-domain.whole.ds.sizes[grid.dims[0]] : -1]
        return between_rows if between_rows.size else np.arange(-89.0, 90)
    centres = np.unique(grid.y.values)
    v_latitudes = model_flow.latitudes_of_v(domain) if grid.spherical else np.empty(0)
    v_latitudes = np.unique(v_latitudes[(v_latitudes > centres[0]) & (v_latitudes < centres[-1])])
    if (
        v_latitudes.size == centres.size - 1
        and ((centres[:-1] < v_latitudes) & (v_latitudes < centres[1:])).all()
    ):
        return v_latitudes
    return (centres[:-1] + centres[1:]) / 2


def checked(domain: Domain, latitudes: ArrayLike) -> Floats:
    values = np.atleast_1d(listed("latitudes", latitudes).values)
    if domain.grid.spherical and abs(values).max() > 90:
        raise OceanError(f"latitudes must be from -90 to 90, not {latitudes!r}.")
    return values
