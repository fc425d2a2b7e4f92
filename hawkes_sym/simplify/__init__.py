"""Exact closed forms: computed in polynomial rings or on a tape, and made SymPy at the end."""
