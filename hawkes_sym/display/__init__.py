"""A closed form arranged for a reader, as SymPy."""
