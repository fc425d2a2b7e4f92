"""Kernels and models: what users describe, checked and held exactly."""
