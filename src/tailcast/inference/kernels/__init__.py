"""Compiled kernels: arrays in, arrays out, with no PyMC and no global state."""
