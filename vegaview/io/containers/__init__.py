"""File formats, each reduced to named arrays with attributes."""
