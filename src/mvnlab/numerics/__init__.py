"""Whitening, compiled kernels and robust distances: arrays in, arrays out."""
