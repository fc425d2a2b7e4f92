"""Straight-line arithmetic, and running it with error bounds."""
