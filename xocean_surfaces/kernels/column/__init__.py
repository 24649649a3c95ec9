"""Kernels that work on one water column at a time."""
