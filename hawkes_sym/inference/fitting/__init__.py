"""Fitting a stationary model to events by the generalised method of moments."""
