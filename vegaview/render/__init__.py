"""Numbers as pictures, without Qt."""
