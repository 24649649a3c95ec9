"""Kernels that work on a whole surface."""
