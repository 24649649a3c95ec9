"""The vertical coordinate, the thickness of the cells and the sea floor."""
