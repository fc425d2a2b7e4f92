"""Floating-point routes, for kernels and networks that have no usable closed form."""
