"""Numba kernels and streaming stages that turn volts into heat flux. Arrays in, arrays out."""
