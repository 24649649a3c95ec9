"""What each model and data product calls its variables, and what its files do not state.

A producer's facts are one table of a TOML file in this folder, whose keys are the fields of
`Producer`. Names are regular expressions in lower case, separated by spaces, with the best first.
"""

from __future__ import annotations

import functools
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr

# Producers are tried in the order of these files, and then of their tables.
_FILES = "general", "observations", "nemo", "roms", "mitgcm", "pop", "mom", "meshes", "products"
_DESCRIPTIVE = "title", "source", "model_name", "platform", "platform_type", "conventions"


@dataclass(frozen=True)
class Producer:
    """It is recognised by one of the ``marks`` among a file's variables and dimensions, or by
    ``words`` in its global attributes. Its ``names``, by role, are looked for in every file.
    """

    name: str
    marks: str = ""
    words: str = ""
    names: Mapping[str, str] = field(default_factory=dict)
    temperature: str | None = None  # the kind to assume where the metadata give none
    stagger: str | None = None  # "B" or "C"; "unstated" if it may be any, whatever the dimensions
    side: str | None = None  # of u and v, from the tracer of the same index
    scattered: bool = False  # its casts form no section
    observed: bool = False
    all_wet: bool = False  # it has no land cells, so zero salinity is fresh water
    rotated: bool = False  # its vectors may be in a frame with the pole moved
    pressure_has_air: bool = False  # in a variable with the standard name sea_water_pressure
    doubt: str = ""  # how its attributes can mislead


PRODUCERS = tuple(
    Producer(name, **facts)
    for file in _FILES
    for name, facts in tomllib.loads(
        (Path(__file__).parent / f"{file}.toml").read_text("utf-8")
    ).items()
)


@functools.cache
def ranked(*roles: str) -> tuple[str, ...]:
    """Every producer's names for these roles."""
    listed = (producer.names.get(role, "") for role in roles for producer in PRODUCERS)
    return tuple(dict.fromkeys(" ".join(listed).split()))


@functools.cache
def pattern(*roles: str) -> str:
    """The same, as one regular expression."""
    return "|".join(ranked(*roles))


def recognised(ds: xr.Dataset) -> Iterator[Producer]:
    names = "\n".join(str(name).lower() for name in (*ds.variables, *ds.dims))
    words = " ".join(str(v).lower() for k, v in ds.attrs.items() if str(k).lower() in _DESCRIPTIVE)
    for producer in PRODUCERS:
        marks = "|".join(producer.marks.split())
        is_marked = marks and re.search(f"^({marks})$", names, re.MULTILINE)
        if is_marked or (producer.words and re.search(rf"(?<![a-z]){producer.words}", words)):
            yield producer


def producer_of(ds: xr.Dataset) -> Producer | None:
    return next(recognised(ds), None)
