"""From a Dataset to what the science needs: roles, units, the vertical, land and the grid."""

from .ocean import Ocean

__all__ = ["Ocean"]
