"""A Dataset's pressure, salinity and temperature, converted once per accessor call."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..errors import NoGridError, OceanError, warn
from ..kernels.grid.graph import Graph
from ..kernels.seawater import hydrostatics
from ..kernels.seawater.convert import Then, TracerFormat
from ..kernels.seawater.eos import PA_PER_DBAR, label
from ..kernels.seawater.formula import Formula, Kinds
from ..kernels.totals.cells import Placing
from ..kernels.totals.layers import cell_thicknesses
from ..reading.horizontal import land, position
from ..reading.horizontal.grid import Grid
from ..reading.metadata import plain, quality, units
from ..reading.metadata.evidence import CONFIGURED
from ..reading.roles import find_roles
from ..reading.tracers import screening
from ..reading.vertical import cells, depths, geometry, thickness, vertical
from ..run import OnGrid, Output, apply, apply_one, per_snapshot
from ..run.chunks import lazily
from ..run.windows import Window
from . import memory

MODEL_GRAVITY = 9.81  # in Boussinesq pressure, unless the user gives a gravity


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


def _one_in_water(s: np.ndarray, is_water: np.ndarray) -> np.ndarray:
    """The salinity only lends its shape."""
    shape = np.broadcast_shapes(s.shape, is_water.shape)
    return np.broadcast_to(np.where(is_water, 1.0, np.nan), shape)


def _area(graph: Graph) -> dict[str, np.ndarray]:
    return {"area": graph.area}


class Ocean:
    """Pressure, salinity and temperature in standard units, each converted at first use."""

    window: Window = {}  # noqa: RUF012  (the columns that a `Part` keeps)

    def __init__(self, ds: xr.Dataset) -> None:
        self.roles = memory.step_by_step(find_roles(ds))
        self.ds = self.roles.ds
        self.settings = self.roles.settings
        self.dims = self.roles.dims
        self.zdim = self.roles.zdim
        self.pchip = self.settings.interp == "pchip"

    @property
    def whole(self) -> Ocean:
        """The ocean that this is a `Part` of, or itself."""
        return self

    def with_variables(self, variables: dict[Hashable, xr.Variable]) -> Ocean:
        return Ocean(plain.replaced(self.ds, variables))

    @cached_property
    def eos(self) -> Formula:
        settings = self.settings
        eos = Formula(self.settings.eos)
        if eos.table == "linear":
            density = settings.boussinesq or eos.density
            return Formula(eos.table, density=density, alpha=settings.alpha, beta=settings.beta)
        if eos["third"] == "depth" and self.settings.boussinesq:
            return Formula(eos.table, PA_PER_DBAR / (self.settings.boussinesq * MODEL_GRAVITY))
        return eos

    @cached_property
    def kinds(self) -> Kinds:
        """The salinity and temperature of `casts`: the dataset's own, unless the formula says."""
        if self.eos["salinity"]:
            return self.eos.kinds
        return Kinds(self.tracer_format.salinity, self.tracer_format.temperature)

    @cached_property
    def outer_dims(self) -> list[Hashable]:
        """The dimensions, such as time and member, that are neither horizontal nor vertical."""
        try:
            lateral = set(self.grid.dims)
        except NoGridError:
            lateral = set(self.roles.position_dims)
        return [dim for dim in self.dims if dim not in {*lateral, self.zdim}]

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.roles)

    def role_of(self, name: object) -> str | None:
        """Which of the tracers a name stands for, if any."""
        for role, tracer in self.roles.tracers.items():
            if name == tracer.name or (name == role and role not in self.ds.variables):
                return role
        return None

    def given(self, role: str, quantity: str) -> xr.Variable | None:
        """The variable that the user named for a role, in standard units."""
        name = self.settings.named.get(role)
        if name is None:
            return None
        variable = self.ds.variables[name]
        if not set(variable.dims) <= set(self.dims):
            raise OceanError(
                f"{role}={name!r} is on {variable.dims}, but the tracers are on {self.dims}."
            )
        return units.converted(name, variable, quantity)

    @cached_property
    def _latitude(self) -> xr.Variable:
        return (
            xr.Variable((), hydrostatics.DEFAULT_LATITUDE)
            if self.roles.lat is None
            else self.roles.lat
        )

    @cached_property
    def _dbar_per_metre(self) -> xr.Variable | float | None:
        if self.settings.boussinesq is None:
            return None
        g = self.given("gravity", "gravity")
        if g is None or self.zdim in g.dims or self.eos["third"] == "depth":
            return self.settings.boussinesq * MODEL_GRAVITY / PA_PER_DBAR
        return g.astype(float) * self.settings.boussinesq / PA_PER_DBAR

    def pressure_at(self, depth: xr.Variable) -> xr.Variable:
        if self._dbar_per_metre is not None:
            return depth * self._dbar_per_metre
        lat = self._latitude
        if lat.ndim > 1 and self.zdim in depth.dims:  # the result is as large as a snapshot
            lat = lazily(lat, self.roles.template)
        return apply_one(hydrostatics.pressure_from_depth, {"depth": depth, "lat": lat})

    def depth_at(self, p: xr.Variable) -> xr.Variable:
        if self._dbar_per_metre is not None:
            return p / self._dbar_per_metre
        return apply_one(hydrostatics.depth_from_pressure, {"p": p, "lat": self._latitude})

    def gravity_at(self, p: xr.Variable) -> xr.Variable:
        """The user's gravity as it is given; else the model's, or TEOS-10's at these pressures."""
        given = self.given("gravity", "gravity")
        if given is not None:
            return given
        if self.settings.boussinesq or self.roles.lat is None:
            constant = MODEL_GRAVITY if self.settings.boussinesq else hydrostatics.DEFAULT_GRAVITY
            return xr.Variable((), constant)
        return apply_one(hydrostatics.gravity, {"p": p, "lat": self.roles.lat})

    @cached_property
    def pressure(self) -> xr.Variable:
        if self.roles.vertical.kind != "pressure":
            return self.pressure_at(self.depth)
        values = depths.values(self.ds, self.roles.vertical)
        if spare := vertical.spare_depth(self.ds, self.roles.vertical):
            from_depth = self.pressure_at(depths.values(self.ds, spare))
            values = values.where(values.notnull().any([self.zdim]), from_depth)
        return values

    @cached_property
    def depth(self) -> xr.Variable:
        if self.roles.vertical.kind == "pressure":
            return self.depth_at(self.pressure)
        return cells.at_own_depths(
            self.roles, depths.values(self.ds, self.roles.vertical), self.stored["salinity"]
        )

    @cached_property
    def cells(self) -> cells.Cells:
        varies = self.ds.variables[self.roles.vertical.name].ndim > 1
        observed = varies and self.roles.vertical.kind != "formula" and not self.has_area
        area = (lambda: self.area) if self.has_area else None
        return cells.find(self.roles, self.depth, area, are_casts=observed)

    @cached_property
    def area(self) -> xr.Variable:
        """The area of each column, in m²."""
        return per_snapshot(self, _area, {"area": OnGrid()})["area"]

    @cached_property
    def cell_columns(self) -> dict[str, xr.Variable]:
        """The inputs from which a kernel makes its `CellView`, beside `placing`.

        Where a mask of every cell says what is water, a blank in it is not taken for land.
        """
        cells, mask, wet = self.cells, self.roles.mask, self.wet
        floor = cells.floor.values if cells.floor else xr.Variable((), np.nan)
        if mask is not None:
            if self.placing.is_stated:
                wet = apply_one(_one_in_water, {"s": wet, "is_water": self.by_mask})
            elif cells.floor:
                floor = floor.where(self.by_mask)
        sizes = {"depth": cells.depth, "thickness": cells.thickness, "upper": cells.upper}
        return {"wet": wet, **sizes, "floor": floor}

    @cached_property
    def thickness(self) -> xr.Variable:
        """Of each cell as the totals take it, in metres; NaN where it is no water."""
        core = dict.fromkeys(self.cell_columns, (self.zdim,))
        outputs = {"thickness": Output([self.zdim])}
        found = apply(cell_thicknesses, self.cell_columns, outputs, core=core, placing=self.placing)
        return found["thickness"]

    @cached_property
    def placing(self) -> Placing:
        """How the cells are put together. A mask of every cell leaves no doubt about any."""
        mask = self.roles.mask
        is_stated = mask is not None and self.zdim in self.ds.variables[mask.name].dims
        return self.cells.placing._replace(is_stated=is_stated)

    @cached_property
    def has_area(self) -> bool:
        """Whether the columns cover a surface, unlike those of a section or of scattered casts."""
        try:
            return not self.grid.section
        except NoGridError:
            return False

    @cached_property
    def casts(self) -> Casts:
        return self.casts_for(self.kinds)

    @cached_property
    def conserved_kinds(self) -> Kinds:
        """The tracers whose budgets close: a model's own, or for in-situ data those of `casts`."""
        stored = Kinds(self.tracer_format.salinity, self.tracer_format.temperature)
        if stored.temperature != "insitu":
            return stored
        return Formula("teos10").kinds if self.kinds.temperature == "insitu" else self.kinds

    @cached_property
    def conserved_casts(self) -> Casts:
        is_same = self.conserved_kinds == self.kinds
        return self.casts if is_same else self.casts_for(self.conserved_kinds)

    @cached_property
    def stored(self) -> dict[str, xr.Variable]:
        """The tracers in the file's own kinds and units, with flagged values masked."""
        memory.require_room_to_load(self.roles)
        return {
            role: quality.observed(self.ds, name, self.zdim, exactly=evidence == CONFIGURED)
            for role, (name, evidence) in self.roles.tracers.items()
        }

    @cached_property
    def tracer_format(self) -> TracerFormat:
        salinity, temperature = (self.ds.variables[name] for name, _ in self.roles.tracers.values())
        kinds = str(self.roles.kinds["salinity"].name), str(self.roles.kinds["temperature"].name)
        mask, producer = self.roles.mask, self.roles.producer
        follows_floor = self.roles.vertical.kind == "formula"
        sure_of_land = bool(producer and producer.all_wet) or bool(
            mask
            and (
                mask.evidence == CONFIGURED or follows_floor or self.zdim in self.ds[mask.name].dims
            )
        )
        return screening.detect_format(salinity, temperature, kinds, zero_is_water=sure_of_land)

    def profiles(self, values: xr.Variable) -> Profiles:
        """Bundle a variable on the tracers' levels with their pressures and land mask."""
        return Profiles(self.pressure, values, self.casts.s)

    @cached_property
    def wet(self) -> xr.Variable:
        """NaN just where `casts` are. Where it can be, it is the file's own salinity."""
        if "casts" in vars(self):  # they have been made already
            return self.casts.s
        kinds = Kinds(self.tracer_format.salinity, self.tracer_format.temperature)
        dtype = np.result_type(self.stored["salinity"].dtype, np.float32)
        return self._converted(kinds, {"s": Output([self.zdim], dtype)})["s"]

    @cached_property
    def by_mask(self) -> xr.Variable:
        """False where a mask says that there is no water."""
        is_water = land.drying(self.ds, self.dims)
        if self.roles.mask is None:
            return is_water
        salinity = self.stored["salinity"]
        return is_water & land.water_mask(self.ds, self.roles.mask, salinity, self.zdim)

    @cached_property
    def is_known_as_sea(self) -> xr.Variable:
        """The columns that a mask calls sea; else those with a stated floor or with a tracer."""
        if self.roles.mask is not None:
            return self.by_mask.any([dim for dim in self.by_mask.dims if dim == self.zdim])
        s, t = (self.ds.variables[name] for name, _ in self.roles.tracers.values())
        core = dict.fromkeys("st", (self.zdim,))
        has_tracer = apply_one(land.has_a_tracer, {"s": s, "t": t}, Output(dtype=bool), core=core)
        floor = geometry.floor(self.roles, None)
        return has_tracer | (floor.values.notnull() if floor else False)

    def casts_for(self, wanted: Kinds) -> Casts:
        """The data in the kinds of salinity and temperature that a formula takes."""
        found = self._converted(wanted, dict.fromkeys("st", Output([self.zdim])))
        return Casts(self.pressure, found["s"], found["t"])

    def density(self, formula: Formula, p_ref: float) -> xr.Variable:
        """A density anomaly at one pressure, in the same pass as the tracers' conversion."""
        kinds = self.kinds if formula == self.eos else formula.kinds
        then = functools.partial(label, formula, p_ref)
        return self._converted(kinds, {"then": Output([self.zdim])}, then)["then"]

    def _converted(
        self, wanted: Kinds, outputs: dict[str, Output], then: Then | None = None
    ) -> dict[str, xr.Variable]:
        (s, t), is_water = self.stored.values(), self.by_mask
        for doubt in position.doubts(self.ds, self.roles.position, self.roles.template):
            warn(*doubt)
        if self.roles.vertical.kind == "depth" and self.roles.vertical.evidence != CONFIGURED:
            is_water = thickness.warn_if_depths_nominal(
                self.ds, self.roles.vertical.name, self.zdim, s, is_water
            )
        for place in (self.roles.lon, self.roles.lat):  # mask casts that have no position
            if place is not None and (place.chunks is not None or np.isnan(place.values).any()):
                is_water = is_water & place.notnull()
        inputs = {
            "s": s,
            "t": t,
            "p": self.pressure,
            "is_water": is_water,
            "lon": self.roles.lon,
            "lat": self.roles.lat,
        }
        lazy = any(value is not None and value.chunks is not None for value in inputs.values())
        kind = self.roles.kinds["salinity"]
        return apply(
            screening.convert,
            inputs,
            outputs,
            core=dict.fromkeys(inputs, (self.zdim,)),
            tracer_format=self.tracer_format,
            wanted=wanted,
            names=tuple(tracer.name for tracer in self.roles.tracers.values()),
            strict=not lazy,
            whole=not self.window
            and all(len(s.chunksizes.get(dim, "1")) == 1 for dim in self.roles.position_dims),
            doubt_kind=kind.name == "practical" and kind.evidence != CONFIGURED,
            then=then,
        )

    def lazy_like_data(self, value: xr.Variable) -> xr.Variable:
        """``value`` as a dask array with the tracers' chunks, if they are lazy."""
        return lazily(value, self.casts.s)
