"""The Bayesian inversion of PROSAIL, pixel by pixel."""
