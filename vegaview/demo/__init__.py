"""A simulated year, for trying vegaview without data."""
