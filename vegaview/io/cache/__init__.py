"""Repacked copies of files that are slow to read in pieces."""
