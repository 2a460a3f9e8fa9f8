"""Rasters, tables and arrays as the kernels, reflectance or albedo that an algorithm reads."""
