"""One call or more of every public method. A new method joins them."""

import functools

import numpy as np

from .oceans import levitus, warmed, with_closed_flow

VALUES = [35.5, 36.6]
EDGES = [-np.inf, 34, 35.5, 36.6, 36.9]
CHANGES = ["salinity_change", "temperature_change", "stabilized"]


@functools.cache
def base():
    """A labelled state on the grid of `two_months`."""
    ds = levitus(9)
    return ds.assign(gamma_omega=ds.neutral.gamma_omega(surfaces=12))


def heat(ds):
    return (
        (50 * np.cos(np.radians(ds.lat)))
        .drop_attrs(deep=False)
        .assign_attrs(units="W m-2", positive="down")
    )


def rain(ds):
    return (heat(ds) / 10).assign_attrs(units="mm/day", positive="down")


def on(method, /, *args, **options):
    def call(sea, values=VALUES):
        return getattr(sea, method)(sea.surface("sigma2", values), *args, **options)

    return call


def plain(method, /, *args, **options):
    return lambda sea, values=None: getattr(sea, method)(*args, **options)


# Those that treat each column alone, and those that need its neighbours.
COLUMNS = {
    "state": plain("state"),
    "turner": plain("turner"),
    "turner:levels": plain("turner", at="levels"),
    "n2": plain("n2"),
    "isopycnal_ratios": plain("isopycnal_ratios", p_ref=1000),
    "coefficients": plain("coefficients"),
    "to_levels": lambda sea, values=None: sea.to_levels([5, 300, 1234]).neutral.sigma()[
        {"pressure": 1}
    ],
    "on_surface:angle": lambda sea, values=None: sea.on_surface(
        [150, 900], sea.turner().turner_angle.rename("u")
    ),
    "mixed_layer": plain("mixed_layer"),
    "sigma": plain("sigma", 1000),
    "gamma_n": plain("gamma_n"),
    "gamma_n_error": plain("gamma_n_error"),
    "gamma_rf": plain("gamma_rf"),
    "gamma_ew": plain("gamma_ew"),
    "veronis_density": plain("veronis_density"),
    "stabilize": lambda sea, values=None: sea.stabilize(min_n2=1e-6)[CHANGES],
    "anomaly_surface": plain("anomaly_surface", [1e-6, 2e-6]),
    "surface:gamma_n": plain("surface", "gamma_n", [26.5, 27.5]),
    "surface": lambda sea, values=VALUES: sea.surface("sigma2", values),
    "on_surface": on("on_surface", "u"),
    "dynamic_height": plain("dynamic_height", p_ref=1000),
    "spiciness": plain("spiciness", 1000),
    "streamfunction:cunningham": on("streamfunction", method="cunningham"),
}
LATERAL = {
    "optimize": on("optimize"),
    "optimize:slope": on("optimize", minimize="slope", pin=(180, 0)),
    "omega": plain("omega", 180, 0, [500, 1500]),
    "gamma_omega:base": lambda sea, values=None: sea.gamma_omega(base=base()),
    "trajectory": plain("trajectory", [500, 700], along="lon", closed=True),
    "velocity": on("velocity"),
    "slope_error": on("slope_error"),
    "helicity": on("helicity"),
    "helicity:levels": plain("helicity"),
    "diapycnal": on("diapycnal"),
    "streamfunction": on("streamfunction", p_ref=1000),
    "geostrophic_velocity": on("geostrophic_velocity", method="zhang_hogg"),
    "analyze": on("analyze"),
    "optimize:flow": on("optimize", minimize="flow", blend=0.3, tol=1e-10),
    "streamfunction:pressure_gradient": on("streamfunction", method="pressure_gradient"),
    "gradient": on("gradient", "salinity"),
    "neutral_gradient": plain("neutral_gradient", "salinity"),
    "neutral_slope": plain("neutral_slope"),
    "heave_spice": lambda sea, values=None: sea.heave_spice("salinity", warmed(base(), -0.3)),
    "transformation": lambda sea, values=None: sea.transformation(
        "sigma0", [22, 24, 26, 27, 27.5], heat_flux=heat(sea._ds), water_flux=rain(sea._ds)
    ),
    "transformation:maps": lambda sea, values=None: sea.transformation(
        "sigma2", EDGES[1:], heat_flux=heat(sea._ds), vertical_diffusivity=1e-5, by_column=True
    ),
    "budget": lambda sea, values=None: with_closed_flow(sea._ds).neutral.budget(
        "sigma2",
        EDGES[1:],
        regions=sea._ds.lat < 0,
        water_flux=rain(sea._ds),
        tendencies={
            "total": (heat(sea._ds), (rain(sea._ds) / 1e3).assign_attrs(units="psu m/day"))
        },
    ),
    "layers": plain("layers", "sigma2", EDGES, mean=["u"]),
    "layers:surfaces": lambda sea, values=VALUES: sea.layers(sea.surface("sigma2", values)),
    "census": plain("census", ["salinity", "temperature"], [[34, 35, 36], range(0, 20, 2)]),
    "basins": plain("basins"),
    "overturning": plain(
        "overturning",
        "sigma2",
        EDGES,
        carry=["heat", "salt"],
        with_depth=True,
        split=True,
        net="keep",
        skipna=True,
    ),
    "transport:into": lambda sea, values=None: with_closed_flow(sea._ds).neutral.transport(
        "sigma2", EDGES, into=sea.basins().isin([2, 3]), carry="fresh_water"
    ),
    "transport": plain("transport", "sigma2", EDGES, path=[(150, -40), (250, -10), (215, 40)]),
    "geostrophic_transport": lambda sea, values=None: sea._ds.sel(
        lat=-44.5, method="nearest"
    ).neutral.geostrophic_transport("sigma2", EDGES, p_ref=2000, net=1e6, carry="heat"),
}
CALLS = COLUMNS | LATERAL
