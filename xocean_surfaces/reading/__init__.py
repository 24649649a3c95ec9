"""Finding what a Dataset holds: which variable plays each role, and how to read it."""
