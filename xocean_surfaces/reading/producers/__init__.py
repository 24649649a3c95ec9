"""What each model and data product calls its variables, and what its files do not state.

Such a model or product is called a producer. Its facts are one table of a TOML file in this folder,
whose keys are the fields of `Producer`. Names are regular expressions in lower case, separated by
spaces, with the best first.

A role is what a variable is used as, such as "salinity" or "lon". A record is one entry in a
producer's list of flows, fluxes or budget terms.
"""

from __future__ import annotations

import functools
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from ..metadata.evidence import spellings

# Producers are tried in the order of these files, and then of their tables.
_FILES = "general", "observations", "nemo", "roms", "mitgcm", "pop", "mom", "meshes", "products"
_DESCRIPTIVE = "title", "source", "model_name", "platform", "platform_type", "conventions"


@dataclass(frozen=True)
class FlowRecord:
    """The names of a flow's two components, and the facts that their units do not give."""

    u: str = ""
    v: str = ""
    part: str = "unstated"  # or "resolved", "eddy" or "total"
    eddies: str = ""  # the eddy parameterisations that it includes
    units: str = ""  # if the file states none
    by_standard_name: bool = False  # u and v are standard names, not names
    weighted: bool = False  # already multiplied by the open fraction of the face
    place: str = ""  # "faces" or "centres", whatever the grid's other velocities
    streamfunction: str = ""  # at the "top" or the "bottom" of each cell
    factor: float = 1.0
    only_if: str = ""  # what the user must confirm before it is used


@dataclass(frozen=True)
class FluxRecord:
    """Fluxes through the sea surface or the cells' faces, with facts that files may omit."""

    names: str
    of: str  # "heat", "water" or "salt"
    sign: int = 1  # -1 if it is positive out of the ocean; 0 if files differ
    mass_heat: bool | str = False  # includes the heat content of fresh water; or "perhaps"
    reference_salinity: float | None = None  # for fresh water applied as a virtual salt flux
    by_level: bool = False  # it may be given on the levels, and not only at the surface
    is_volume: bool = False  # in m s⁻¹ of the model's own water, not of fresh water
    # "x", "y", "top" or "bottom"; or "surface" for one of which only the top level counts. Then a
    # sign of 1 means positive eastward, northward or upward.
    face: str = ""
    true_units: Mapping[str, str] = field(default_factory=dict)  # corrections to its stated units


@dataclass(frozen=True)
class TermRecord:
    """One tracer's contribution to a budget term, as a sum of variables.

    Each word is a name, after any sign or factor, as in "-trelax" or "0.5*atf". The first record
    whose ``needs`` and ``requires`` are all there is used. A flux through faces stands for its
    convergence.
    """

    term: str
    of: str  # "heat", "water" or "salt"
    needs: str = ""
    may_have: str = ""
    requires: str = ""  # must be present, but are not added
    if_real: str = ""  # added if the fresh water is a real flux
    if_virtual: str = ""  # added if it is a virtual salt flux, under a linear free surface
    within: str = ""  # variables that distribute part of the term over the levels
    shortwave: str = ""  # the part that is distributed by the producer's shortwave profile
    mass_heat: bool | str = True  # includes the heat content of fresh water; or "if real"
    includes: str = ""  # the other terms that this one contains


@dataclass(frozen=True)
class Producer:
    """A model or data product, and what is known about its files.

    It is recognised by one of the ``marks`` among a file's variables and dimensions, or by
    ``words`` in its global attributes. Its ``names``, by role, are looked for in every file.
    """

    name: str
    marks: str = ""
    words: str = ""
    names: Mapping[str, str] = field(default_factory=dict)
    flows: Sequence[FlowRecord] = ()  # other than its plain velocities, the most exact first
    fluxes: Sequence[FluxRecord] = ()
    terms: Sequence[TermRecord] = ()
    # Recipes for its salt flux and its water flux, if the first may include the second.
    virtual_salt_test: Mapping[str, str] = field(default_factory=dict)
    shortwave_profile: Sequence[Sequence[float]] = ()  # each exponential's fraction and depth in m
    deepest_shortwave: float = 0.0  # m
    always_stretches: bool = False  # its free surface is nonlinear, even with a virtual salt flux
    has_old_snapshots: bool = False  # its snapshots are one time step older than their dates
    dates_means_at_end: bool = False
    ring_dims: Mapping[str, str] = field(default_factory=dict)  # see the module `ring`
    own_attributes: str = ""  # global attributes that only files from the model itself have
    has_eddy_scheme: bool = True
    mean_thickness: bool = False  # a face is as thick as its cells' mean, not as the thinner
    temperature: str | None = None  # the kind to assume where the metadata give none
    stagger: str | None = None  # "B" or "C"; "unstated" if it may be any, whatever the dimensions
    side: str | None = None  # of u and v, from the tracer of the same index
    scattered: bool = False  # its casts form no section
    observed: bool = False
    all_wet: bool = False  # it has no land cells, so zero salinity is fresh water
    rotated: bool = False  # its vectors may be in a frame with the pole moved
    pressure_has_air: bool = False  # in a variable with the standard name sea_water_pressure
    usable_flags: Mapping[str, list[int]] = field(default_factory=dict)  # by a flag name's ending
    argo_flags: bool = False  # its other flags have the codes of Argo's table
    density: float | None = None  # the model's usual reference density, in kg m⁻³
    density_by_words: Mapping[str, float] = field(default_factory=dict)  # of well-known runs
    heat_capacity: float | None = None  # in J kg⁻¹ K⁻¹
    caveat: str = ""  # how its attributes can mislead


def _producer(name: str, facts: dict[str, Any]) -> Producer:
    """A `Producer` from its TOML table ``facts``, with each nested table made into a record."""
    record_types = {"flows": FlowRecord, "fluxes": FluxRecord, "terms": TermRecord}
    records: dict[str, Any] = {
        key: [record_type(**table) for table in facts.get(key, ())]
        for key, record_type in record_types.items()
    }
    facts = facts | records
    return Producer(name, **facts)


PRODUCERS = tuple(
    _producer(name, facts)
    for file in _FILES
    for name, facts in tomllib.loads(
        (Path(__file__).parent / f"{file}.toml").read_text("utf-8")
    ).items()
)


@functools.cache
def ranked(*roles: str) -> tuple[str, ...]:
    """Every producer's name patterns for these roles, with the best first."""
    listed = (producer.names.get(role, "") for role in roles for producer in PRODUCERS)
    return tuple(dict.fromkeys(" ".join(listed).split()))  # without repeats, in order


@functools.cache
def pattern(*roles: str) -> str:
    """One regular expression that matches every producer's names for these roles.

    It is empty if no producer has a name for them.
    """
    return "|".join(ranked(*roles))


def recognised(ds: xr.Dataset, *, by_words: bool = True) -> Iterator[Producer]:
    """The producers that the dataset could be from, in order of priority.

    A producer qualifies if one of its ``marks`` is the name of a variable or a dimension. With
    ``by_words``, it also does if its ``words`` are in the descriptive global attributes.
    """
    # With one spelling of a name on each line, a single search tries them all.
    names = "\n".join(
        spelling for name in (*ds.variables, *ds.dims) for spelling in spellings(name)
    )
    words = description(ds)
    for producer in PRODUCERS:
        marks = "|".join(producer.marks.split())
        is_marked = marks and re.search(f"^({marks})$", names, re.MULTILINE)
        at_start_of_word = rf"(?<![a-z]){producer.words}"
        if is_marked or (by_words and producer.words and re.search(at_start_of_word, words)):
            yield producer


def description(ds: xr.Dataset) -> str:
    """The global attributes that describe the dataset's origin, as one lower-case string."""
    return " ".join(str(v).lower() for k, v in ds.attrs.items() if str(k).lower() in _DESCRIPTIVE)


def producer_of(ds: xr.Dataset) -> Producer | None:
    """The likeliest producer of the dataset; None if none is recognised."""
    return next(recognised(ds), None)
