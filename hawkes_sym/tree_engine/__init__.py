"""Rooted trees: enumeration, the fold, and the formal terms of the paper."""
