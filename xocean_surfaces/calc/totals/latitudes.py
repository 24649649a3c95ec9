"""The latitudes of an overturning: those that are asked for, and those of the faces.

The line of a latitude is the set of faces between cells whose centres lie on either side of it. On
a curvilinear grid it zigzags, and one face may be on the lines of several latitudes. The v faces
are those that the flow along the grid's y axis crosses. A grid has zonal rows if each of its rows
lies along one latitude. On a plane, "latitude" means y.
"""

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
    """The mean latitude of each line's faces, weighted by width. Faces on land count too.

    A line that has no faces gives NaN.
    """
    faces = model_flow.faces_of(domain)
    # Face i of those selected is on the lines numbered range(*line_ranges[i]).
    selected, _, line_ranges = on_lines.select(faces)
    one_cell, other_cell = faces.points.y[faces.ends.take(selected, axis=1)]  # their latitudes
    latitude = (one_cell + other_cell) / 2
    if domain.grid.has_zonal_rows:
        # On a stretched grid a face is not midway between its cells, so the latitude of the row of
        # v faces is used if one lies between them. Infinity stands for no row further north.
        row_latitudes = np.append(rows(domain), np.inf)
        next_row = row_latitudes[np.searchsorted(row_latitudes, np.minimum(one_cell, other_cell))]
        latitude = np.where(next_row < np.maximum(one_cell, other_cell), next_row, latitude)

    def over_lines(values: Floats) -> Floats:
        """Sum one value for each face over the faces of each line.

        A face is on a range of consecutive lines. Its value is added at the first of those and
        subtracted just beyond the last, so the cumulative sum counts it on all of them.
        """
        first, beyond = (np.bincount(line, values, on_lines.count + 1) for line in line_ranges.T)
        return (first - beyond).cumsum()[:-1]

    width = np.nan_to_num(faces.width[selected])
    has_faces = over_lines(np.ones(selected.size)) > 0
    mean_latitude = over_lines(width * latitude) / np.where(has_faces, over_lines(width), np.nan)
    return mean_latitude.round(8)  # removes the rounding error of the cumulative sums


def rows(domain: Domain) -> Floats:
    """The default latitudes of an overturning, which lie between the grid's rows of cells.

    A section has just one: that of its v faces, or else its mean. A grid with zonal rows has those
    of its v faces if exactly one lies between each two rows, and otherwise the midpoints. Any other
    grid has the nominal latitudes of its v faces, or whole degrees if it states none.
    """
    grid = domain.grid
    if grid.section:
        row = model_flow.latitude_of_section_faces(domain)
        return np.array([np.nanmean(grid.y.values) if row is None else row])
    if not grid.has_zonal_rows:
        nominal = model_flow.latitudes_of_v(domain) if len(grid.dims) == 2 else np.empty(0)
        row_count = domain.whole.ds.sizes[grid.dims[0]]
        # Leave out the grid's northern edge, and its southern edge if the faces include that too.
        between_rows = np.unique(nominal)[-row_count:-1]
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
    """The user's latitudes as a 1-D array. On a sphere they must lie from −90 to 90."""
    values = np.atleast_1d(listed("latitudes", latitudes).values)
    if domain.grid.spherical and abs(values).max() > 90:
        raise OceanError(f"latitudes must be from -90 to 90, not {latitudes!r}.")
    return values
