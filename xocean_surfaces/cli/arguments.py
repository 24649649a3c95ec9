"""The commands' options. Those for reading the data are the keywords of ``configure``.

``add`` is always the ``add_argument`` of the command that is being defined. In a line of help, the
default is in parentheses.
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__
from ..calc.budget.volume_change import FREE_SURFACES
from ..calc.density.labels import NAMES
from ..calc.totals.overturning import NET_FLOWS
from ..kernels.seawater.eos import equations_of_state
from ..reading.flow.flow_choice import PARTS
from ..reading.metadata.settings import SETTINGS, default
from . import commands

_AddArgument = Callable[..., argparse.Action]
PROGRAM = "xocean-surfaces"
_REGIONS = "a variable with regions as CF flags; basins; or indo-pacific, with those two joined"
_SKIPNA = "sum what there is where something is missing in water, and not give NaN"


class _Parser(argparse.ArgumentParser):
    """A parser that accepts negative values such as -inf, and gives its errors in one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")  # -inf and -2:30:1 are values

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {message}. See '{self.prog} --help'.\n")


def number(text: str) -> float:
    """A float from text, which may have been pasted with a Unicode minus or a trailing comma."""
    return float(text.replace("−", "-").rstrip(","))


def _edges(text: str) -> list[float]:
    """One bin edge, or all the edges of FIRST:LAST:STEP, with LAST included."""
    if ":" not in text:
        return [number(text)]
    first, last, step = map(number, text.split(":"))
    count = (last - first) / step if step > 0 else -1
    # The upper limit catches a mistyped step.
    if not 0 <= count <= 1e5:
        raise ValueError(text)
    # The 1e-9 keeps LAST when the division falls just short, and rounding gives 0.3 for 3 * 0.1.
    return [round(first + n * step, 10) for n in range(int(count + 1e-9) + 1)]


_edges.__name__ = "edge"  # argparse puts it in its message


class _Joined(argparse.Action):
    """Stores the lists that `_edges` returns for each word as one flat list."""

    def __call__(self, _: Any, namespace: Any, values: Any, __: Any = None) -> None:
        setattr(namespace, self.dest, [value for part in values for value in part])


class _Path(argparse.Action):
    """Adds a path's name, which may be empty, and its points to those given before."""

    def __call__(self, _: Any, namespace: Any, values: Any, __: Any = None) -> None:
        """Parse one --path: an optional name, then longitudes and latitudes in turn."""
        words = [_number_or_name(word) for word in values]
        name = "" if isinstance(words[0], float) else values[0]
        numbers = words[1:] if name else words
        if len(numbers) % 2 or not all(isinstance(word, float) for word in numbers):
            raise argparse.ArgumentError(self, "give pairs of numbers, as in -68 -54 -60 -65")
        points = list(zip(numbers[::2], numbers[1::2], strict=True))
        namespace.path = [*(namespace.path or ()), (name, points)]


def _number_or_name(text: str) -> float | str | None:
    """A number if the text is one, None for "none", or else the text, as a variable's name."""
    try:
        return None if text.lower() == "none" else number(text)
    except ValueError:
        return text


def _as_flag(key: str) -> dict[str, Any]:
    """The options of ``add_argument`` for one keyword of ``configure``."""
    meaning, choices, limits, unit, is_codes = SETTINGS[key]
    text = meaning
    if unit:
        text += f", in {unit}"
    if default(key) is not None:
        text += f" ({default(key)})"
    # Only a numeric setting has limits, and only a yes-or-no setting has True among its choices.
    if limits:
        return {"help": text, "type": _number_or_name, "metavar": "NUMBER"}
    if True in choices:
        return {"help": text, "action": argparse.BooleanOptionalAction}
    if choices:
        # The grid types A, B and C may be typed in lower case.
        return {"help": text, "choices": choices, "type": str.upper if "A" in choices else str}
    # The rest take a list of quality-flag codes, or the name of a variable.
    return {"help": text, "metavar": "CODES" if is_codes else "NAME"}


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line, with a subparser for each command."""
    top = _Parser(prog=PROGRAM, description="Water-mass analysis on density and omega surfaces.")
    top.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    subparsers = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, files: str = "+", writes: bool = True) -> argparse.ArgumentParser:
        """Add the subparser that runs the function ``name`` of `commands`, and return it.

        ``files`` is argparse's ``nargs`` for the input files, or "" if the command reads none.
        ``writes`` adds the options for an output file.
        """
        run = getattr(commands, name)
        sub = subparsers.add_parser(
            name, help=run.__doc__, description=run.__doc__, allow_abbrev=False
        )
        sub.set_defaults(run=run, keywords=tuple(SETTINGS))
        if writes:
            _add_output(sub)
        if files:
            sub.add_argument(
                "files", nargs=files, metavar="FILE", help="netCDF, Zarr, .mat or .csv"
            )
            group = sub.add_argument_group("reading the data", "for what the files do not settle")
            group.add_argument(
                "--by", nargs="+", metavar="NAME", help="what tells casts apart in a table"
            )
            for key in SETTINGS:
                flag = f"--{key.replace('_', '-')}"
                group.add_argument(flag, default=argparse.SUPPRESS, **_as_flag(key))
        return sub

    density = f"{', '.join(NAMES)}, or a variable"
    command("inspect", writes=False)
    add = command("column").add_argument
    add("--at", choices=["mid", "levels"], default="mid")
    add("--p-ref", type=number, default=0, metavar="DBAR", help="of the isopycnal ratios (0)")
    add = command("label").add_argument
    add("--density", default="gamma_n", metavar="NAME", help=f"{', '.join(NAMES)} (gamma_n)")
    add("--atlas", metavar="FILE", help="for gamma_n: your own gamma.nc")
    add(
        "--base",
        nargs="+",
        metavar="FILE",
        help="for gamma_omega: one state, and any saved labels of it",
    )
    add("--errors", action="store_true", help="for gamma_n: add its error bars")
    add = command("analyze").add_argument
    add("--density", metavar="NAME", help=density)
    add("--values", nargs="+", type=number, metavar="VALUE", help="one surface for each")
    add("--surface", metavar="FILE", help="a saved surface, instead of --density and --values")
    add("--crossing", choices=["shallowest", "deepest"], default="shallowest")
    add("--optimize", action="store_true", help="turn the surfaces into omega surfaces")
    add("--minimize", choices=["epsilon", "slope", "flow"])
    add("--blend", type=number, help="for flow: the weight of the slope error (0.1)")
    add("--pin", nargs=2, type=number, metavar=("LON", "LAT"), help="keep this column's pressure")
    add("--wetting", action=argparse.BooleanOptionalAction, help="let the surfaces spread (yes)")
    add(
        "--band",
        action=argparse.BooleanOptionalAction,
        help="hold only a band of levels (if the files are large)",
    )
    add("--regions", metavar="NAME", help=_REGIONS)
    add("--tol", type=number, help="in kg/m3 (1e-7)")
    add("--max-iter", type=int, metavar="N", help="(100)")
    add("--diffusivity", type=_number_or_name, default=1000, help="m2/s, or a variable (1000)")
    add("--p-ref", type=_number_or_name, help="of no motion: dbar, or a variable (deepest common)")
    add = _with_classes(command("layers"), density, required=False)
    add("--surface", metavar="FILE", help="saved surfaces, instead of --density and --edges")
    add(
        "--mean", nargs="+", default=(), metavar="NAME", help="variables to average over each layer"
    )

    add = _with_flow(_with_classes(command("overturning"), density))
    add("--with-depth", action="store_true", help="add the depth of each edge at each latitude")
    add("--split", action="store_true", help="add the overturning, gyre and throughflow parts")
    add("--net", choices=NET_FLOWS, help="what to do with a net flow (refuse a large one)")
    add("--latitudes", nargs="+", type=number, metavar="LAT", help="(every row, or whole degrees)")

    add = _with_flow(_with_classes(command("transport"), density, regions="--into"))
    add(
        "--path",
        nargs="+",
        action=_Path,
        metavar="WORD",
        help="a name if you like, then LON LAT LON LAT and so on; give it again for another path",
    )

    _with_processes(_with_classes(command("transformation"), density), diffusivity="auto")
    add = _with_processes(_with_classes(command("budget"), density), diffusivity=None)
    add("--snapshots", nargs="+", metavar="FILE", help="the states at the ends of the periods")
    add(
        "--flow",
        choices=PARTS[:2],  # total or resolved, but not the eddy part alone
        help="which part of the model's flow (the total if it is there)",
    )
    add("--free-surface", choices=FREE_SURFACES, help="(nonlinear if the fresh water is real)")

    add = command("explore", files="*", writes=False).add_argument
    add("--port", type=int, default=0, help="on 127.0.0.1 (any free one)")
    add("--no-browser", action="store_true", help="only print the address")
    add = command("compile", files="", writes=False).add_argument
    add("--eos", nargs="+", choices=equations_of_state(), default=["teos10"], help="(teos10)")
    add = command("demo", files="", writes=False).add_argument
    add("-o", "--output", type=Path, default=Path(), metavar="FOLDER", help="(the current one)")
    add("--overwrite", action="store_true", help="replace the files of an earlier demo")
    return top


def _with_classes(
    sub: argparse.ArgumentParser, density: str, *, required: bool = True, regions: str = "--regions"
) -> _AddArgument:
    """Add the options for density classes and regions, and return the parser's ``add_argument``.

    ``density`` is the help text that lists the densities. ``required`` applies to --density and
    --edges, and ``regions`` is the flag by which this command takes its regions.
    """
    add = sub.add_argument
    add("--density", required=required, metavar="NAME", help=f"depth, {density}")
    add(
        "--edges",
        required=required,
        nargs="+",
        type=_edges,
        action=_Joined,
        metavar="EDGE",
        help="increasing values; FIRST:LAST:STEP stands for several, and inf and -inf may be ends",
    )
    add(regions, metavar="NAME", help=_REGIONS)
    return add


def _with_flow(add: _AddArgument) -> _AddArgument:
    """Add the options for the model's flow and the tracers that it carries, and return ``add``."""
    add("--flow", choices=PARTS, help="which part of the model's flow (the total if it is there)")
    add("--skipna", action="store_true", help=_SKIPNA)
    add("--carry", nargs="+", default=(), metavar="NAME", help="heat, fresh_water, salt, variables")
    add("--reference-temperature", type=number, default=0, metavar="DEGC", help="for heat (0)")
    add("--reference-salinity", type=number, default=35, metavar="S", help="for fresh water (35)")
    return add


def _with_processes(add: _AddArgument, diffusivity: str | None) -> _AddArgument:
    """Add the options for mixing, surface fluxes and tendencies, and return ``add``.

    ``diffusivity`` is the default of --diffusivity, where None means no lateral mixing.
    """
    text = f"lateral, in m2/s; a variable; or none ({diffusivity or 'none'})"
    add("--diffusivity", type=_number_or_name, default=diffusivity, help=text)
    for kind in ("heat", "water", "salt"):
        add(
            f"--{kind}-flux",
            nargs=1,
            action="extend",
            metavar="NAME",
            help="a variable; give it again to add another",
        )
    add(
        "--mass-heat",
        action=argparse.BooleanOptionalAction,
        help="whether the heat flux holds the heat of the fresh water",
    )
    add("--vertical-diffusivity", type=_number_or_name, help="m2/s, or a variable")
    add(
        "--tendency",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "HEAT", "SALT"),
        help="a process and its two variables, of which one may be none; give it again for more",
    )
    add("--skipna", action="store_true", help=_SKIPNA)
    add("--by-column", action="store_true", help="add a map of each process")
    add("--base", nargs="+", metavar="FILE", help="for gamma_omega: one state")
    return add


def _add_output(sub: argparse.ArgumentParser) -> None:
    """Add the options of every command that writes a file: what to write, and where to compute."""
    group = sub.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help=".nc or .zarr; for analyze also .mat",
    )
    group.add_argument("--overwrite", action="store_true", help="replace it if it exists")
    add = group.add_argument
    add("--variables", nargs="+", metavar="NAME", help="compute and write only these")
    add("--time", nargs="+", metavar="WHEN", help="a date, a first and a last, or steps as in 0:12")
    add("--region", nargs=4, type=number, metavar=("WEST", "EAST", "SOUTH", "NORTH"))
    add("--float32", action="store_true", help="write single precision, at half the size")
    add("--resume", action="store_true", help="keep finished steps, and go on from them")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="run on N local processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on a dask cluster")
