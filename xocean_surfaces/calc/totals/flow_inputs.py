"""The inputs of a transport: its domain, its classes of density and its advected tracers.

A `Domain` is a dataset's grid and cells, and an `Ocean` is a domain with salinity and temperature.
A window is the rows and columns of the grid that are needed; nothing else is read. A class is the
water between two successive edges of a binning variable, which is usually a density. A line is a
chain of cell faces, such as those along a latitude. A job describes a sum that is to be done in the
pass over the data, and its record is the arrays that result.

Some models write their flow already summed in their own classes of density, which is called "in
layers" here. Those classes are then presented as the domain's levels. The "depth" of each is its
density anomaly plus the constant `density_layers.OFFSET`, which keeps it positive.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import xarray as xr
from numpy.typing import ArrayLike

from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.totals.classes import Varies
from ...kernels.totals.lines import Lines
from ...kernels.totals.over_faces import FaceRule
from ...ocean import Domain, Ocean
from ...ocean.regions import Regions
from ...reading.flow import density_layers, flow_choice
from ...reading.flow.density_layers import DensityLayers
from ...run import Job
from ...run.windows import Window
from ..density import labels
from . import advected, classes, sums
from .advected import AdvectedTracer, TracerRequest
from .classes import BinningVariable, Classes
from .model_flow import ModelFlow

TRANSPORT = "transport"  # the name of the record


class FlowInputs(NamedTuple):
    """The inputs of a transport. ``edges`` label the output, and ``classes.edges`` do the binning.

    With ``in_layers`` the flow is in a model's own classes of density, which are the domain's
    levels. The two sets of edges then differ by a constant.
    """

    domain: Domain
    classes: Classes
    edges: Floats
    tracers: list[AdvectedTracer]
    in_layers: bool

    def flow(self, part: str | None, lines: Lines) -> ModelFlow:
        """The model's flow through the faces of these lines.

        ``part`` is "total", "resolved" or "eddy". None means the total, if the dataset can give it.
        """
        return ModelFlow(self.domain, part, lines, in_layers=self.in_layers)

    def job(self, flow: ModelFlow, regions: Regions, rule: FaceRule) -> Job:
        """The job of summing the flow and its tracers over the faces, by region, line and class.

        ``rule`` has the options of the sum. Its record is named `TRANSPORT`, and has each tracer's
        transport under that tracer's number in `tracer_names`.
        """
        terms: dict = {number: tracer.term for number, tracer in enumerate(self.tracers)}
        binning = self.classes.binning
        is_wet = self.classes.is_wet
        return sums.over_faces(
            TRANSPORT, flow, regions, binning, tracers=terms, rule=rule, is_wet=is_wet
        )

    @property
    def tracer_names(self) -> dict[Hashable, str]:
        """The name of each advected tracer, by the number that its sums have in the record."""
        return {number: tracer.name for number, tracer in enumerate(self.tracers)}

    def method(self, flow: ModelFlow) -> str:
        """The text of the outputs' attribute "method"."""
        classed = (
            "in the model's own classes"
            if self.in_layers
            else "classed by the mean label of two cells"
        )
        return f"flow through the faces, from {flow.choice.variables}; {classed}"


def prepare(
    ds: xr.Dataset,
    density: BinningVariable,
    edges: ArrayLike,
    request: TracerRequest,
    *,
    least_edges: int,
    window_of: Callable[[Domain], Window],
) -> FlowInputs:
    """Read the inputs of a transport in the classes of ``density`` between the ``edges``.

    If the dataset has a flow in the model's own classes of that density, it is used. Otherwise the
    flow is that on the levels. ``request`` names the tracers to advect, ``least_edges`` is the
    smallest number of edges allowed, and ``window_of`` says which part of a domain is needed.
    """
    layers = density_layers.find(ds, density, labels.sigma_pressure(density))
    if layers is None:
        # Layers of almost no thickness are kept, since a model may still have flow in them.
        ocean = _on_levels(ds, density).with_vanished_layers(density)
        ocean = ocean.cut(window_of(ocean))
        bins = classes.classify(ocean, density, edges, least=least_edges)
        tracers = advected.parse(ocean, request)
        return FlowInputs(ocean, bins, bins.edges, tracers, in_layers=False)

    domain = Domain(density_layers.roles_of(layers))
    domain = domain.cut(window_of(domain))
    bounds = classes.checked_anomalies(edges, least_edges)
    attrs = density_layers.ATTRIBUTES | {"defined_by": str(density)}
    edges_as_depths = bounds + density_layers.OFFSET
    bins = Classes(domain.depth, Varies.AS_DEPTH, edges_as_depths, attrs, is_density=True)
    tracers = _tracers_in_layers(layers, request, domain)
    return FlowInputs(domain, bins, bounds, tracers, in_layers=True)


def domain_of(ds: xr.Dataset) -> Domain:
    """The dataset as an `Ocean`, or failing that as the `Domain` of its flow in layers.

    A file of flow in a model's own classes often has no tracers, so it cannot be an `Ocean`. If the
    dataset has no such flow either, the error from `Ocean` is raised.
    """
    try:
        return Ocean(ds)
    except OceanError:
        if (layers := density_layers.first_in(ds)) is None:
            raise
        return Domain(density_layers.roles_of(layers))


def _on_levels(ds: xr.Dataset, density: BinningVariable) -> Ocean:
    """The dataset as an `Ocean`, for a transport that needs the flow on the model's levels.

    If there is no `Ocean` or no such flow, but there is a flow in layers, the error says that it
    cannot be classed by ``density``. A dataset with no flow at all is refused later.
    """
    try:
        ocean = Ocean(ds)
    except OceanError:
        density_layers.require_not_only_in_layers(ds, density)
        raise
    if not flow_choice.sources(ocean.roles):
        density_layers.require_not_only_in_layers(ds, density)
    return ocean


def _tracers_in_layers(
    layers: DensityLayers, request: TracerRequest, domain: Domain
) -> list[AdvectedTracer]:
    """The tracers to advect with a flow in layers, cut to the window of ``domain``.

    If any are requested, the dataset must have salinity and temperature in the same layers.
    """
    if not request.tracers:
        return []
    ocean = Ocean(density_layers.with_tracers(layers))
    return advected.parse(ocean.cut(domain.window), request)
