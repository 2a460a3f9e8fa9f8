"""The CEOS and ESA CCI validation protocol: a file per criterion."""
