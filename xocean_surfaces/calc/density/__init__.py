"""Density variables: potential density, the neutral densities and their fitted formulas."""
