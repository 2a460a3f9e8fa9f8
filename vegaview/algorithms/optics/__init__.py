"""The optics of leaves, canopies and soils, and the bands in which sensors see them."""
