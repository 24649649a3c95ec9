"""Make the package's sample of model output, and the model's own answers for the tests.

    pip install veros==1.7.0 gsw netCDF4 xarray
    OMP_NUM_THREADS=1 python tools/make_model_sample.py    # about a quarter of an hour

It spins up the channel of channel_setup.py, saves two means and the snapshots at their ends, and
then prints how well the saved files close their budgets and give back the model's overturning.
"""

from pathlib import Path

import gsw
import numpy as np
import veros
import xarray as xr

ROOT = Path(__file__).parents[1]
MEANS = ROOT / "xocean_surfaces" / "data" / "model.nc"
SNAPSHOTS = ROOT / "xocean_surfaces" / "data" / "model_snapshots.nc"
ONLINE = ROOT / "tests" / "data" / "model_online.nc"
SPIN_UP, PERIOD = 5 * 360, 30  # days
FLOW_BITS, TERM_BITS = 16, 18  # kept of the 24 of a float32; the other fields keep them all

HEAT_FLUX, SALT_FLUX = "W m-2", "kg m-2 s-1"
FIELDS = {  # standard name, long name, units
    "bigthetao": ("sea_water_conservative_temperature", "Conservative Temperature", "degC"),
    "so": ("sea_water_absolute_salinity", "Absolute Salinity", "g kg-1"),
    "uo": ("sea_water_x_velocity", "resolved eastward velocity", "m s-1"),
    "vo": ("sea_water_y_velocity", "resolved northward velocity", "m s-1"),
    "umo": ("ocean_mass_x_transport", "eastward mass transport, resolved and bolus", "kg s-1"),
    "vmo": ("ocean_mass_y_transport", "northward mass transport, resolved and bolus", "kg s-1"),
    "hfds": ("surface_downward_heat_flux_in_sea_water", "prescribed heat flux", HEAT_FLUX),
    "hfcorr": ("heat_flux_correction", "restoring heat flux, positive down", HEAT_FLUX),
    "vsf": ("virtual_salt_flux_into_sea_water", "prescribed salt flux", SALT_FLUX),
    "vsfcorr": ("virtual_salt_flux_correction", "restoring salt flux, positive down", SALT_FLUX),
}
TERMS = {
    "tend": ("", "all processes"),
    "rmadvect": ("_due_to_residual_mean_advection", "advection, with the GM skew flux"),
    "pmdiff": ("_due_to_parameterized_mesoscale_eddy_diffusion", "isoneutral diffusion"),
    "diff": (
        "_due_to_parameterized_dianeutral_mixing",
        "vertical diffusion and convection, without the surface fluxes",
    ),
}
FIELDS |= {
    prefix + term: (
        f"tendency_of_sea_water_{tracer}_expressed_as_{content}_content{due_to}",
        f"gain of {content} by {process}",
        units,
    )
    for prefix, tracer, content, units in (
        ("ocontemp", "conservative_temperature", "heat", HEAT_FLUX),
        ("osalt", "salinity", "salt", SALT_FLUX),
    )
    for term, (due_to, process) in TERMS.items()
}
FACES = {  # Veros's mask, and the horizontal dimensions
    "u": ("maskU", ("lat", "lon_u")),
    "v": ("maskV", ("lat_v", "lon")),
}
BOLUS = (
    "The bolus part is the difference across each cell of Veros's GM streamfunction, taken at the "
    "cell's top, and as zero at the sea floor and the surface. It sums to zero in each column."
)
ACROSS = "northward volume transport across lat_v (the north faces), summed over longitude and over"
DENSER = (
    f"{ACROSS} the faces strictly denser than sigma2. A face's density is, at each step, the mean "
    "of its two cells' potential densities at 2000 dbar, less 1000 kg m-3"
)
BELOW = f"{ACROSS} all levels below depth"
UNCLOSED = "The top level includes bolus_excess"
ANSWERS = {  # last dimension, long name, units
    "resolved_by_density": (["sigma2"], f"resolved {DENSER}", "m3 s-1"),
    "bolus_by_density": (["sigma2"], f"bolus {DENSER}. {UNCLOSED}", "m3 s-1"),
    "resolved_by_depth": (["depth"], f"resolved {BELOW}", "m3 s-1"),
    "bolus_by_depth": (["depth"], f"bolus {BELOW}. {UNCLOSED}", "m3 s-1"),
    "bolus_excess": (
        ["lon"],
        "northward volume transport that the diagnostic counts in the top level and vmo does not: "
        "the top value of the GM streamfunction, which it does not set to zero, times the width",
        "m3 s-1",
    ),
    "heat_transport": (
        [],
        "northward heat transport across lat_v by the resolved flow: rho0 cp times the model's "
        "superbee flux of Conservative Temperature (degC), at each step, over the whole section",
        "W",
    ),
}


def run():
    veros.runtime_settings.update(backend="numpy", diskless_mode=True, loglevel="warning")
    from channel_setup import CP, RHO0, Channel  # importing it freezes those settings

    model = Channel()
    model.setup()
    model.advance(SPIN_UP)
    snapshots, periods = [model.snapshot()], []
    for _ in range(2):
        periods.append(model.record(PERIOD))
        snapshots.append(model.snapshot())
    attrs = {
        "Conventions": "CF-1.8",
        "title": "An idealized basin with a southern channel, 2 degrees",
        "source": f"Veros {veros.__version__}: its ACC set-up with TEOS-10, salt and seasons, "
        f"after {SPIN_UP // 360} years of spin-up",
        "history": "made by tools/make_model_sample.py",
        "references": "Häfner, D., et al., 2018: Veros v0.1 – a fast and versatile ocean "
        "simulator in pure Python. Geosci. Model Dev. 11, 3299-3312.",
        "comment": "Boussinesq, with a rigid lid. Periodic over its 60 degrees of longitude, and "
        "open across that seam south of 20S. Its pressure in dbar is its depth in metres. rho0 is "
        "in kg m-3, cp in J kg-1 K-1 and earth_radius in m.",
        "rho0": RHO0,
        "cp": CP,
        "earth_radius": model.state.settings.radius,
    }
    return model.state, snapshots, *zip(*periods, strict=True), attrs


def described(dims, values, standard_name, long_name, units, **more):
    attrs = {"standard_name": standard_name, "long_name": long_name, "units": units}
    return xr.Variable(dims, values, attrs | more)


def times(days):
    units = "days since 0001-01-01"
    return described("time", days, "time", "time", units, calendar="360_day", axis="T")


def add_bounds(ds, name, edges):
    ds[f"{name}_bnds"] = (name, "bnds"), np.c_[edges[:-1], edges[1:]]
    ds[name].attrs["bounds"] = f"{name}_bnds"


def grid(vs):
    east, north = ("longitude", "degrees_east", "X"), ("latitude", "degrees_north", "Y")
    ds = xr.Dataset()
    ds["lev"] = described("lev", -vs.zt[::-1], "depth", "depth", "m", positive="down", axis="Z")
    add_bounds(ds, "lev", np.r_[0, np.cumsum(vs.dzt[::-1])])
    for name, values, (what, units, axis), where in (
        ("lat", vs.yt, north, "centres"),
        ("lon", vs.xt, east, "centres"),
        ("lat_v", vs.yu, north, "north faces"),
        ("lon_u", vs.xu, east, "east faces"),
    ):
        ds[name] = described(name, values[2:-2], what, f"{what} of the {where}", units, axis=axis)
    return ds


def close_columns(vs, mean, rho0):
    """Let no bolus flow pass the sea surface. Give what that takes from the top north faces."""
    for mass, velocity, width in (
        ("umo", "uo", vs.dyt),
        ("vmo", "vo", vs.dxt[:, None] * vs.cosu),
    ):
        excess = mean[mass].sum(-1) - rho0 * width * (mean[velocity] * vs.dzt).sum(-1)
        mean[mass][..., -1] -= excess
    return excess[2:-2, 2:-2].T / rho0


def rounded(values, bits):
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2**bits), exponent - bits)


def stack(vs, records):
    """Fields from Veros's order of axes to CMIP's, with no halo and with NaN on land."""
    fields = {}
    for name in (name for name in FIELDS if name in records[0]):
        on_faces = name in ("uo", "vo", "umo", "vmo")
        mask, plane = FACES[name[0]] if on_faces else ("maskT", ("lat", "lon"))
        wet = getattr(vs, mask)[2:-2, 2:-2].T[::-1]
        values = np.array([record[name][2:-2, 2:-2].T for record in records], dtype="f4")
        if values.ndim == 4:
            dims, values = ("time", "lev", *plane), np.where(wet, values[:, ::-1], np.nan)
        else:
            dims, values = ("time", *plane), np.where(wet[0], values, np.nan)
        if on_faces or name.endswith(tuple(TERMS)):
            values = rounded(values, FLOW_BITS if on_faces else TERM_BITS)
        fields[name] = described(dims, values, *FIELDS[name])
    return fields


def save(ds, path, attrs, subject):
    ds = ds.copy()
    ds.attrs = attrs | {"title": f"{attrs['title']}: {subject}"}
    for name, variable in ds.variables.items():
        if name in ds.coords or name.endswith("_bnds"):
            variable.encoding["_FillValue"] = None
        else:
            variable.encoding |= {"dtype": "f4", "zlib": True, "shuffle": True, "complevel": 9}
    ds.to_netcdf(path, engine="netcdf4")
    print(f"{path.name}: {path.stat().st_size} bytes")


def write(state, snapshots, means, online, attrs):
    vs = state.variables
    for mean, answers in zip(means, online, strict=True):
        answers["bolus_excess"] = close_columns(vs, mean, attrs["rho0"])
    ends = SPIN_UP + PERIOD * np.arange(3.0)
    ds = grid(vs).drop_vars(["lon_u", "lat_v"]).assign(stack(vs, snapshots))
    ds["time"] = times(ends)
    for name in snapshots[0]:
        ds[name].attrs["cell_methods"] = "time: point"
    save(ds, SNAPSHOTS, attrs, "snapshots")

    ds = grid(vs).assign(stack(vs, means))
    ds["time"] = times(ends[1:] - PERIOD / 2)
    add_bounds(ds, "time", ends)
    area = np.where(vs.maskT[..., -1], vs.area_t, np.nan)[2:-2, 2:-2].T
    ds["areacello"] = described(("lat", "lon"), area, "cell_area", "area of the cell", "m2")
    for name in FIELDS:
        ds[name].attrs["cell_methods"] = "time: mean"
        if {"lat", "lon"} <= set(ds[name].dims):
            ds[name].attrs["cell_measures"] = "area: areacello"
    ds.umo.attrs["comment"] = ds.vmo.attrs["comment"] = BOLUS
    save(ds, MEANS, attrs, f"means of {PERIOD} days")

    tops = ds.lev_bnds.values[:, 0]
    ds = ds[["time_bnds", "lat_v", "lon"]]
    ds["depth"] = described("depth", tops, "depth", "top of a level", "m", positive="down")
    classes = state.diagnostics["overturning"].variables.sigma + (attrs["rho0"] - 1000)
    long_name = "potential density at 2000 dbar, less 1000 kg m-3"
    comment = "From the 48-term expression of TEOS-10. Veros's own axis is less 1024, so 24 lower."
    ds["sigma2"] = (
        "sigma2",
        classes,
        {"long_name": long_name, "units": "kg m-3", "comment": comment},
    )
    for name, (last, long_name, units) in ANSWERS.items():
        about = {"long_name": long_name, "units": units, "cell_methods": "time: mean"}
        ds[name] = ("time", "lat_v", *last), np.array([period[name] for period in online]), about
    save(ds, ONLINE, attrs, "transports summed at every step of the run")


def compare(label, found, wanted):
    miss = np.asarray(found) - np.asarray(wanted)
    worst, rms, size = np.nanmax(abs(miss)), *(np.nanmean(x**2) ** 0.5 for x in (miss, wanted))
    print(f"{label}: misfit at worst {worst:.3g}, RMS {rms:.3g}; RMS of the field {size:.3g}")


def check():
    """Read the files back, and compare them with one another."""
    files = (xr.load_dataset(path, decode_times=False) for path in (MEANS, SNAPSHOTS, ONLINE))
    means, snapshots, online = files
    ds, at_ends, answer = (
        {name: x.values.astype(float) for name, x in file.variables.items()}
        for file in (means, snapshots, online)
    )
    rho0, heat = means.rho0, means.rho0 * means.cp
    dz = np.diff(ds["lev_bnds"])[..., None]
    for prefix, tracer, unit, flux, restoring in (
        ("ocontemp", "bigthetao", heat, "hfds", "hfcorr"),
        ("osalt", "so", rho0 / 1000, "vsf", "vsfcorr"),
    ):
        total = sum(ds[prefix + term] for term in ("rmadvect", "pmdiff", "diff"))
        total[:, 0] += ds[flux] + ds[restoring]
        change = unit * dz * np.diff(at_ends[tracer], axis=0) / (PERIOD * 86400)
        compare(f"{prefix}tend from its terms", total, ds[prefix + "tend"])
        compare(f"{prefix}tend from the snapshots", change, ds[prefix + "tend"])

    def on_north_faces(x):
        return (x + np.roll(x, -1, axis=2)) / 2  # the last row's faces are closed

    dx = means.earth_radius * np.radians(2) * np.cos(np.radians(ds["lat_v"]))[:, None]
    resolved = np.nan_to_num(ds["vo"] * dx * dz)
    bolus = np.nan_to_num(ds["vmo"] / rho0) - resolved
    bolus[:, 0] += answer["bolus_excess"]
    denser = on_north_faces(gsw.sigma2(ds["so"], ds["bigthetao"]))[..., None] > answer["sigma2"]
    for name, flow in (("resolved", resolved), ("bolus", bolus)):
        by_density = (flow[..., None] * denser).sum((1, 3))
        by_depth = flow.sum(3)[:, ::-1].cumsum(1)[:, ::-1].swapaxes(1, 2)
        compare(f"{name} by density (Sv)", by_density / 1e6, answer[f"{name}_by_density"] / 1e6)
        compare(f"{name} by depth (Sv)", by_depth / 1e6, answer[f"{name}_by_depth"] / 1e6)
    carried = heat * np.nansum(resolved * on_north_faces(ds["bigthetao"]), axis=(1, 3))
    compare("heat transport (TW)", carried / 1e12, answer["heat_transport"] / 1e12)


if __name__ == "__main__":
    write(*run())
    check()
