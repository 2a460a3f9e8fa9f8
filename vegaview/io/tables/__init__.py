"""Tables of sites, spectra and ground data."""
