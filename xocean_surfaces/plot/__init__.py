"""``ds.neutral.plot``: Matplotlib figures of a dataset and of surfaces in it."""

from ..errors import optional

optional("matplotlib", "plot")
optional("cmocean", "plot")

from .methods import Plots  # noqa: E402

__all__ = ["Plots"]
