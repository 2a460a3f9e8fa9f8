"""The CEOS and ESA CCI validation protocol: `criteria` computes the numbers, and `report` words them."""
