"""Salinity and temperature, and their fluxes and tendencies."""
