"""Water-mass transformation: by mixing along neutral planes, and by any other process.

A class is the range of density between two ``edges``. A process, or term, is one cause of
transformation, such as the surface heat flux. Its parts each act at a place: on the "levels", at
the "top" or on the sea "floor". A job is one sum over the grid, and a record holds the sums that it
returns. A window is the rows and columns of the grid that the regions need.
"""

from __future__ import annotations

import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag
from ...errors import OceanError
from ...kernels.jit import Floats
from ...ocean import Ocean
from ...ocean.regions import RegionsLike, window_of_regions
from ...reading import producers
from ...reading.metadata import constants
from ...reading.metadata.evidence import matches
from ...reading.tracers import budget_terms
from ...reading.vertical import sea_surface
from ..surfaces import diagnostics
from ..totals.classes import BinningVariable
from ..totals.sums import Records, over_cells, summed
from . import by_class, mixing, model_terms, processes, response
from .processes import Forcing
from .rates import Rates

FROM_FILE = "auto"  # as a diffusivity: the dataset's own, or else the usual one
_USUAL_DIFFUSIVITY = 1000.0  # m² s⁻¹


def transformation(
    ds: xr.Dataset,
    density: BinningVariable,
    edges: ArrayLike,
    forcing: Forcing,
    *,
    diffusivity: diagnostics.Diffusivity | None,
    regions: RegionsLike,
    base: xr.Dataset | None,
    by_column: bool,
    skipna: bool,
) -> xr.Dataset:
    """The transformation rate of each process, by region and class of ``density``, as a Dataset.

    ``forcing`` has the processes that the user gave. The model's own surface fluxes are added if
    the dataset has them. The lateral ``diffusivity`` gives cabbeling and thermobaricity, which are
    left out if it is None. ``regions`` of None means the whole grid, and ``base`` is the state from
    which γ^ω is labelled, if there is one. ``by_column`` adds a map of each process, and ``skipna``
    sums what there is where a process has missing values.
    """
    # Data of the sea surface alone are put on one level. Layers of almost no thickness are kept,
    # since a model has tendencies there.
    whole = Ocean(sea_surface.with_a_level(ds)).with_vanished_layers(density)
    window = {} if by_column or base is not None else window_of_regions(whole, regions)
    ocean = whole.cut(window)
    terms = model_terms.gather(ocean, forcing, budget_terms.AT_THE_SURFACE).processes
    if not_processes := terms.keys() & set(processes.NO_PROCESSES):
        raise OceanError(
            f"The {not_processes.pop()} tendency is no transformation. It is for budget."
        )
    if isinstance(diffusivity, str) and diffusivity == FROM_FILE:
        diffusivity = _stated_diffusivity(ocean)
    # Cabbeling and thermobaricity need several levels, and classes of a density, not of a tracer.
    if ocean.ds.sizes[ocean.zdim] == 1 or response.tracer_role(ocean, density):
        diffusivity = None
    if diffusivity is None and not terms:
        raise OceanError(
            "Nothing transforms the water here. Give a heat_flux, a water_flux, a salt_flux, a "
            "vertical_diffusivity or tendencies."
        )
    places = {part.place for parts in terms.values() for part in parts}
    has_formula = isinstance(density, str) and response.density_function(ocean, density, None)
    if diffusivity is None and places == {"top"} and has_formula:  # no other level need be read
        ocean = Ocean(sea_surface.top_level(whole.roles)).cut(window)
    # The data are treated as a model's, with its reference density, if that is known or if any
    # process acts below the surface. Otherwise a flux acts on water of its local density.
    as_model = places - {"top"} or constants.model_density(ocean.ds, ocean.settings)
    rates = Rates(
        ocean,
        density,
        edges,
        regions,
        base=base,
        by_column=by_column,
        as_model=bool(as_model),
        on_levels="levels" in places,
    )

    jobs = []
    output_dims = rates.output_dims(terms)
    if diffusivity is not None:
        jobs.append(mixing.job(rates, diffusivity))
        output_dims |= mixing.OUTPUT_DIMS
    sums = rates.cell_sums(dict(terms.items()))
    jobs.append(over_cells(ocean, rates.regions, sums, is_wet=rates.response.is_wet))
    # This does the jobs in one pass over the data, and gives their records to `_finish`.
    totals, maps = summed(
        ocean,
        jobs,
        _finish,
        output_dims,
        sizes=rates.sizes,
        unnamed=rates.regions.unnamed,
        process_names=list(terms),
        edges=rates.edges,
        skipna=flag("skipna", skipna),
    )
    variables = {} if diffusivity is None else mixing.described(rates, diffusivity, totals, maps)
    return rates.result(variables | rates.described(terms, totals, maps))


def _stated_diffusivity(ocean: Ocean) -> diagnostics.Diffusivity:
    """The name of the dataset's lateral diffusivity, or else the usual constant."""
    pattern = producers.pattern("lateral_diffusivity")
    return next(
        (str(name) for name in ocean.ds.variables if matches(pattern, name)), _USUAL_DIFFUSIVITY
    )


def _finish(
    records: Records, *, process_names: list[str], edges: Floats, skipna: bool
) -> dict[str, Floats]:
    """The rates by class of the mixing and of each process, from the ``records`` of the jobs."""
    by_mixing = mixing.outputs(records, edges)
    return by_mixing | by_class.process_outputs(records, process_names, edges, skipna)
