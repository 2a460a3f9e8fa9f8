"""Retrievals that are learned from PROSAIL simulations and from field plots."""
