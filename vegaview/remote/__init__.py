"""Fetching data from public services. Nothing here is loaded, and no network is used, until the user asks."""
