"""The remedy that many of a fit's warnings and errors share."""

#: The likelihood refuses binned counts and unobserved marks, so the advice states its condition.
USE_LIKELIHOOD = 'for exact times, use method="likelihood"'
