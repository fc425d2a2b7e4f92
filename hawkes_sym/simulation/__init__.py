"""The cluster process, estimators, and checks of formulas against both."""
