"""Positions in a table that get their signs from a column of letters, such as "N" and "S"."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from .. import producers
from . import text
from .evidence import matches

_WORDS = {"lon": ("EAST", "WEST"), "lat": ("NORTH", "SOUTH")}  # positive, and negative
_NAMES = {"lon": "e.?w|w.?e|lon.+|.*hem.*", "lat": "n.?s|s.?n|lat.+|.*hem.*"}


def signed(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The longitude and the latitude with their signs, where a column of hemispheres gives those.

    Such a column is known by its name; or, if both have one, by following its position.
    """
    columns = {role: list(_columns(ds, role)) for role in _WORDS}
    following = dict(itertools.pairwise(ds.variables))
    are_paired = all(
        any(following.get(name) == column for name, column, _ in found)
        for found in columns.values()
    )
    changed = {}
    for role, found in columns.items():
        for name, column, is_negative in found:
            if matches(_NAMES[role], column) or (are_paired and following.get(name) == column):
                degrees = ds.variables[name].to_base_variable()
                # A longitude beyond 180° is counted eastward, whichever hemisphere it is in.
                is_unsigned = (degrees.values > 0) & (degrees.values <= 180)
                values = np.where(is_negative & is_unsigned, -degrees.values, degrees.values)
                changed[name] = degrees.copy(data=values)
    return changed


def _columns(ds: xr.Dataset, role: str) -> Iterator[tuple[Hashable, Hashable, np.ndarray]]:
    """Each position, with each column that holds only its hemispheres, and where that is negative.

    A cell with no text repeats the one above it.
    """
    positive, negative = ([word, word[0]] for word in _WORDS[role])
    for column, words in ds.variables.items():
        if not (words.ndim and text.is_text(words)):
            continue
        positions = [
            name
            for name, degrees in ds.variables.items()
            if degrees.dims == words.dims and degrees.dtype.kind in "fi"
            if matches(producers.pattern(role), name)
        ]
        # The first cell rules out most columns, without reading the rest.
        first = text.cells(words.values[..., :1]).str.upper()
        if not (positions and first.dropna().isin(positive + negative).all()):
            continue
        cells = text.cells(words.values).str.upper().ffill()
        if cells.dropna().isin(positive + negative).all():
            is_negative = cells.isin(negative).to_numpy().reshape(words.shape)
            yield from ((name, column, is_negative) for name in positions)
