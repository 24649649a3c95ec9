"""The inputs of a transport: its domain, its classes of density and its advected tracers."""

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
from ..surfaces.isosurfaces import as_density_anomaly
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
        return ModelFlow(self.domain, part, lines, in_layers=self.in_layers)

    def job(self, flow: ModelFlow, regions: Regions, rule: FaceRule) -> Job:
        """The sum over faces. Its terms for the tracers are numbered as in `tracer_names`."""
        terms: dict = {number: tracer.term for number, tracer in enumerate(self.tracers)}
        binning = self.classes.binning
        is_wet = self.classes.is_wet
        return sums.over_faces(
            TRANSPORT, flow, regions, binning, tracers=terms, rule=rule, is_wet=is_wet
        )

    @property
    def tracer_names(self) -> dict[Hashable, str]:
        return {number: tracer.name for number, tracer in enumerate(self.tracers)}

    def method(self, flow: ModelFlow) -> str:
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
    """Read the inputs of a transport. ``window_of`` says which part of the domain is needed."""
    layers = density_layers.find(ds, density, labels.sigma_pressure(density))
    if layers is None:
        ocean = _on_levels(ds, density).with_vanished_layers(density)
        ocean = ocean.cut(window_of(ocean))
        bins = classes.classify(ocean, density, edges, least=least_edges)
        return FlowInputs(ocean, bins, bins.edges, advected.parse(ocean, request), False)

    domain = Domain(density_layers.roles_of(layers))
    domain = domain.cut(window_of(domain))
    bounds = classes.checked(as_density_anomaly(classes.checked(edges, least_edges)), least_edges)
    attrs = density_layers.ATTRIBUTES | {"defined_by": str(density)}
    bins = Classes(domain.depth, Varies.AS_DEPTH, bounds + density_layers.OFFSET, attrs, True)
    return FlowInputs(domain, bins, bounds, _tracers_in_layers(layers, request, domain), True)


def domain_of(ds: xr.Dataset) -> Domain:
    """The ocean of a dataset; or its domain, if it has only a flow in a model's own classes."""
    try:
        return Ocean(ds)
    except OceanError:
        if (layers := density_layers.first_in(ds)) is None:
            raise
        return Domain(density_layers.roles_of(layers))


def _on_levels(ds: xr.Dataset, density: BinningVariable) -> Ocean:
    """The `Ocean`. It is an error if the flow is only in a model's own classes of density."""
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
    if not request.tracers:
        return []
    ocean = Ocean(density_layers.with_tracers(layers))
    return advected.parse(ocean.cut(domain.window), request)
