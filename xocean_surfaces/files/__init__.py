"""Opening inputs and saving results, for the command line and the explorer."""

from .inputs import matching, open_files, stamps
from .matlab import open_mat
from .matlab_output import save_mat
from .origin import origin_of, with_origin
from .outputs import abandon_drafts, atomic_write, check_target, require_apart, save, sole_writer

__all__ = [
    "abandon_drafts",
    "atomic_write",
    "check_target",
    "matching",
    "open_files",
    "open_mat",
    "origin_of",
    "require_apart",
    "save",
    "save_mat",
    "sole_writer",
    "stamps",
    "with_origin",
]
