"""Recover the parameters of simulated data by matching count cumulants, with exact gradients."""

import numpy as np
from scipy.optimize import least_squares

import hawkes_sym as hs

model = hs.Hawkes.exponential("mu", branching="n", beta="beta")
truth = {"beta": 2.0, "mu": 0.8, "n": 0.6}  # in the order of model.parameters
events = hs.simulate(model.subs(truth), 200_000, seed=0)

targets = [(1, 1.0), (2, 0.25), (2, 1.0), (2, 5.0), (3, 0.5)]  # order and window
estimates = [hs.estimate_cumulant(events, order, window=T) for order, T in targets]
observed, errors = np.transpose([(estimate.value, estimate.stderr) for estimate in estimates])
formulas = [hs.count_cumulant(model, order).subs(T=T) for order, T in targets]
values = [f.lambdify() for f in formulas]
gradients = [[f.diff(name).lambdify() for name in truth] for f in formulas]

fit = least_squares(
    lambda x: (np.array([f(*x) for f in values]) - observed) / errors,
    x0=[1.0, 1.0, 0.3],
    jac=lambda x: np.array([[g(*x) for g in row] for row in gradients]) / errors[:, None],
    bounds=([1e-3, 1e-3, 0], [np.inf, np.inf, 0.999]),
)
for (name, value), estimate in zip(truth.items(), fit.x):
    print(f"{name:4} true {value:.3f}  fitted {estimate:.3f}")
