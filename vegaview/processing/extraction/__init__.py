"""Means over many sites or regions, date by date."""
