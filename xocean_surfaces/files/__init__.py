"""Opening inputs and saving results, for the command line and the explorer."""

from .inputs import matching, open_inputs
from .matlab import open_mat
from .outputs import check_target, discard_drafts, save, whole

__all__ = ["check_target", "discard_drafts", "matching", "open_inputs", "open_mat", "save", "whole"]
