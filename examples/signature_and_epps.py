"""Two assets, each moving by ticks up and down: the signature plot and the Epps effect in closed form.

A move is followed by moves of the same asset the other way (x), and of the other asset the same way (y).
"""

import matplotlib.pyplot as plt
import numpy as np

import hawkes_sym as hs

model = hs.Hawkes.exponential(
    "mu",
    alpha=[[0, "x", "y", 0], ["x", 0, 0, "y"], ["y", 0, 0, "x"], [0, "y", "x", 0]],
    beta="beta",
    names=["up1", "down1", "up2", "down2"],
)
first, second = {"up1": 1, "down1": -1}, {"up2": 1, "down2": -1}
variance = hs.count_cumulant(model, types=(first, first))
covariance = hs.count_cumulant(model, types=(first, second))
print(variance, covariance, sep="\n\n")

scales, values = np.geomspace(0.01, 100, 200), {"mu": 1, "x": 0.4, "y": 0.25, "beta": 1}
correlation = covariance(scales, **values) / variance(scales, **values)
print(f"\ncorrelation: {correlation[0]:.3f} at the finest scale, {correlation[-1]:.3f} at the coarsest")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
left.semilogx(scales, variance(scales, **values) / scales)
left.set(title="Signature plot", xlabel="sampling interval T", ylabel="variance of a return / T")
right.semilogx(scales, correlation)
right.set(title="Epps effect", xlabel="sampling interval T", ylabel="correlation of returns")
figure.savefig("prices.png")
