"""``ds.neutral``: the public methods. Each reads the dataset afresh and calls one function."""

from __future__ import annotations

import xarray as xr

from .column import ColumnMethods
from .diagnostic import DiagnosticMethods
from .surface import SurfaceMethods


@xr.register_dataset_accessor("neutral")
class NeutralAccessor(ColumnMethods, SurfaceMethods, DiagnosticMethods):
    """Water-mass analysis on density surfaces. Display it to see what it found in the dataset.

    Dask in gives dask out, land gives NaN, and the dataset is never changed. The examples assume::

        import xarray as xr
        import xocean_surfaces as xs
        ds = xs.sample.levitus()
    """
