"""The likelihood of events under a model, its residuals, and its maximum.

    log L = sum over events of log rate(just before the event) - sum over types of the integral of the rate

`scoring` and `residuals` take a numeric model. The fit, in `maximum`, splits the parameters in two:

- *Amplitudes* only multiply terms of the rates (`parameters`). In them log L is concave, so `amplitudes` finds their
  one maximum from anywhere.
- What is left is the *profile* likelihood of the other parameters, such as decays (`profile`). It may have several
  peaks. So `guesses` lays out values across the data's time scales, and `search` scans those and climbs from the best.

`information` gives the errors, `mark_laws` the laws of the marks, and `verdicts` and `misfits` the warnings.
"""
