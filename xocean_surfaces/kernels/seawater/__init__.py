"""Properties of sea water at a point."""
