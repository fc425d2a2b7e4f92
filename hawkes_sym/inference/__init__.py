"""Formulas against events: estimates, checks and fits."""
