"""Positions, the horizontal grid, its cell sizes and its land mask."""
