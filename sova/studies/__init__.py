"""Sweeps, and the HDF5 files that keep them."""
