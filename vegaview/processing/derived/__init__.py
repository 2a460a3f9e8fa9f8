"""Series that are computed from others, window by window, as they are read."""
