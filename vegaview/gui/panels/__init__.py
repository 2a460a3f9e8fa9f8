"""The panels beside and under the map."""
