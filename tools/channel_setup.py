"""Veros's ACC channel, moved to the Pacific and given salt, seasons and a record of its budgets.

make_model_sample.py runs it, and says how. Arrays here are as Veros holds them: (x, y, z), with
the bottom level first and a halo of two cells in x and y.
"""

from collections import defaultdict
from unittest import mock

import numpy as np
from veros import veros_routine
from veros.core.advection import adv_flux_superbee
from veros.core.isoneutral import isoneutral_diag_streamfunction
from veros.core.isoneutral.diffusion import isoneutral_diffusion_tracer
from veros.diagnostics import overturning
from veros.setups.acc import ACCSetup

DAY = 86400.0
YEAR = 360 * DAY
RHO0 = 1024.0  # kg m⁻³, which Veros's equation of state takes for granted
CP = 3991.86795711963  # J kg⁻¹ K⁻¹, of TEOS-10
HEAT = RHO0 * CP  # from K m to J m⁻²
SALT = RHO0 / 1000  # from g kg⁻¹ m to kg m⁻²
WEST, WIDTH = 180.0, 60.0
INSIDE = np.s_[2:-2, 2:-2]


def bump(lat, centre, width):
    return np.exp(-(((lat - centre) / width) ** 2))


def position(vs):
    """Latitude, and a wave that is 1 in the west of the basin and -1 in the east."""
    return vs.yt[None, :], np.sin(2 * np.pi * (vs.xt[:, None] - WEST) / WIDTH)


def surface_targets(vs):
    """The temperature and salinity that the top cells are restored to."""
    lat, wave = position(vs)
    temperature = 1 + 27 * bump(lat, 3, np.where(lat < 3, 23, 34)) + 1.5 * wave * bump(lat, 0, 20)
    salinity = 34.65 - 0.9 * bump(lat, -30, 7) + 1.4 * bump(lat, -14, 9)
    salinity = salinity + 1.3 * bump(lat, 22, 10) - 0.6 * bump(lat, 42, 9)
    return temperature, salinity - 0.2 * wave * bump(lat, 0, 30)


def surface_fluxes(vs):
    """Heat (W m⁻²) and salt (kg m⁻² s⁻¹) into the ocean, in the step that starts at time level tau.

    Each has a prescribed part and a restoring part. The year starts in southern summer.
    """
    lat, wave = position(vs)
    season = np.cos(2 * np.pi * vs.time / YEAR)
    summer = -season * np.sin(np.radians(2 * lat))
    heating = 50 * bump(lat, 0, 12) - 15 - 10 * wave + 70 * summer
    evaporation = bump(lat, -15, 9) + bump(lat, 22, 9) - 1.2 * bump(lat, 4 - 5 * season, 6)
    evaporation = evaporation - 0.2 - 0.15 * wave + 0.3 * summer  # metres a year
    temperature, salinity = surface_targets(vs)
    top = vs.dzt[-1]
    fluxes = {
        "hfds": heating,
        "hfcorr": HEAT * top / (30 * DAY) * (temperature - vs.temp[:, :, -1, vs.tau]),
        "vsf": SALT * 35 * evaporation / YEAR,
        "vsfcorr": SALT * top / (60 * DAY) * (salinity - vs.salt[:, :, -1, vs.tau]),
    }
    return {name: flux * vs.maskT[:, :, -1] for name, flux in fluxes.items()}


def budget(state, tracer, prefix, unit):
    """The terms of the step just taken, per unit area of each cell."""
    vs, settings = state.variables, state.settings
    values, advection = getattr(vs, tracer), getattr(vs, f"d{tracer}")
    lag = 0.5 + settings.AB_eps  # Adams-Bashforth: a step uses the last one's advection as well
    resolved = (1 + lag) * advection[..., vs.tau] - lag * advection[..., vs.taum1]
    # Veros keeps the skew flux and isoneutral diffusion as one sum, so ask it for the first again.
    skew = isoneutral_diffusion_tracer(state, values, 0.0, iso=False, skew=True)[1]
    vertical = getattr(vs, f"d{tracer}_vmix").copy()
    vertical[..., -1] -= getattr(vs, f"forc_{tracer}_surface") / vs.dzt[-1]
    rates = {
        "tend": (values[..., vs.taup1] - values[..., vs.tau]) / settings.dt_tracer,
        "rmadvect": resolved + skew,
        "pmdiff": getattr(vs, f"d{tracer}_iso") - skew,
        "diff": vertical,
    }
    return {prefix + name: unit * vs.dzt * rate for name, rate in rates.items()}


def flow(state):
    """Velocities and transports. The bolus flow is as Veros's overturning diagnostic takes it."""
    vs = state.variables
    isoneutral_diag_streamfunction(state)
    u, v = vs.u[..., vs.tau], vs.v[..., vs.tau]
    dx, dy = vs.dxt[:, None, None], vs.dyt[None, :, None]
    east = u * vs.dzt - np.diff(vs.B2_gm, prepend=0)
    north = v * vs.dzt + np.diff(vs.B1_gm, prepend=0)
    return {
        "uo": u,
        "vo": v,
        "umo": RHO0 * east * dy,
        "vmo": RHO0 * north * dx * vs.cosu[None, :, None],
        "heat_transport": HEAT * adv_flux_superbee(state, vs.temp[..., vs.tau])[1] * dx * vs.dzt,
    }


class Channel(ACCSetup):
    sums = None  # of the steps of a period, while one is being recorded

    @veros_routine
    def set_parameter(self, state):
        super().set_parameter(state)
        state.settings.x_origin = WEST + 2  # the east face of the first cell
        state.settings.eq_of_state_type = 5
        state.settings.rho_0 = RHO0
        state.settings.enable_superbee_advection = True  # the centred scheme overshoots here
        # Faster with no energy budget. The GM and isoneutral diffusivities are then 1000 m² s⁻¹.
        state.settings.enable_eke = False
        state.settings.enable_conserve_energy = False

    @veros_routine
    def set_topography(self, state):
        vs = state.variables
        wall = (vs.xt[:, None] < WEST + 4) & (vs.yt[None, :] > -20)
        vs.kbot = np.where(wall, 0, 1)

    @veros_routine
    def set_initial_conditions(self, state):
        super().set_initial_conditions(state)  # for its wind
        vs = state.variables
        temperature, salinity = (field[..., None] for field in surface_targets(vs))
        fresh_layer = 0.25 * bump(vs.zt, -750, 350) * bump(vs.yt, -15, 22)[None, :, None]
        temp = 1.5 + (temperature - 1.5) * np.exp(vs.zt / 450)
        salt = 34.7 + (salinity - 34.7) * np.exp(vs.zt / 300) - fresh_layer
        vs.temp = np.repeat((temp * vs.maskT)[..., None], 3, axis=-1)
        vs.salt = np.repeat((salt * vs.maskT)[..., None], 3, axis=-1)

    @veros_routine
    def set_forcing(self, state):
        vs = state.variables
        self.fluxes = surface_fluxes(vs)
        vs.forc_temp_surface = (self.fluxes["hfds"] + self.fluxes["hfcorr"]) / HEAT
        vs.forc_salt_surface = (self.fluxes["vsf"] + self.fluxes["vsfcorr"]) / SALT

    @veros_routine
    def set_diagnostics(self, state):
        """None runs during the spin-up."""

    @veros_routine
    def after_timestep(self, state):
        if self.sums is None:
            return
        fields = self.snapshot() | self.fluxes | flow(state)
        fields |= budget(state, "temp", "ocontemp", HEAT) | budget(state, "salt", "osalt", SALT)
        for name, field in fields.items():
            self.sums[name] += field

    def snapshot(self):
        vs = self.state.variables
        return {"bigthetao": vs.temp[..., vs.tau].copy(), "so": vs.salt[..., vs.tau].copy()}

    def advance(self, days):
        steps = round(days * DAY / self.state.settings.dt_tracer)
        for _ in range(steps):
            self.step(self.state)
        return steps

    def record(self, days):
        """Run on, and give the means of the fields and of Veros's overturning diagnostic."""
        diagnostic = self.state.diagnostics["overturning"]
        diagnostic.sampling_frequency = self.state.settings.dt_tracer
        diagnostic.initialize(self.state)  # sets its sums to zero
        self.sums = defaultdict(float)
        # The diagnostic finds the bolus transport in density classes, but keeps it only as moved
        # to depths. So listen as it moves them: the resolved transport, then the bolus, each step.
        move = overturning._interpolate_depth_coords
        with mock.patch.object(overturning, "_interpolate_depth_coords", wraps=move) as listener:
            steps = self.advance(days)
        heard = np.array([call.args[1] for call in listener.call_args_list])
        kept = diagnostic.variables
        assert kept.nitts == steps and len(heard) == 2 * steps
        np.testing.assert_allclose(heard[::2].sum(0), kept.trans[2:-2], atol=1e-3)
        online = {
            "resolved_by_density": kept.trans[2:-2],
            "bolus_by_density": heard[1::2].sum(0),
            "resolved_by_depth": kept.vsf_depth[2:-2, ::-1],
            "bolus_by_depth": kept.bolus_depth[2:-2, ::-1],
            "heat_transport": self.sums.pop("heat_transport")[INSIDE].sum((0, 2)),
        }
        sums, self.sums = self.sums, None
        return tuple({name: x / steps for name, x in group.items()} for group in (sums, online))
