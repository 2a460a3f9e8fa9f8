"""Files in and out: containers, the conventions that describe them, tables, writers and the cache."""
