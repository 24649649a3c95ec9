"""What a user of the explorer has chosen. It is never changed, only replaced as a whole."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .steps import Opened, Step

SHOWS = "column", "surfaces", "layers", "overturning", "budget"
TOTALS = "overturning", "budget"


@dataclass(frozen=True, eq=False)
class Data:
    """A dataset, how to read it, and which time or member to take."""

    opened: Opened
    title: str
    paths: tuple[Path, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    step: Mapping[Hashable, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Stored:
    """A result from a file. A saved session may also have its ``initial`` surfaces."""

    opened: Opened
    path: Path
    initial: Opened | None = None
    step: Mapping[Hashable, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Surfaces:
    """The surfaces of a density, which are optimised if there are ``options``.

    If they are ``given``, as a stored result's are, they are taken as they stand.
    """

    density: str
    values: tuple[float, ...]
    options: Mapping[str, Any] | None = None
    given: Step | None = None


@dataclass(frozen=True)
class View:
    """What is looked at. Sessions save these fields by name.

    ``column`` is what the view of the water column shows, and ``cut`` is how. An empty ``flow``
    is the dataset's default, and an empty ``basin`` the whole ocean.
    """

    density: str = "sigma2"
    shows: str = "column"
    variable: str = "pressure"
    surface: int = 0
    limits: Sequence[float] | None = None
    diffusivity: float | str = 1000.0
    p_ref: float | str | None = None
    scale: str = "auto"
    crossing: str | None = None
    flow: str = ""
    basin: str = ""
    y: str = "density"
    snapshots: Sequence[str] = ()
    net: str = ""
    missing: str = ""
    column: str = "distribution"
    cut: str = ""
    level: int | None = None
    place: Sequence[float] | None = None


@dataclass(frozen=True, eq=False)
class Work:
    """All that the user has chosen.

    While there is a ``stored`` result, it alone is shown, and the ``data`` are not read.
    """

    data: Data | None
    stored: Stored | None = None
    surfaces: Surfaces | None = None
    view: View = field(default_factory=View)
