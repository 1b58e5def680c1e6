"""Ensembles in NetCDF and Zarr: their axes, their tiles, reading and writing."""
