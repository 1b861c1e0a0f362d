"""The hot loops, in numba: arrays in, arrays out."""
