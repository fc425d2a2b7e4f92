"""A model's rate along given events, and its integral, without a sum over all pairs of events.

Likelihoods, residuals and paths all stand on this package.

- `instants` holds the events, of any number of recordings.
- `terms` writes each type's rate as a sum of terms. Each has a coefficient and one of the `shapes`.
- A shape is summed over earlier events by `recursions` if it is a sum of exponentials, as power laws are too.
  Any other becomes one of the `curves`, and is summed by `multipole`.
- Every result carries its exact derivatives in the parameters, in the form that `derivatives` describes.
"""
