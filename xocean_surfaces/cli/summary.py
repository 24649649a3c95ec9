"""What a command says when it has finished, from the file that it wrote.

A "step" is one entry of the dimensions other than space and surface, such as one time.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from .. import files
from ..calc.density import labels
from ..calc.surfaces import diagnostics
from ..errors import printable
from ..ocean import Ocean
from ..ocean.surface import why_empty

_LISTED = 6  # steps named for each surface


def regimes(volume: xr.DataArray) -> None:
    """Print each Turner regime's share of the volume, leaving out the first flag, "undefined"."""
    volumes = volume.values[1:]
    names = volume["layer_meaning"].values[1:]
    shares = (
        f"{regime_volume / volumes.sum():.0%} {name.replace('_', ' ')}"
        for name, regime_volume in zip(names, volumes, strict=True)
    )
    print("Turner regimes, by volume:", ", ".join(shares))


def fields(path: Path, names: Sequence[Hashable]) -> None:
    """Print the range of each of these variables that the file has."""
    with files.open_files([str(path)]) as saved:
        print(printable(f"Wrote {path}"))
        for name in (name for name in names if name in saved):
            print(f"  {name}: {_span(saved[name])}")


def surfaces(path: Path, ds: xr.Dataset, density: str | None) -> None:
    """Print a line on each saved surface, and then any warnings about the diagnostics.

    ``ds`` is the input data. ``density`` names the variable that defined the surfaces, and is None
    if they came from a file. If a surface is empty, that variable's range is printed as a hint.
    """
    ocean = Ocean(ds)
    with files.open_files([str(path)]) as saved:
        if "pressure" not in saved:  # --variables left it out
            fields(path, list(saved.data_vars))
            if "converged" in saved:
                for note in _where(~saved["converged"].compute(), "DID NOT CONVERGE"):
                    print(printable(f"  {note}"))
            return
        print(printable(f"Wrote {path}"))
        saved = saved if "surface" in saved.dims else saved.expand_dims("surface")
        lateral = [d for d in saved["pressure"].dims if d not in (*ocean.outer_dims, "surface")]
        column_count = saved["pressure"].count(lateral).compute()
        for i, value in enumerate(saved["surface"].values):
            notes = _notes(saved.isel(surface=i), column_count.isel(surface=i))
            print(printable(f"  {density or 'surface'} {value:g}: {'; '.join(notes)}"))
        for warning in diagnostics.warnings_about(saved):
            print(f"  {warning}")
    if density and (column_count == 0).any():
        print(printable(f"  The data span {density} = {_span(labels.named(ocean, density))}."))


def _notes(surface: xr.Dataset, column_count: xr.DataArray) -> list[str]:
    """Remarks on one surface: its extent, and whether it is empty, converged or crosses another.

    ``column_count`` is the number of columns that have the surface, at each step.
    """
    is_empty = column_count == 0
    extent = f"{column_count.mean():,.0f} columns, {_span(surface['pressure'])}"
    notes = [] if is_empty.all() else [extent]
    notes += _where(is_empty, "EMPTY")
    if "converged" in surface and not is_empty.all():
        failures = _where(~surface["converged"].compute() & ~is_empty, "DID NOT CONVERGE")
        iterations = int(surface["iterations"].max()) if "iterations" in surface else 0
        success = f"converged in {iterations} iterations or fewer" if iterations else "converged"
        notes += failures or [success]
    if "crossed" in surface and (crossed := int(surface["crossed"].sum())):
        notes.append(f"CROSSES another surface in {crossed:,} columns")
    if is_empty.any() and "status" in surface:
        notes.append(why_empty(surface["status"].where(is_empty, 0)))
    return notes


def _span(values: xr.DataArray) -> str:
    """The range of the values as text, such as "0 to 5500 dbar"."""
    # Computing both together reads lazy data only once.
    low, high = xr.concat([values.min(), values.max()], "end").values
    if np.isnan(low):
        return "no values"
    return f"{low:.5g} to {high:.5g} {values.attrs.get('units', '')}".strip()


def _where(flagged: xr.DataArray, word: str) -> list[str]:
    """A note with the word and the flagged steps, as a list that is empty if none is flagged.

    If all steps are flagged, the note is the word alone.
    """
    if not flagged.any():
        return []
    if flagged.all():
        return [word]
    steps = [
        " ".join(
            f"{dim}={flagged[dim].values[n]}" for dim, n in zip(flagged.dims, index, strict=True)
        )
        for index in np.argwhere(flagged.values)
    ]
    more = f" and {len(steps) - _LISTED} more" if len(steps) > _LISTED else ""
    return [f"{word} at {', '.join(steps[:_LISTED])}{more}"]
