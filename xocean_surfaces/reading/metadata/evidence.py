"""Helpers to read a dataset's metadata, and to rank the variables that could fill a role."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Collection, Hashable
from typing import Any, NamedTuple, TypeVar

import xarray as xr

_T = TypeVar("_T")
CONFIGURED = "configured"
_PADDING = " \t\"'\u00a0\ufeff"


class Found(NamedTuple):
    """A variable or a value, and the evidence for it."""

    name: Hashable
    evidence: str


@functools.lru_cache(maxsize=2**16)
def matches(pattern: str, name: Hashable) -> bool:
    """Whether a name matches, ignoring its case, spaces, separators and any unit in brackets."""
    return bool(pattern) and any(re.fullmatch(pattern, spelling) for spelling in spellings(name))


@functools.lru_cache(maxsize=2**12)
def spellings(name: Hashable) -> set[str]:
    """The lower-case forms of a name that patterns are matched against.

    Its words are joined by underscores, with and without splitting camel case. They are also run
    together, if that leaves more than four characters.
    """
    bare = re.sub(r"\s*[\[(].*[\])]$", "", str(name).strip(_PADDING))
    camel_case_split = re.sub("(?<=[a-z]{2})(?=[A-Z])", "_", bare)
    forms = {re.sub(r"[\s.-]+", "_", form).lower() for form in (bare, camel_case_split)}
    if len(squashed(name)) > 4:
        forms.add(squashed(name))
    return forms


@functools.lru_cache(maxsize=2**12)
def squashed(name: Hashable) -> str:
    """A name with only its letters and digits, and without a unit in brackets after it."""
    return re.sub(r"\s*[\[(].*[\])]$|[\W_]", "", str(name).strip(_PADDING)).lower()


def attribute(variable: xr.Variable | xr.Dataset, *keys: str) -> str:
    """The lower-case value of the first of these attributes that is set. Keys match in any case."""
    attrs = {str(key).lower(): value for key, value in variable.attrs.items()}
    return next((str(attrs[k]).strip().lower() for k in keys if str(attrs.get(k, ""))), "")


def description(variable: xr.Variable) -> str:
    """A variable's long name as plain lower-case words."""
    return " ".join(re.findall(r"[a-z]+|\d+", attribute(variable, "long_name", "description")))


def best_of(options: Collection[_T], merit: Callable[[_T], Any]) -> list[_T]:
    """The options that tie for the highest merit. If there are several, the user must choose."""
    merits = {option: merit(option) for option in options}
    return [option for option in options if merits[option] == max(merits.values())]


def is_derived(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether a data variable only inherited a coordinate's attributes, as cos(lat) does."""
    attrs = ds.variables[name].attrs
    return name not in ds.coords and any(
        coord.attrs and all(k in attrs and str(attrs[k]) == str(v) for k, v in coord.attrs.items())
        for coord in ds.coords.variables.values()
        if coord.ndim
    )


def is_ragged(ds: xr.Dataset) -> bool:
    """Whether the dataset holds ragged arrays, as CF's discrete sampling geometries have."""
    return any(
        {"instance_dimension", "sample_dimension"} & v.attrs.keys() for v in ds.variables.values()
    )
