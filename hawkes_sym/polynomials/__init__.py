"""Exact arithmetic on polynomials and their fractions, in FLINT, with a limit on their size."""
