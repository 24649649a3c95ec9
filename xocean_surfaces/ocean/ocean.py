"""The ocean: a domain with its salinity and temperature, converted once per accessor call.

`Roles` records which variable plays each role, such as "salinity" or "mask", with the evidence for
that choice. The evidence is ``CONFIGURED`` if the user made it. The kind of a tracer is its
definition, such as Practical or Absolute Salinity. To screen the tracers is to mask land, fill
values and impossible values. A `Deferred` field, made by `defer`, is a recipe that each task
follows for its own block of data. A window is the part of the grid that is read. A step is one time
or member, and the totals are sums over cells or faces, such as a census. A producer is the model or
data product that wrote the file.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from ..errors import OceanError
from ..kernels.jit import Bools, Floats
from ..kernels.seawater.formula import Formula, Kinds
from ..kernels.seawater.screen import TracerFormat
from ..kernels.totals.cells import Geometry
from ..reading import producers
from ..reading.horizontal import land, position
from ..reading.metadata import plain, quality
from ..reading.metadata.evidence import CONFIGURED, matches
from ..reading.roles import Roles, find_roles
from ..reading.tracers import screening
from ..reading.vertical import cells, geometry, thickness
from ..run import Deferred, Output, Values, apply_one, defer, per_column
from ..run.windows import Window, cut
from . import memory
from .domain import Domain
from .tracers import Tracers

_VANISHED = 1.0  # m; a thinner cell without tracers is taken for a vanished layer
_THICKEST = 1e5  # m; any greater thickness is a fill value
_SAMPLE = 12  # the most entries along each horizontal dimension in a sample of the data


class Profiles(NamedTuple):
    """Vertical profiles of one variable. Its values are valid only where ``wet`` is not NaN."""

    p: xr.Variable
    values: xr.Variable
    wet: xr.Variable


class Casts(NamedTuple):
    """Pressure, salinity and temperature. The pressure keeps as few dimensions as it can."""

    p: xr.Variable
    s: xr.Variable
    t: xr.Variable


class Ocean(Domain):
    """A domain with tracers. They are screened and put in standard units at first use."""

    def __init__(
        self, data: xr.Dataset | Roles, whole: Self | None = None, window: Window | None = None
    ) -> None:
        """An ocean for a dataset, or for the roles that have been found in one already.

        Only `Domain.cut` passes the other arguments: ``whole`` is the uncut ocean, and ``window``
        is the part of it that this one holds. Both are None for an ocean that has not been cut.
        """
        # step_by_step splits any dask chunk of many times or members, so that tasks fit in memory.
        roles = data if isinstance(data, Roles) else memory.step_by_step(find_roles(data))
        super().__init__(roles, whole, window)

    def of_dataset(self, ds: xr.Dataset) -> Self:
        """The ocean of a dataset that was derived from this one's, as by isel."""
        return type(self)(ds)

    def with_variables(self, variables: dict[Hashable, xr.Variable]) -> Ocean:
        """A new ocean, in whose dataset these variables replace those of the same names."""
        return Ocean(plain.replaced(self.ds, variables))

    def with_vanished_layers(self, density: object) -> Ocean:
        """The ocean with its vanished layers kept, since a model has flow and tendencies there.

        A vanished layer is one of almost no thickness, in a model whose levels are given by their
        thicknesses. ``density`` is the user's choice of density coordinate: a name or an array. The
        layers stay left out if it is an array, which has no values in them.
        """
        if self.roles.vertical.kind != "thickness" or not isinstance(density, str):
            return self
        return Ocean(dataclasses.replace(self.roles, keeps_vanished_layers=True))

    @cached_property
    def stored(self) -> dict[str, xr.Variable]:
        """The tracers in the file's own kinds and units, with flagged values masked.

        The keys are "salinity" and "temperature". A profile that has no adjusted values takes its
        raw ones, unless the user chose the variable by name.
        """
        memory.require_room_to_load(self.roles)
        return {
            role: quality.observed(self.ds, name, self.zdim, exactly=evidence == CONFIGURED)
            for role, (name, evidence) in self.roles.tracers.items()
        }

    @cached_property
    def tracer_format(self) -> TracerFormat:
        """How the tracers are stored: their kinds, their units, and whether zeros are water.

        Many models write 0 on land. A salinity of 0 counts as water only if a mask can be trusted
        to mark all the land, or if the producer's data have no land.
        """
        roles = self.roles
        salinity, temperature = (self.ds.variables[name] for name, _ in roles.tracers.values())
        kinds = str(roles.kinds["salinity"].name), str(roles.kinds["temperature"].name)
        mask_settles_land = roles.mask is not None and (
            roles.mask.evidence == CONFIGURED
            or roles.vertical.kind == "formula"
            or self._has_mask_of_cells
        )
        zero_is_water = mask_settles_land or bool(roles.producer and roles.producer.all_wet)
        return screening.detect_format(salinity, temperature, kinds, zero_is_water=zero_is_water)

    @property
    def stored_kinds(self) -> Kinds:
        """The kinds of salinity and temperature that the dataset holds."""
        return Kinds(self.tracer_format.salinity, self.tracer_format.temperature)

    @cached_property
    def kinds(self) -> Kinds:
        """The kinds of tracer in `casts`: those the equation of state needs, or else as stored."""
        # A formula that names no kind of salinity, such as the linear one, takes any.
        return self.eos.kinds if self.eos["salinity"] else self.stored_kinds

    @cached_property
    def conserved_kinds(self) -> Kinds:
        """The kinds of tracer that a budget conserves: as stored, unless temperature is in situ.

        In-situ data take the kinds of `casts`, or TEOS-10's if those are in situ too.
        """
        if self.stored_kinds.temperature != "insitu":
            return self.stored_kinds
        return Formula("teos10").kinds if self.kinds.temperature == "insitu" else self.kinds

    def kinds_for(self, formula: Formula) -> Kinds:
        """The kinds of tracer to give a formula, which need not be the ocean's own."""
        return self.kinds if formula == self.eos else formula.kinds

    @cached_property
    def depth(self) -> xr.Variable:
        """The depths of the levels. A partial cell at the sea floor takes its own mid-depth."""
        if self.roles.vertical.kind == "pressure":
            return self.level_depth
        return cells.partial_cell_depths(self.roles, self.level_depth, self.stored["salinity"])

    @cached_property
    def water_by_mask(self) -> xr.Variable:
        """False where the land mask, or a model's mask of wetting and drying, shows no water."""
        if self.window:
            return cut(self.whole.water_by_mask, self.window)
        is_water = land.drying(self.ds, self.dims)
        if self.roles.mask is None:
            return is_water
        salinity = self.stored["salinity"]
        return is_water & land.water_mask(self.ds, self.roles.mask, salinity, self.zdim)

    @property
    def _has_mask_of_cells(self) -> bool:
        """Whether there is a land mask with a value for each level, not just each column."""
        mask = self.roles.mask
        return mask is not None and self.zdim in self.ds.variables[mask.name].dims

    @cached_property
    def whole_tracers(self) -> Tracers:
        """The tracers, for a call that converts all time steps of a block together.

        Nothing is converted yet. This gathers the inputs, and says which checks of their values
        make sense: one that needs the whole grid cannot be made in a window or a horizontal chunk.
        """
        roles = self.roles
        s, t = self.stored.values()
        may_be_water = self.water_by_mask
        # Data may lack positions, but not if they seem to have some that could not be identified.
        if not roles.position and (message := position.ambiguity(self.ds, {}, roles.template)):
            raise OceanError(*message)
        if roles.vertical.kind == "depth" and roles.vertical.evidence != CONFIGURED:
            # This refuses 1-D depths that the layer thicknesses show to be only nominal. The mask
            # is unchanged, but computing it now runs that check.
            may_be_water = thickness.require_true_depths(
                self.ds, roles.vertical.name, self.zdim, s, may_be_water
            )
        for place in (roles.lon, roles.lat):  # mask casts that have no position
            if place is not None and (place.chunks is not None or np.isnan(place.values).any()):
                may_be_water = may_be_water & place.notnull()
        inputs = s, t, self.pressure, roles.lon, roles.lat, may_be_water
        is_tiled = any(len(s.chunksizes.get(dim, ())) > 1 for dim in roles.position_dims)
        salinity_kind = roles.kinds["salinity"]
        checks = screening.Checks(
            names=tuple(tracer.name for tracer in roles.tracers.values()),
            is_all_the_data=all(values is None or values.chunks is None for values in inputs),
            spans_the_grid=not (self.window or is_tiled),
            should_have_water=not (self.window or is_tiled),
            is_confirmed=salinity_kind.evidence == CONFIGURED,
            may_be_absolute=salinity_kind.name == "practical"
            and salinity_kind.evidence != CONFIGURED,
        )
        return Tracers(*inputs, self.tracer_format, checks)

    @cached_property
    def tracers(self) -> Tracers:
        """The tracers, for the totals, which convert one time step after another.

        An invalid time step then affects only its own result. Data in memory are first sampled, and
        are checked as a whole if the sample looks wrong.
        """
        tracers = self.whole_tracers
        checks = tracers.checks
        has_steps = any(self.ds.sizes[dim] > 1 for dim in self.outer_dims)
        if not (checks and checks.is_all_the_data and has_steps):
            return tracers
        lateral = set(self.dims) - {*self.outer_dims, self.zdim}
        thinned = {dim: slice(None, None, 1 + self.ds.sizes[dim] // _SAMPLE) for dim in lateral}
        is_wet = Deferred(tracers.recipe(None), "is_wet")
        sample = is_wet.with_variables(lambda values: values.isel(thinned, missing_dims="ignore"))
        inputs = sample.recipe.inputs
        core = dict.fromkeys(inputs, (self.zdim,))
        is_sea_water = apply_one(screening.is_ordinary, inputs, Output(dtype=bool), core=core)
        if not is_sea_water.all():
            # The result is not needed: screening all the data raises an error if they are wrong.
            self._run(is_wet, is_wet=bool)
        step_checks = checks._replace(is_all_the_data=False, should_have_water=False)
        return dataclasses.replace(tracers, checks=step_checks)

    def _run(self, field: Deferred, **dtypes: type) -> dict[str, xr.Variable]:
        """Run a deferred field's recipe on every column, and return some of its results.

        Each keyword names a result and gives its type, as in ``s=float``.
        """
        recipe = field.recipe
        outputs = {name: Output([self.zdim], dtype) for name, dtype in dtypes.items()}
        return per_column(self, recipe.function, outputs, columns=recipe.inputs, **recipe.options)

    @cached_property
    def casts(self) -> Casts:
        """The pressure, and the screened tracers in the ocean's `kinds`, with NaN on land."""
        return self.casts_for(self.kinds)

    def casts_for(self, wanted: Kinds) -> Casts:
        """The data in the kinds of salinity and temperature that a formula takes."""
        salinity = self.whole_tracers.converted(wanted).s
        converted = self._run(salinity, s=float, t=float)  # one recipe makes both tracers
        return Casts(self.pressure, converted["s"], converted["t"])

    def density(self, formula: Formula, p_ref: float) -> xr.Variable:
        """The potential density anomaly at the reference pressure ``p_ref``."""
        values = self.whole_tracers.density(formula, p_ref, self.kinds_for(formula)).values
        assert isinstance(values, Deferred)
        return self._run(values, density=float)["density"]

    def profiles(self, values: xr.Variable) -> Profiles:
        """Bundle a variable on the tracers' levels with their pressures and land mask."""
        return Profiles(self.pressure, values, self.casts.s)

    @cached_property
    def is_wet(self) -> Values:
        """True in the cells that have a usable salinity and temperature."""
        if "casts" in vars(self):  # that cached property has been computed, so it costs nothing
            return defer(_is_number, {"values": self.casts.s})
        return Deferred(self.tracers.recipe(None), "is_wet")

    def is_sea(self, is_wet: Values) -> Deferred:
        """True in columns of sea: by the mask, or without one, where a depth or tracer is given.

        ``is_wet`` is true in the cells that have usable data. A column of sea may have none, and
        this tells such a gap in the data from land.
        """
        if self.roles.mask is not None:
            return defer(_has_water, {"is_wet": is_wet, "water_by_mask": self.water_by_mask})
        s, t = (self.ds.variables[name] for name, _ in self.roles.tracers.values())
        sea_floor = geometry.floor(self.roles, None)
        is_wet = self._with_stated_cells(is_wet)
        sea_floor_depth = None if sea_floor is None else sea_floor.values
        inputs = {"is_wet": is_wet, "s": s, "t": t, "sea_floor": sea_floor_depth}
        return defer(land.is_sea, inputs)

    def _with_stated_cells(self, is_wet: Values) -> Values:
        """``is_wet``, and also the cells that lack tracers but have a thickness.

        This applies only to the thickness variables that their models leave missing on land. With
        any other, ``is_wet`` is returned unchanged.
        """
        names = self.cells.names  # the variables that the thicknesses came from
        if not (names and matches(producers.pattern("marks_land"), names[0])):
            return is_wet
        inputs = {
            "is_wet": is_wet,
            "thickness": self.cells.thickness,
            "water_by_mask": self.water_by_mask,
        }
        return defer(_or_has_thickness, inputs)

    def geometry(self, is_wet: Values | None = None) -> Geometry[Values]:
        """The cell geometry. With a 3-D mask, a cell that lacks data still counts as water.

        With a 2-D mask, the depth of the sea floor is NaN on land. Pass ``is_wet`` to avoid
        computing it again.
        """
        unmasked = super().geometry(is_wet)
        if self._has_mask_of_cells:
            inputs = {"is_wet": unmasked.is_wet, "water_by_mask": self.water_by_mask}
            placing = unmasked.placing._replace(is_masked=True)
            return unmasked._replace(is_wet=defer(_in_mask, inputs), placing=placing)
        unmasked = unmasked._replace(is_wet=self._with_stated_cells(unmasked.is_wet))
        if self.roles.mask is not None and self.cells.floor:
            return unmasked._replace(sea_floor=self.cells.floor.values.where(self.water_by_mask))
        return unmasked


def with_tracers(domain: Domain, what: object) -> Ocean:
    """The domain as an `Ocean`. If it has no tracers, the error says that ``what`` needs them."""
    if not isinstance(domain, Ocean):
        raise OceanError(
            f"{what!r} needs a salinity and a temperature, which these data lack. Use the dataset "
            "that they came from."
        )
    return domain


def _is_number(values: Floats) -> Bools:
    return ~np.isnan(values)


def _in_mask(is_wet: Bools, water_by_mask: Bools) -> Bools:
    """The mask, broadcast to the times and members of the tracers."""
    return np.broadcast_to(water_by_mask, np.broadcast_shapes(is_wet.shape, water_by_mask.shape))


def _or_has_thickness(is_wet: Bools, thickness: Floats, water_by_mask: Bools) -> Bools:
    """True in cells that are wet or have a thickness.

    A thickness that is never missing does not mark land, so it is ignored.
    """
    if not np.isnan(thickness).any():
        return is_wet
    return is_wet | ((thickness > _VANISHED) & (thickness < _THICKEST) & water_by_mask)


def _has_water(is_wet: Bools, water_by_mask: Bools) -> Bools:
    """True in columns with any cell that is wet or that the mask calls water.

    The vertical is the last axis, and is kept with a length of 1.
    """
    return np.logical_or(
        is_wet.any(axis=-1, keepdims=True), water_by_mask.any(axis=-1, keepdims=True)
    )
