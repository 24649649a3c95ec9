"""Running kernels on labelled arrays, lazy or not. All of it goes through `apply`."""

from .bridge import OnGrid, Output, apply, apply_one
from .columns import Kernel, as_variable, per_column
from .deferred import Deferred, Recipe, Values, defer
from .loop import apply_to_each
from .patches import GridArray, Job, Located, per_patch
from .snapshots import per_snapshot

__all__ = [
    "Deferred", "GridArray", "Job", "Kernel", "Located", "OnGrid", "Output", "Recipe", "Values",
    "apply", "apply_one", "apply_to_each", "as_variable", "defer", "per_column", "per_patch",
    "per_snapshot",
]  # fmt: skip
