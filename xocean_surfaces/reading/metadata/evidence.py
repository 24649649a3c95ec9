"""Helpers to read a dataset's metadata, and to rank the variables that could fill a role.

A role is what a variable is used as, such as the salinity or the latitude. The evidence is the
reason for giving it that role, such as "standard_name", "long_name" or "name".
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Collection, Hashable
from typing import Any, NamedTuple, TypeVar

import xarray as xr

_T = TypeVar("_T")
CONFIGURED = "configured"  # the evidence for something that the user chose
_PADDING = " \t\"'\u00a0\ufeff"  # spaces, quotes and the byte-order mark that a CSV header may have
_UNIT_IN_BRACKETS = r"\s*[\[(].*[\])]$"  # at the end of a name, as in "Pressure [dbar]"


class Found(NamedTuple):
    """A variable or a value, and the evidence for it."""

    name: Hashable
    evidence: str


@functools.lru_cache(maxsize=2**16)
def matches(pattern: str, name: Hashable) -> bool:
    """Whether a name matches, ignoring its case, spaces, separators and any unit in brackets.

    ``pattern`` is a regular expression in lower case, which must match the whole of one of the
    name's `spellings`. An empty pattern matches nothing.
    """
    return bool(pattern) and any(re.fullmatch(pattern, spelling) for spelling in spellings(name))


@functools.lru_cache(maxsize=2**12)
def spellings(name: Hashable) -> set[str]:
    """The lower-case forms of a name that patterns are matched against.

    Its words are joined by underscores, with and without splitting camel case. They are also run
    together, if that leaves more than four characters.
    """
    bare = re.sub(_UNIT_IN_BRACKETS, "", str(name).strip(_PADDING))
    # Split before a capital that follows two small letters, as in "layerThickness".
    camel_case_split = re.sub("(?<=[a-z]{2})(?=[A-Z])", "_", bare)
    forms = {re.sub(r"[\s.-]+", "_", form).lower() for form in (bare, camel_case_split)}
    # A short name that is run together could be taken for another, as "s_o" for "so".
    if len(squashed(name)) > 4:
        forms.add(squashed(name))
    return forms


@functools.lru_cache(maxsize=2**12)
def squashed(name: Hashable) -> str:
    """A name with only its letters and digits, and without a unit in brackets after it."""
    return re.sub(rf"{_UNIT_IN_BRACKETS}|[\W_]", "", str(name).strip(_PADDING)).lower()


def attribute(variable: xr.Variable | xr.Dataset, *keys: str) -> str:
    """The lower-case value of the first of these attributes that is set, or "" if none is.

    ``keys`` are in lower case, and match the variable's attributes in any case.
    """
    attrs = {str(key).lower(): value for key, value in variable.attrs.items()}
    return next((str(attrs[k]).strip().lower() for k in keys if str(attrs.get(k, ""))), "")


def description(variable: xr.Variable) -> str:
    """A variable's long name as plain lower-case words."""
    return " ".join(re.findall(r"[a-z]+|\d+", attribute(variable, "long_name", "description")))


def best_of(options: Collection[_T], merit: Callable[[_T], Any]) -> list[_T]:
    """The options that tie for the highest merit. If there are several, the user must choose.

    ``merit`` gives a value by which an option can be compared, usually a tuple of criteria.
    """
    merits = {option: merit(option) for option in options}
    return [option for option in options if merits[option] == max(merits.values())]


def is_derived(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether a data variable only inherited a coordinate's attributes, as cos(lat) does.

    That is assumed if it has every attribute of some coordinate, with the same values.
    """
    attrs = ds.variables[name].attrs
    return name not in ds.coords and any(
        coord.attrs and all(k in attrs and str(attrs[k]) == str(v) for k, v in coord.attrs.items())
        for coord in ds.coords.variables.values()
        if coord.ndim
    )


def is_ragged(ds: xr.Dataset) -> bool:
    """Whether the dataset holds ragged arrays, as CF's discrete sampling geometries have.

    In a ragged array, casts of different lengths lie end to end along one dimension. CF marks the
    variable that counts or indexes them with one of two attributes.
    """
    return any(
        {"instance_dimension", "sample_dimension"} & v.attrs.keys() for v in ds.variables.values()
    )
