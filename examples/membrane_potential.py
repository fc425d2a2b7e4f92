"""The skewness of a neuron's membrane potential after its input is switched on, beside simulation."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.stats

import hawkes_sym as hs

# Two neurons excite each other; times are in milliseconds. The potential leaks in 10 ms.
model = hs.Hawkes.exponential([0.05, 0.03], branching=[[0.2, 0.4], [0.3, 0.1]], beta=0.2)
potential = hs.ShotNoise("T", "exp(-t/10)", type=0)
second, third = (hs.cumulant(model, potential, order=order, start="empty") for order in (2, 3))
skewness = (third / second**1.5).labelled("skewness")

times, rng = np.linspace(5, 60, 12), np.random.default_rng(0)
paths = [hs.simulate(model, 60, seed=rng, start="empty").path(potential, times) for _ in range(1500)]
simulated = scipy.stats.skew(paths)

ax = skewness.plot(T=(3, 60))
ax.plot(times, simulated, "o", label="simulation")
ax.set_xlabel("time (ms)")
ax.legend()
plt.savefig("skewness.png")
