"""Water-mass analysis on density surfaces. Importing the package registers ``ds.neutral``.

The names below and the accessor's methods are public; the modules are not.
"""

from . import sample
from ._version import __version__
from .accessor import NeutralAccessor
from .errors import OceanError, OceanWarning
from .files import open_files, open_mat, save_mat

__all__ = [
    "NeutralAccessor",
    "OceanError",
    "OceanWarning",
    "__version__",
    "open_files",
    "open_mat",
    "sample",
    "save_mat",
]
