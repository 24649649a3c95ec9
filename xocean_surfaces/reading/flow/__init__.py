"""Velocities and transports: which variables they are, and where they sit on the grid."""
