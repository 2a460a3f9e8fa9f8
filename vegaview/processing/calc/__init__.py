"""A formula over named series and layers, as a derived series."""
