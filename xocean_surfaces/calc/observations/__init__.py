"""Casts, floats and ship sections."""
