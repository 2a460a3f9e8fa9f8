"""The window: one observable state, panels that show it, one bridge from the workers."""
