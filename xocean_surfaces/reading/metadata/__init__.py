"""Names, attributes, units, times, quality flags and the user's settings."""
