"""The horizontal grid as a graph, and the operators on it."""
