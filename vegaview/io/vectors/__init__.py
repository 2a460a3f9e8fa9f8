"""Regions and sites from shapefiles, GeoPackage, KML and GeoJSON, plain or zipped."""

from vegaview.io.vectors.vector_files import SUFFIXES, is_vector, read_region, read_regions, read_vectors

__all__ = ["SUFFIXES", "is_vector", "read_region", "read_regions", "read_vectors"]
