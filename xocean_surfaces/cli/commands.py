"""What each command does. A docstring here is the command's line of help.

``args`` holds the parsed options. `running.job` checks that the output can be written, and gives a
function ``write(result, title)`` that computes and saves a lazy result. ``also_read`` lists its
other input files. The functions of `summary` then print a few lines about the saved file.
"""

from __future__ import annotations

import math
import warnings
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from .. import files, sample
from ..calc.density import labels
from ..calc.observations import profiles
from ..calc.totals import flow_inputs
from ..calc.totals.overturning_parts import PARTS
from ..core.checks import choice
from ..errors import OceanError, optional, printable
from ..ocean import Ocean, report
from ..ocean.regions import RegionsLike
from ..reading.vertical import sea_surface
from . import compiling, running, selection, summary
from .wording import as_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Groups of options that are passed on as the accessor's keywords of the same names.
_FLOW = "flow", "carry", "reference_temperature", "reference_salinity", "skipna"
_FORCING = (
    "diffusivity", "heat_flux", "water_flux", "salt_flux", "mass_heat", "vertical_diffusivity",
    "by_column", "skipna",
)  # fmt: skip
_OPTIMIZE = "minimize", "pin", "wetting", "tol", "max_iter", "blend", "band"


def inspect(args: Namespace) -> None:
    """Show what is found in the files, and on what evidence."""
    print(report.text(_opened(args), as_flags))


def column(args: Namespace) -> None:
    """Write the Turner angle, N2, the isopycnal ratios and the mixed layer."""
    with running.job(args) as write:
        sea = _opened(args).neutral
        result = sea.turner(at=args.at).assign(n2=sea.n2(at=args.at))
        result = result.assign(sea.isopycnal_ratios(p_ref=args.p_ref, at=args.at))
        mixed_layer = {f"mixed_layer_{name}": values for name, values in sea.mixed_layer().items()}
        write(result.assign(mixed_layer), "Stratification of the water column")
    summary.fields(args.output, ["turner_angle", "n2", "mixed_layer_depth"])


def label(args: Namespace) -> None:
    """Write a density label for every point."""
    # Any name such as sigma1.5 is valid. Other names must be in the list.
    if labels.sigma_pressure(args.density) is None:
        choice("--density", args.density, labels.NAMES)
    if (args.atlas or args.errors) and args.density != "gamma_n":
        raise OceanError("--atlas and --errors go with --density gamma_n.")
    if args.base and args.density != "gamma_omega":
        raise OceanError("--base goes with --density gamma_omega.")
    with running.job(args, also_read=[*(args.base or ()), *filter(None, [args.atlas])]) as write:
        ds = _opened(args)
        if args.base:
            base = files.open_files(args.base).neutral.configure(**_settings(args))
            values = ds.neutral.gamma_omega(base=base)
        elif args.atlas:
            values = ds.neutral.gamma_n(atlas=args.atlas)
        else:
            values = labels.named(Ocean(ds), args.density)
        result = values.to_dataset()
        if args.errors:
            result = result.assign(ds.neutral.gamma_n_error(atlas=args.atlas))
        write(result, f"Density label {args.density}")
    summary.fields(args.output, [values.name])


def analyze(args: Namespace) -> None:
    """Write density or omega surfaces with all of their diagnostics."""
    options = {key: getattr(args, key) for key in _OPTIMIZE if getattr(args, key) is not None}
    if options and not args.optimize:
        raise OceanError(f"--{next(iter(options)).replace('_', '-')} goes with --optimize.")
    by_density = args.density and args.values and not args.surface
    if not (by_density or (args.surface and not args.density and not args.values)):
        raise OceanError(
            "Give both --density and --values, as in --density sigma2 --values 36.9, "
            "or else --surface FILE."
        )
    as_mat = args.output.suffix.lower() == ".mat"
    if as_mat and (args.variables or args.regions or args.resume or args.float32):
        raise OceanError(
            "--variables, --regions, --resume and --float32 do not go with a .mat file."
        )
    with running.job(args, also_read=[args.surface] if args.surface else ()) as write:
        ds = _opened(args)
        if args.surface:
            surface = selection.surfaces_for(ds, files.open_files([args.surface]))
        else:
            surface = ds.neutral.surface(args.density, args.values, crossing=args.crossing)
        start = surface
        if args.optimize:
            surface = ds.neutral.optimize(surface, **options)
        if as_mat:
            keywords = _options(args, "diffusivity", "p_ref", "overwrite")
            files.save_mat(args.output, ds, start, surface if args.optimize else None, **keywords)
            print(printable(f"Wrote {args.output}"))
            return
        analysis_options = {
            key: getattr(args, key) for key in ("diffusivity", "p_ref", "variables")
        }
        result = ds.neutral.analyze(surface, regions=_regions(ds, args.regions), **analysis_options)
        if "converged" in surface and "converged" not in result:  # a failure must never be hidden
            result = result.assign_coords(converged=surface["converged"].variable)
        diagnostics = {key: analysis_options[key] for key in ("diffusivity", "p_ref")}
        inputs = files.matching(args.files)
        options["crossing"] = args.crossing
        # Record the input files and the options in the result's attributes.
        result = files.with_origin(
            result, args.output, inputs, _settings(args), diagnostics, options
        )
        write(result, "Omega surfaces" if args.optimize else "Density surfaces")
    summary.surfaces(args.output, ds, args.density)


def layers(args: Namespace) -> None:
    """Write the thickness, volume and means of layers between densities or surfaces."""
    by_density = args.density and args.edges and not args.surface
    if not (by_density or (args.surface and not args.density and not args.edges)):
        raise OceanError(
            "Give both --density and --edges, as in --density sigma2 --edges 36.5 36.9, or else "
            "--surface FILE."
        )
    with running.job(args, also_read=[args.surface] if args.surface else ()) as write:
        ds = _opened(args)
        density = args.density
        if args.surface:
            density = selection.surfaces_for(ds, files.open_files([args.surface]))
        regions = _regions(ds, args.regions)
        write(ds.neutral.layers(density, args.edges, mean=args.mean, regions=regions), "Layers")
    summary.fields(args.output, ["thickness", "volume_total", "volume_excluded"])


def overturning(args: Namespace) -> None:
    """Write the meridional overturning streamfunction, in density or in depth."""
    with running.job(args) as write:
        ds = _opened(args)
        options = _options(args, "latitudes", "with_depth", "split", "net", *_FLOW)
        regions = _regions(ds, args.regions)
        moc = ds.neutral.overturning(args.density, args.edges, regions=regions, **options)
        write(moc, "Overturning")
    tracer_transports = [
        f"{part}_{name}_transport" for name in args.carry for part in ("net", *PARTS)
    ]
    summary.fields(
        args.output, ["overturning", "net_transport", "transport_unlabelled", *tracer_transports]
    )


def transport(args: Namespace) -> None:
    """Write the model's transport by layer, through paths or into regions."""
    # Each --path is a name, which may be empty, and its points. Unnamed paths are numbered from 1.
    paths = {name or str(n): points for n, (name, points) in enumerate(args.path or (), 1)}
    if len(paths) < len(args.path or ()):
        raise OceanError("Two paths have one name. Give each a name of its own.")
    is_one_unnamed_path = len(paths) == 1 and not args.path[0][0]
    with running.job(args) as write:
        ds = _opened(args, whole_grid=bool(args.into))
        where = {
            "path": paths["1"] if is_one_unnamed_path else paths or None,
            "into": _regions(ds, args.into, args.region) if args.into else None,
        }
        options = where | _options(args, *_FLOW)
        write(ds.neutral.transport(args.density, args.edges, **options), "Transport")
    tracer_transports = [f"{name}_transport" for name in args.carry]
    summary.fields(args.output, ["transport_total", "transport_excluded", *tracer_transports])


def transformation(args: Namespace) -> None:
    """Write the water-mass transformation by mixing, by surface fluxes and by any tendencies."""
    with running.job(args, also_read=args.base or ()) as write:
        ds = _opened(args, level_will_do=True)
        options = _processes(args) | {"regions": _regions(ds, args.regions)}
        result = ds.neutral.transformation(args.density, args.edges, **options)
        write(result, "Transformation")
    summary.fields(args.output, [*_rates(result), "volume_interior", "volume_excluded"])


def budget(args: Namespace) -> None:
    """Write the water-mass budget: storage, inflow, each process and the residual."""
    with running.job(args, also_read=[*(args.snapshots or ()), *(args.base or ())]) as write:
        ds = _opened(args, whole_grid=True)
        options = _options(args, "flow", "free_surface") | _processes(args)
        options["regions"] = _regions(ds, args.regions, args.region)
        options["snapshots"] = files.open_files(args.snapshots) if args.snapshots else None
        result = ds.neutral.budget(args.density, args.edges, **options)
        write(result, "Water-mass budget")
    summary.fields(args.output, _rates(result))
    print(f"Terms used: {result.terms_used}\nTerms missing: {result.terms_missing}")


def _processes(args: Namespace) -> dict[str, Any]:
    """The keywords for mixing, fluxes and tendencies that transformation and budget share."""
    tendencies: dict[str, tuple[list[str], list[str]]] = {}
    for process, heat, salt in args.tendency:
        heat_names, salt_names = tendencies.setdefault(process, ([], []))
        if heat.lower() != "none":
            heat_names.append(heat)
        if salt.lower() != "none":
            salt_names.append(salt)
    return _options(args, *_FORCING) | {
        "tendencies": tendencies,
        "base": files.open_files(args.base) if args.base else None,
    }


def _rates(result: xr.Dataset) -> list[str]:
    """The names of the variables that are volume transports, in m³ s⁻¹."""
    return [
        str(name) for name, variable in result.items() if variable.attrs.get("units") == "m3 s-1"
    ]


def explore(args: Namespace) -> None:
    """Open the interactive explorer in a browser."""
    from ..explorer import serve

    serve(args.files, _settings(args), port=args.port, show=not args.no_browser)


def compile(args: Namespace) -> None:
    """Fill the cache of compiled kernels, for a container or before a cluster starts."""
    for eos in args.eos:
        for name, calls in compiling.groups(eos).items():
            print(f"Compiling {name}, for {eos}", flush=True)
            with warnings.catch_warnings(action="ignore"):
                calls()


def demo(args: Namespace) -> None:
    """Take the Levitus climatology to Turner regimes, a sigma surface and its omega surface."""
    ds = sample.levitus()
    args.output.mkdir(parents=True, exist_ok=True)
    data, picture = _demo_paths(args.output, args.overwrite)
    print(
        "Levitus (1982), 1 degree. The first run compiles the kernels; later ones are quick.",
        flush=True,
    )
    summary.regimes(ds.neutral.census(ds.neutral.turner().regime))
    # A surface at intermediate depths, pinned on the equator in the central Pacific.
    start = ds.neutral.surface("sigma1", 31.9)
    omega = ds.neutral.optimize(start, pin=(180, 0))
    before, after = omega.error_history[[0, int(omega.iterations)]].values
    print(f"sigma1 = 31.9 surface: RMS neutrality error {before:.2e} /m")
    print(f"its omega surface:     RMS neutrality error {after:.2e} /m")
    print(f"The error fell {before / after:.0f}-fold in {int(omega.iterations)} iterations.")

    options = {"title": "An omega surface in Levitus (1982)", "command": args.command}
    files.save(ds.neutral.analyze(omega), data, overwrite=args.overwrite, **options)
    try:
        figure = _demo_figure(ds, start, omega)
    except ImportError as error:
        print(f"Wrote {data}, but no picture. {error}")
        return
    with files.atomic_write(picture, overwrite=args.overwrite) as draft:
        figure.savefig(draft, format="png", dpi=110)
    print(f"Wrote {data} and {picture}")


def _demo_figure(ds: xr.Dataset, start: xr.Dataset, omega: xr.Dataset) -> Figure:
    """A section of Turner regimes, the solver's convergence, and two maps of neutrality error."""
    figure = optional("matplotlib.figure", "plot").Figure(figsize=(12, 7.6), layout="constrained")
    plot = ds.neutral.plot
    upper, lower = figure.subfigures(2, 1)
    left, right = upper.subfigures(1, 2, width_ratios=(3, 2))
    plot.regimes(lon=330, surfaces=omega, figure=left)
    plot.convergence(omega, figure=right)
    plot.compare(start, omega, "epsilon", figure=lower)
    return figure


def _demo_paths(folder: Path, overwrite: bool) -> tuple[Path, Path]:
    """The paths of the demo's data and picture, numbered if an earlier demo's are to be kept."""
    stem = "xocean_demo"
    count = 1
    while not overwrite and any(folder.glob(f"{stem}.*")):
        count += 1
        stem = f"xocean_demo_{count}"
    return folder / f"{stem}.nc", folder / f"{stem}.png"


def _settings(args: Namespace) -> dict:
    """The keywords of ``configure`` that were given on the command line."""
    return {key: getattr(args, key) for key in args.keywords if hasattr(args, key)}


def _opened(
    args: Namespace, *, level_will_do: bool = False, whole_grid: bool = False
) -> xr.Dataset:
    """The configured inputs, arranged as casts, and cut to the time and region asked for.

    With ``level_will_do``, sea-surface data without a vertical dimension are accepted. An inflow
    needs the ``whole_grid``, since a cut would put walls round the region.
    """
    ds = files.open_files(args.files).neutral.configure(**_settings(args))
    ds = sea_surface.with_a_level(ds) if level_will_do else ds
    if args.by or profiles.needs_arranging(ds):
        ds = ds.neutral.profiles(args.by).chunk({"profile": 1000})
    if getattr(args, "time", None):
        ds = ds.isel(selection.steps(flow_inputs.domain_of(ds), args.time))
    if getattr(args, "region", None) and not whole_grid:
        ds = selection.in_region(Ocean(ds), args.region)
    if isinstance(domain := flow_inputs.domain_of(ds), Ocean):
        _refuse_impossible_values(domain)
    return ds


def _regions(ds: xr.Dataset, name: str | None, box: list[float] | None = None) -> RegionsLike:
    """The regions that an option names, limited to the ``box`` of --region if there is one."""
    regions: RegionsLike = name
    # These two names mean the built-in ocean basins, unless the data have such a variable.
    if name in ("basins", "indo-pacific") and name not in ds.variables:
        regions = ds.neutral.basins(indo_pacific=name != "basins")
    if box is None:
        return regions
    return selection.regions_within(flow_inputs.domain_of(ds), regions, box)


def _options(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def _refuse_impossible_values(ocean: Ocean) -> None:
    """Check a sample of the first time step in memory, where impossible values raise an error.

    In lazy data they would only give a warning.
    """
    ds = ocean.ds
    # At most 100 points along each horizontal dimension.
    thinned = {
        dim: slice(None, None, math.ceil(ds.sizes[dim] / 100))
        for dim in ocean.dims
        if dim != ocean.zdim
    }
    first_step = dict.fromkeys(ocean.outer_dims, slice(1))
    part = ds.isel(thinned | first_step)
    loaded = {
        name: part[name].compute()
        for name, variable in part.variables.items()
        if variable.chunks and set(variable.dims) <= set(ocean.dims)
    }
    part = part.assign(loaded)
    with warnings.catch_warnings(action="ignore"):  # the full computation repeats any warnings
        part.neutral.state()  # converting the tracers checks them; the result is not needed
