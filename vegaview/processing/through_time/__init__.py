"""The operations through time as derived series, and as files and tables."""
