"""Sums over cells and over faces, by class."""
