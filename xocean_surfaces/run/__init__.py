"""Running kernels on labelled arrays, lazy or not. Every way goes through `apply`."""

from .bridge import OnGrid, Output, apply, apply_one
from .columns import Kernel, per_column
from .loop import apply_to_each
from .patches import Columns, Work, per_patch
from .snapshots import per_snapshot

__all__ = [
    "Columns", "Kernel", "OnGrid", "Output", "Work", "apply", "apply_one", "apply_to_each",
    "per_column", "per_patch", "per_snapshot",
]  # fmt: skip
