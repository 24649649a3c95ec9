"""A dataset's grid and water in standard units, a surface in it, and the making of results."""

from .domain import Domain
from .ocean import Ocean

__all__ = ["Domain", "Ocean"]
