"""What a user of the explorer has chosen. It is never changed, only replaced as a whole.

A result is a Dataset that this package returned, and a total is a result that is summed by density
class. A `Step` is a value together with the line of Python that makes it, and `Opened` is the step
of a dataset that is open already.
"""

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
    """A dataset, how to read it, and which time or member to take.

    ``paths`` are the files that saving must not replace. ``settings`` are keywords of
    ``ds.neutral.configure``. ``step`` has the chosen index along each dimension such as time.
    """

    opened: Opened
    title: str
    paths: tuple[Path, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    step: Mapping[Hashable, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Stored:
    """A result from a file. A saved session may also have its ``initial`` surfaces.

    Those are the surfaces before they were optimised. ``step`` has the chosen index along each
    dimension such as time.
    """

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
    """What is looked at. Sessions save these fields by name."""

    density: str = "sigma2"
    shows: str = "column"  # one of SHOWS; "column" is the view of the water column
    variable: str = "pressure"  # what is drawn on a surface
    surface: int = 0  # the index of the surface that is drawn
    limits: Sequence[float] | None = None  # of the colour scale; None fits the values
    diffusivity: float | str = 1000.0  # along the surface, in m² s⁻¹, or a variable's name
    p_ref: float | str | None = None  # the level of no motion in dbar; None is the deepest common
    scale: str = "auto"  # the kind of colour scale
    crossing: str | None = None  # which to take if a cast has a density twice; None is the default
    flow: str = ""  # "total", "resolved" or "eddy"; empty for the dataset's default
    basin: str = ""  # empty for the whole ocean
    y: str = "density"  # the vertical axis of an overturning, which may also be "depth"
    snapshots: Sequence[str] = ()  # the files of the states at the ends of a budget's periods
    net: str = ""  # "keep" or "remove" an overturning's net flow; empty to check that it is small
    missing: str = ""  # "skip" leaves missing values out of a total; empty lets them give NaN
    column: str = "distribution"  # what the view of the water column shows
    cut: str = ""  # how it shows that, such as "map" or "cast"; empty for the first that suits
    level: int | None = None  # the index of the mid-level to map; None is in the thermocline
    place: Sequence[float] | None = None  # the lon and lat of a cut; None is a deep column


@dataclass(frozen=True, eq=False)
class Work:
    """All that the user has chosen.

    While there is a ``stored`` result, it alone is shown, and the ``data`` are not read.

    ``data`` is None if a result was opened without the dataset that it came from, and ``surfaces``
    is None until some have been found.
    """

    data: Data | None
    stored: Stored | None = None
    surfaces: Surfaces | None = None
    view: View = field(default_factory=View)
