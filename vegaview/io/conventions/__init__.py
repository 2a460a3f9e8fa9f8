"""The ways in which files state their grids, dates and the meaning of their layers."""
