"""Oceans, grids and calls that the tests share."""
