"""What CF defines, as cf-xarray reads it.

Real files have attributes of the wrong case or type, which cf-xarray ignores or fails on. So it
is given a tidied copy of the metadata, without the data.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Hashable, Mapping
from typing import Any

import cf_xarray
import numpy as np
import xarray as xr

# In a tidied copy, the name of the variable whose attribute is being read.
_OWNER = "the variable itself"
_AXIS_KEYS = "axis", "cartesian_axis", "_CoordinateAxisType"
# Matches "key: name", as in "area: areacello", unless the name is itself the next key.
_PAIR = re.compile(r"(\w+)\s*:\s*([^\s:]+)(?![^\s]*:)")


def standard_names(ds: xr.Dataset) -> dict[Hashable, str]:
    """The standard name of each variable that has one, in lower case.

    A suffix such as ROMS's "_at_u_location" is removed.
    """
    stated = (
        (name, variable.attrs.get("standard_name")) for name, variable in ds.variables.items()
    )
    return _standard_names(tuple((name, str(text)) for name, text in stated if text is not None))


@functools.lru_cache(maxsize=64)
def _standard_names(stated: tuple[tuple[Hashable, str], ...]) -> dict[Hashable, str]:
    """`standard_names` for pairs of (variable's name, attribute's text), which can be cached."""
    tidied = {name: re.sub(r"_at_\w+_location$", "", text.strip().lower()) for name, text in stated}
    # cf-xarray reads only the attributes, so each variable is a scalar 0.
    bare = xr.Dataset({name: ((), 0, {"standard_name": text}) for name, text in tidied.items()})
    return {name: standard for standard, names in bare.cf.standard_names.items() for name in names}


def axis(coordinate: xr.Variable) -> str | None:
    """The axis that a coordinate's attributes give: "X", "Y", "Z", "T" or None."""
    attrs = {str(key).lower(): str(value).strip() for key, value in coordinate.attrs.items()}
    stated = {key: attrs.get(key.lower(), "") for key in _AXIS_KEYS}
    # cf-xarray knows "X" but not "x". Longer values, such as "Lon", keep their case.
    stated = {key: text.upper() if len(text) == 1 else text for key, text in stated.items()}
    return _axis(**stated, standard_name=attrs.get("standard_name", "").lower())


@functools.lru_cache(maxsize=256)
def _axis(**attrs: str) -> str | None:
    """The axis that cf-xarray finds for a placeholder coordinate with these attributes, or None."""
    placeholder = xr.Dataset(coords={"dim": ("dim", [0], attrs)})
    return next(iter(placeholder.cf.axes), None)


def linked(ds: xr.Dataset, name: Hashable, key: str) -> list[Hashable]:
    """The variables of the dataset that the attribute ``key`` of the variable ``name`` lists.

    ``key`` is "ancillary_variables" or "bounds". The names are matched in any letter case.
    """
    if not (text := reference(ds.variables[name], key).lower()):
        return []
    by_lower_case = {str(other).lower(): other for other in ds.variables}
    bare = _with_variables({key: " ".join(text.split())}, by_lower_case)
    with cf_xarray.set_options(warn_on_missing_variables=False):
        listed = bare.cf.get_associated_variable_names(_OWNER)[key]
    return [by_lower_case[other] for other in listed if other in by_lower_case]


def cell_measures(ds: xr.Dataset, name: Hashable) -> dict[str, Hashable]:
    """The names of the variables that hold the "area" and the "volume" of a variable's cells.

    They come from its cell_measures attribute. A measure that the dataset lacks is left out.
    """
    if not (text := _pairs(reference(ds.variables[name], "cell_measures"))):
        return {}
    with cf_xarray.set_options(warn_on_missing_variables=False):
        measures = _with_variables({"cell_measures": text}, ds.variables).cf.cell_measures
    return {measure: names[0] for measure, names in measures.items()}


def formula_terms(variable: xr.Variable) -> dict[str, str]:
    """The variable that holds each term of a parametric coordinate, as in {"eta": "zeta"}."""
    text = _pairs(reference(variable, "formula_terms"))
    placeholder = xr.DataArray(0, attrs={"formula_terms": text})  # only its attribute is read
    return placeholder.cf.formula_terms


def flag_masks(flags: xr.DataArray, meanings: Mapping[int, str]) -> dict[Any, xr.DataArray]:
    """A boolean array for each meaning of a flag variable, true where the flag has it.

    ``meanings`` gives one word for each code. It replaces the variable's own attributes.
    """
    attrs = {"flag_values": np.array(list(meanings)), "flag_meanings": " ".join(meanings.values())}
    return dict(flags.drop_attrs(deep=False).assign_attrs(attrs).cf.flags.data_vars)


def reference(variable: xr.Variable, key: str) -> str:
    """An attribute that names other variables. xarray may have moved it to the encoding."""
    return str(variable.attrs.get(key, variable.encoding.get(key, "")))


def _with_variables(attrs: dict[str, str], names: Mapping[Any, Any]) -> xr.Dataset:
    """A dataset of placeholder scalars, in which cf-xarray can follow the references in ``attrs``.

    The variable `_OWNER` has the attributes. There is also a variable for each of ``names`` that
    they mention.
    """
    present = [word for text in attrs.values() for word in text.split() if word in names]
    return xr.Dataset(dict.fromkeys(present, 0) | {_OWNER: ((), 0, attrs)})


def _pairs(text: str) -> str:
    """The "key: name" pairs of an attribute, with the spacing that cf-xarray expects."""
    return " ".join(f"{key}: {name}" for key, name in _PAIR.findall(text))
