"""Versions 2.1 and 3.0 of LSA SAF's VEGA algorithm, with a file for each step."""
