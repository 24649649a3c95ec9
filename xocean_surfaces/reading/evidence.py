"""Helpers to read a dataset's metadata, and to rank the variables that could fill a role."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Collection, Hashable
from typing import Any, NamedTuple, TypeVar

import xarray as xr

from .conventions import DESCRIPTIVE, PRODUCERS, Producer

_T = TypeVar("_T")
CONFIGURED = "configured"


class Found(NamedTuple):
    """A variable or a value, and the evidence for it."""

    name: Hashable
    evidence: str


def standard_names(ds: xr.Dataset) -> dict[Hashable, str]:
    """Each variable's CF standard name, tidied of case and of ROMS's "_at_u_location"."""
    stated = ((name, v.attrs.get("standard_name")) for name, v in ds.variables.items())
    return {
        name: re.sub(r"_at_\w+_location$", "", str(standard).strip().lower())
        for name, standard in stated
        if standard is not None
    }


@functools.lru_cache(maxsize=2**14)
def matches(pattern: str, name: Hashable) -> bool:
    """Whether a name fits, in lower case and without units in brackets after it."""
    bare = re.sub(r"\s*[\[(].*[\])]$", "", str(name).lower())
    return bool(pattern) and re.fullmatch(pattern, bare) is not None


def attribute(variable: xr.Variable | xr.Dataset, *keys: str) -> str:
    """The first of these attributes that is set, whatever its letter case, in lower case."""
    found = {str(key).lower(): value for key, value in variable.attrs.items()}
    return next((str(found[k]).strip().lower() for k in keys if str(found.get(k, ""))), "")


def reference(variable: xr.Variable, key: str) -> str:
    """An attribute that names other variables. xarray may have moved it to the encoding."""
    return str(variable.attrs.get(key, variable.encoding.get(key, "")))


def description(variable: xr.Variable) -> str:
    """A variable's long name as plain lower-case words."""
    return " ".join(re.findall(r"[a-z]+|\d+", attribute(variable, "long_name", "description")))


def producer_of(ds: xr.Dataset) -> Producer | None:
    names = "\n".join(str(name).lower() for name in (*ds.variables, *ds.dims))
    words = " ".join(str(v).lower() for k, v in ds.attrs.items() if str(k).lower() in DESCRIPTIVE)
    for producer in PRODUCERS:
        named = producer.names and re.search(f"^({producer.names})$", names, re.MULTILINE)
        if named or (producer.words and re.search(rf"(?<![a-z]){producer.words}", words)):
            return producer
    return None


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
