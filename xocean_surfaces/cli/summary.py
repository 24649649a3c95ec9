"""What a command says when it has finished, from the file that it wrote."""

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
    counts, names = volume.values[1:], volume["layer_meaning"].values[1:]
    shares = (
        f"{n / counts.sum():.0%} {name.replace('_', ' ')}"
        for name, n in zip(names, counts, strict=True)
    )
    print("Turner regimes, by volume:", ", ".join(shares))


def fields(path: Path, names: Sequence[Hashable]) -> None:
    with files.open_files([str(path)]) as saved:
        print(printable(f"Wrote {path}"))
        for name in (name for name in names if name in saved):
            print(f"  {name}: {_span(saved[name])}")


def surfaces(path: Path, ds: xr.Dataset, density: str | None) -> None:
    ocean = Ocean(ds)
    with files.open_files([str(path)]) as saved:
        if "pressure" not in saved:
            fields(path, list(saved.data_vars))
            if "converged" in saved and (
                failed := _where(~saved["converged"].compute(), "DID NOT CONVERGE")
            ):
                print(printable(f"  {failed[0]}"))
            return
        print(printable(f"Wrote {path}"))
        saved = saved if "surface" in saved.dims else saved.expand_dims("surface")
        lateral = [d for d in saved["pressure"].dims if d not in (*ocean.outer_dims, "surface")]
        count = saved["pressure"].count(lateral).compute()
        for i, value in enumerate(saved["surface"].values):
            one, empty = saved.isel(surface=i), count.isel(surface=i) == 0
            columns = f"{count.isel(surface=i).mean():,.0f} columns, {_span(one['pressure'])}"
            notes = [] if empty.all() else [columns]
            notes += _where(empty, "EMPTY")
            if "converged" in one and not empty.all():
                failed = _where(~one["converged"].compute() & ~empty, "DID NOT CONVERGE")
                most = "iterations" in one and int(one["iterations"].max())
                notes += failed or ["converged" + bool(most) * f" in {most} iterations or fewer"]
            if "crossed" in one and (crossed := int(one["crossed"].sum())):
                notes.append(f"CROSSES another surface in {crossed:,} columns")
            if empty.any() and "status" in one:
                notes.append(why_empty(one["status"].where(empty, 0)))
            print(printable(f"  {density or 'surface'} {value:g}: {'; '.join(notes)}"))
        for doubt in diagnostics.doubts(saved):
            print(f"  {doubt}")
    if density and (count == 0).any():
        print(printable(f"  The data span {density} = {_span(labels.named(ocean, density))}."))


def _span(values: xr.DataArray) -> str:
    low, high = xr.concat([values.min(), values.max()], "end").values
    return (
        "no values"
        if np.isnan(low)
        else f"{low:.5g} to {high:.5g} {values.attrs.get('units', '')}".strip()
    )


def _where(flagged: xr.DataArray, word: str) -> list[str]:
    """The word, with the steps that it holds for if those are not all."""
    if flagged.all() or not flagged.any():
        return [word] if flagged.any() else []
    steps = [
        " ".join(
            f"{dim}={flagged[dim].values[n]}" for dim, n in zip(flagged.dims, index, strict=True)
        )
        for index in np.argwhere(flagged.values)
    ]
    more = f" and {len(steps) - _LISTED} more" if len(steps) > _LISTED else ""
    return [f"{word} at {', '.join(steps[:_LISTED])}{more}"]
