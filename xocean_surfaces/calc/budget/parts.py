"""One variable as a part of a process: its units, its sign, and the cells that it acts on.

A process is one cause of change, such as vertical diffusion. ``of`` says whether a variable is of
"heat", "salt" or "water". A place is the cells that it acts on: all the "levels", the "top" cells
or those on the sea "floor". A face is the side of each cell that a flux passes through: "x", "y",
"top" or "bottom"; or "surface", for a flux by depth of which only that at the sea surface counts.

A ``record`` is what a model's table says about a flux of that name, such as its sign; it is None
for a name that no model lists. A `Product` is a number times some fields. `defer` makes a field
that is not stored, but computed by the task that needs it.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.base import tokenize

from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.totals import ends
from ...kernels.totals.products import Product
from ...ocean import Ocean, gate
from ...reading import producers
from ...reading.metadata import constants
from ...reading.metadata.evidence import attribute, matches
from ...reading.producers import FluxRecord
from ...reading.tracers import fluxes
from ...reading.vertical import sea_surface, spurious_levels
from ...run import Values, as_variable, defer
from . import face_fluxes
from .face_fluxes import SideFlux
from .response import Place

# A flux above 100 kW m⁻², or above that of the largest river into a 1 km cell, is a fill value.
# The limits are in the units of `Part`.
_LARGEST_FLUX = {"heat": 0.025, "salt": 10.0, "water": 0.3}


class Part(NamedTuple):
    """One contribution to a process. Its ``amount`` is a gain per unit area at a ``place``.

    ``of`` says what is gained: "heat" in K m s⁻¹, "salt" in salinity times m s⁻¹, or "water" in
    m s⁻¹, which dilutes the salt. "mass heat" is also a water flux, and stands for removing the
    heat that this water carries.
    """

    name: str
    of: str
    place: Place
    amount: Product[Values]
    record: FluxRecord | None = None

    @property
    def values(self) -> Values:
        """The dataset's variable, for a part that was read from one."""
        return self.amount.factors[0]

    def times(self, *factors: Values, scale: float = 1.0) -> Part:
        """This part, multiplied by the fields ``factors`` and by the number ``scale``."""
        return self._replace(amount=self.amount.times(*factors, scale=scale))

    def negated(self) -> Part:
        return self.times(scale=-1)


class Given(NamedTuple):
    """A variable or its name, to be multiplied by ``factor``.

    ``must_state_sign`` is set for a surface flux from the user, whose direction must be known.
    ``face`` is the face that the user says a flux passes through, if its dimensions do not show it.
    """

    field: Any
    factor: float = 1.0
    must_state_sign: bool = False
    face: str | None = None

    @property
    def name(self) -> str:
        """The variable's name, whether the user gave the name or the array."""
        return str(self.field.name if isinstance(self.field, xr.DataArray) else self.field)


def read(ocean: Ocean, fields: Iterable[Given], of: str) -> list[Part]:
    """One part for each field, except that all horizontal fluxes make one part together."""
    parts = []
    through_sides = []
    for given in fields:
        array = gate.look_up(ocean.whole, given.field)
        array = array.rename(array.name or f"{of}_flux")
        record = fluxes.record_of(ocean.ds, str(array.name))
        face = given.face or face_fluxes.face_of(ocean, array, record)
        if face in face_fluxes.HORIZONTAL:
            through_sides.append(_side_flux(ocean, array, of, record, str(face), given.factor))
        else:
            parts.append(_part(ocean, given, array, of, record, face).times(scale=given.factor))
    if through_sides:
        name = ", ".join(str(flux.array.name) for flux in through_sides)
        inputs = {"values": face_fluxes.horizontal_convergence(ocean, through_sides)}
        values = defer(_per_area, inputs | {"area": ocean.area})
        parts.insert(0, Part(name, of, "levels", Product((values,))))
    return parts


def _scale(ocean: Ocean, array: xr.DataArray, of: str, record: FluxRecord | None) -> fluxes.Scale:
    """The factor from the array's units to those of a `Part`, using the model's ρ₀ and c_p.

    The result also says whether the values are per "cell", per unit "area" or per unit "volume".
    """
    density = constants.density(ocean.ds, ocean.settings)
    heat_capacity = constants.heat_capacity(ocean.ds, ocean.settings)
    return fluxes.scale(str(array.name), array.variable, of, record, density, heat_capacity)


def _direction(array: xr.DataArray, record: FluxRecord | None) -> int:
    """1 for a flux through faces that is positive up, or along x or y; else -1."""
    if record and record.face:
        return record.sign
    return -1 if attribute(array.variable, "positive") == "down" else 1


def _side_flux(
    ocean: Ocean, array: xr.DataArray, of: str, record: FluxRecord | None, face: str, factor: float
) -> SideFlux:
    """A flux through the cells' "x" or "y" faces, as the whole amount through each face.

    The result's factor combines its units, its direction and the given ``factor``. A flux per unit
    area is an error.
    """
    unit, per = _scale(ocean, array, of, record)
    if per == "volume" and record and record.face:  # POP divides by the cell of the same index
        whole = ocean.whole
        volume = (as_variable(whole, whole.thickness) * whole.area).fillna(0)
        array = xr.DataArray(array.variable * volume, array.coords, name=array.name)
    elif per != "cell":
        raise OceanError(
            f"{array.name!r} is on the faces of the cells, so it must be the whole flux through "
            "each, in W, kg s-1 or K m3 s-1. Multiply it by the faces' areas, and state its units."
        )
    return SideFlux(array, face, unit * factor * _direction(array, record))


def _part(
    ocean: Ocean,
    given: Given,
    array: xr.DataArray,
    of: str,
    record: FluxRecord | None,
    face: str | None,
) -> Part:
    """One variable as a gain per unit area, in standard units, with the place where it acts.

    ``array`` is the variable that ``given`` stands for. ``face`` is "top" or "bottom" for a
    vertical flux, whose convergence is taken; "surface" for one of which only the top level counts;
    and None for anything else.
    """
    name = str(array.name)
    factor, per = _scale(ocean, array, of, record)
    field = face_fluxes.on_levels(ocean, array) if face else array
    # Check the array, and align it with the tracers. Its fill values are removed further down.
    variable = gate.admit(ocean, field, own_dims=(), keep_fill=True).variable
    place = _place(ocean, name, variable)
    if face:
        factor *= _direction(array, record)
    elif place == "top":
        factor *= _sign_into_ocean(ocean, given, name, variable, of, record)
    is_surface_flux = place != "levels" and per == "area"
    limit = _LARGEST_FLUX[of] / abs(factor) if is_surface_flux else np.inf

    values: Values = gate.deferred_without_fill(
        ocean, xr.Variable(variable.dims, variable.data), limit
    )
    if given.must_state_sign and place == "levels" and not face:  # given as a surface flux
        values = defer(spurious_levels.unless_repeated, {"values": values}, name=name)
    if per == "cell":
        values = defer(_per_area, {"values": values, "area": ocean.area})
    elif per == "volume":
        thickness: Values = ocean.thickness
        if place != "levels":
            _require_rate_of_top_cell(ocean, name, record)
            thickness = _at_top(ocean, thickness)
        values = defer(_times_thickness, {"values": values, "thickness": thickness})
    if face == "surface":
        values = _at_top(ocean, values)
        place = "top"
    elif face:
        values = face_fluxes.vertical_convergence(ocean, values, face)
    part = Part(name, of, place, Product((values,), factor), record)
    if of == "water" and record and record.reference_salinity:
        return _as_virtual_salt_flux(ocean, part, record.reference_salinity)
    return part


def _sign_into_ocean(
    ocean: Ocean, given: Given, name: str, variable: xr.Variable, of: str, record: FluxRecord | None
) -> int:
    """1 if a field at the sea surface is positive into the ocean, and -1 if it is positive upward.

    The direction comes from its attributes or from its model's table. If neither gives one, a
    surface flux from the user is an error, and a tendency is taken to be a gain.
    """
    has_direction = record is not None or fluxes.stated_sign(variable)
    if not (has_direction or given.must_state_sign):
        return 1
    return fluxes.sign(name, variable, of, _for_sign(ocean, given.field, record))


def _as_virtual_salt_flux(ocean: Ocean, water: Part, salinity: float) -> Part:
    """The salt that a model removes in place of adding this fresh water.

    That is the water's volume times a fixed ``salinity``. The part's amount is the water's mass
    over the model's reference density, so it is first turned into a volume of fresh water.
    """
    to_fresh_volume = constants.density(ocean.ds, ocean.settings) / fluxes.FRESH_WATER
    return water.times(scale=-salinity * to_fresh_volume)._replace(of="salt")


def _place(ocean: Ocean, name: str, variable: xr.Variable) -> Place:
    """Where a variable acts: on the "levels" if it has them, or else at the "floor" or "top".

    It acts on the sea floor if its name or standard name says so, as for geothermal heat. A surface
    flux is an error if the upper levels have been cut away.
    """
    if ocean.zdim in variable.dims:
        return "levels"
    if "sea_floor" in attribute(variable, "standard_name"):
        return "floor"
    if matches(producers.pattern("at_floor"), name):
        return "floor"
    sea_surface.require_top(ocean.roles, name)
    return "top"


def _require_rate_of_top_cell(ocean: Ocean, name: str, record: FluxRecord | None) -> None:
    """Refuse a 2-D rate per unit volume, unless the model is known to apply it to the top cell."""
    if record is None:
        raise OceanError(
            f"{name!r} is a rate per unit volume, but is not on the levels of {ocean.zdim!r}. "
            "Multiply it by the thickness that it acts on, and state its new units."
        )


def _at_top(ocean: Ocean, values: Values) -> Values:
    """The values in each column's shallowest wet cell, and NaN on land."""
    inputs = {"is_wet": ocean.is_wet, "p": ocean.pressure}
    level = defer(ends.level_at_end, inputs, at_sea_floor=False)
    return defer(ends.at_level, {"level": level, "values": values})


def _per_area(values: Floats, area: Floats) -> Floats:
    return values / area


def _times_thickness(values: Floats, thickness: Floats) -> Floats:
    return values * thickness


def _for_sign(ocean: Ocean, field: Any, record: FluxRecord | None) -> FluxRecord | None:
    """The record from which to take a flux's sign, or None if it cannot be trusted.

    ``field`` is the name or the array that the user gave. If the user has changed an upward flux,
    it may have kept its name with its sign reversed.
    """
    if not (record and record.sign < 0 and isinstance(field, xr.DataArray)):
        return record
    stored = ocean.whole.ds.variables.get(field.name)
    # Comparing hashes does not compute lazy data.
    is_unchanged = stored is not None and tokenize(stored.data) == tokenize(field.data)
    return record if is_unchanged else None
