"""Many files as series in time."""
