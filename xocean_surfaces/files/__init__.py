"""Opening inputs and saving results, for the command line and the explorer."""

from .inputs import matching, open_inputs
from .matlab import open_mat
from .outputs import atomic_write, check_target, discard_drafts, save

__all__ = [
    "atomic_write",
    "check_target",
    "discard_drafts",
    "matching",
    "open_inputs",
    "open_mat",
    "save",
]
