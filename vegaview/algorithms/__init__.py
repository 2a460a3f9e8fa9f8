"""The retrieval algorithms: arrays in, arrays out, behind one protocol."""
