"""Spatio-temporal indices: positions, the mesh and grid, and what the fields tell of the stock."""
