"""The window: a view of a workbench. It is the only package that imports Qt."""
