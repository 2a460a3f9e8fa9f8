"""The map: its painting, and the mouse and keyboard on it."""
