"""``ds.neutral``: the public methods. Each reads the dataset afresh, and calls ``calc``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from .budgets import BudgetMethods
from .density import DensityMethods
from .diagnostics import DiagnosticMethods
from .mixing import MixingMethods
from .observations import ObservationMethods
from .stratification import StratificationMethods
from .surfaces import SurfaceMethods
from .transports import TransportMethods
from .water_masses import WaterMassMethods

if TYPE_CHECKING:
    from panel.viewable import Viewable

    from ..plot import Plots


@xr.register_dataset_accessor("neutral")
class NeutralAccessor(
    StratificationMethods,
    DensityMethods,
    SurfaceMethods,
    DiagnosticMethods,
    WaterMassMethods,
    BudgetMethods,
    TransportMethods,
    MixingMethods,
    ObservationMethods,
):
    """Water-mass analysis on density surfaces. Display it to see what it found in the dataset.

    Dask in gives dask out, land gives NaN, and the dataset is never changed. The examples assume::

        import xarray as xr
        import xocean_surfaces as xs
        ds = xs.sample.levitus()
    """

    @property
    def plot(self) -> Plots:
        """Figures of this dataset and of surfaces in it. They need the ``plot`` extra."""
        from ..plot import Plots

        return Plots(self._ds)

    def explore(self) -> Viewable:
        """The interactive explorer, for a notebook. It needs the ``explore`` extra.

        Returns
        -------
        panel.viewable.Viewable
            The page, which a notebook displays.

        See Also
        --------
        plot

        Examples
        --------
        >>> page = ds.neutral.explore()
        """
        from ..explorer import in_notebook

        return in_notebook(self._ds)
