"""Grids of points at any positions: their triangles, gaps, areas and well-spread subsets."""
