import os

from helpers.commands import run  # noqa: F401  (a fixture)

os.environ.setdefault("MPLBACKEND", "agg")
