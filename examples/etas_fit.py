"""From an earthquake catalogue to an ETAS fit and a forecast.

Read dates and magnitudes, fit by maximum likelihood, test the residuals, and forecast the next month. The counts have
an infinite variance here, as in most real catalogues, so the forecast's range comes from simulations.
"""

from pathlib import Path

import numpy as np

import hawkes_sym as hs

# Times are in days, and M is the magnitude above the catalogue's threshold.
etas = hs.Hawkes("mu", hs.PowerLaw("K*exp(a*M)", "c", "p"), marks={"M": "exponential(s)"})
threshold = 3.0

# A stand-in for your own file.
made = hs.simulate(etas.subs(mu=0.2, K=0.25, a=1.5, c=0.01, p=1.25, s=0.434), 1200, seed=1, start="empty")
dates = np.datetime64("2018-01-01") + (86_400_000 * made.times[0]).astype("timedelta64[ms]")
rows = [f"{date},{threshold + excess:.2f}" for date, excess in zip(dates, made.marks["M"][0])]
Path("catalogue.csv").write_text("\n".join(["time,magnitude", *rows]))

events = hs.read_events("catalogue.csv", marks={"M": "magnitude"}, unit="day")
events.marks["M"][0] -= threshold

# Earthquakes before the catalogue are missing, so its first months only excite, and are not scored.
result = hs.fit(etas, events, method="likelihood", since="2018-04-01")
print(result)
print(hs.residuals(result.model, events, since="2018-04-01"))
result.plot().figure.savefig("etas.png")

past = hs.History(events)
mean = hs.count_cumulant(result.model, 1, start=past)(30)
counts = [len(hs.simulate(result.model, events.end + 30, seed=seed, start=past).times[0]) for seed in range(100)]
low, high = np.quantile(counts, [0.05, 0.95])
print(f"the next 30 days: {mean:.1f} earthquakes on average, and probably {low:.0f} to {high:.0f}")
