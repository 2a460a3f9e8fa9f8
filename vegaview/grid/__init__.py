"""Where a pixel is."""
