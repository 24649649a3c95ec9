"""Surfaces of density and ω-surfaces, and the diagnostics on them."""
