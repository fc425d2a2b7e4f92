"""A fixed set of formulas on which the printed forms are measured."""

import hawkes_sym as hs

ONE, TWO = hs.Hawkes.symbolic(), hs.Hawkes.symbolic(2)
RATIO = hs.Hawkes.exponential("mu", branching="n", beta="beta")
ERLANG = hs.Hawkes("mu", hs.Erlang("n", 2, "beta"))
SUM = hs.Hawkes("mu", hs.Exponential("a", "b") + hs.Exponential("c", "d"))
PRICE = hs.Hawkes.exponential("mu", alpha=[[0, "alpha"], ["alpha", 0]], beta="beta", names=["up", "down"])
MARKED = hs.Hawkes("mu", hs.Exponential("Y", "beta"), marks={"Y": None})
SEASONAL = hs.Hawkes("mu*(1 + a*cos(w*t))", hs.Exponential("alpha", "beta"))
MOVE = {"up": 1, "down": -1}
CASES = {
    "variance": lambda: hs.count_cumulant(ONE, 2),
    "third cumulant": lambda: hs.count_cumulant(ONE, 3),
    "fourth cumulant": lambda: hs.count_cumulant(RATIO, 4),
    "variance, empty start": lambda: hs.count_cumulant(ONE, 2, start="empty"),
    "second moment": lambda: hs.count_moment(ONE, 2),
    "lagged covariance": lambda: hs.count_cumulant(ONE, 2, windows=[(0, "T"), ("T + lag", "T + lag + U")]),
    "nested covariance": lambda: hs.count_cumulant(ONE, 2, windows="nested"),
    "density 3": lambda: hs.cumulant_density(ONE, 3),
    "density 4": lambda: hs.cumulant_density(ONE, 4),
    "spectrum": lambda: hs.polyspectrum(ONE, 2),
    "bispectrum": lambda: hs.polyspectrum(ONE, 3),
    "Erlang variance": lambda: hs.count_cumulant(ERLANG, 2),
    "Erlang density": lambda: hs.cumulant_density(ERLANG, 2),
    "two exponentials, variance": lambda: hs.count_cumulant(SUM, 2),
    "two types, K[0, 1]": lambda: hs.integrated_cumulant(TWO, types=(0, 1)),
    "two types, K[0, 0, 1]": lambda: hs.integrated_cumulant(TWO, types=(0, 0, 1)),
    "two types, density": lambda: hs.cumulant_density(TWO, types=(0, 1)),
    "two types, covariance": lambda: hs.count_cumulant(TWO, types=(0, 1)),
    "two types, spectrum": lambda: hs.polyspectrum(TWO, types=(0, 0)),
    "price variance": lambda: hs.count_cumulant(PRICE, types=(MOVE, MOVE)),
    "rate and count": lambda: hs.cumulant(ONE, hs.Count(0, "T"), hs.Rate("T")),
    "rate, order 3, empty start": lambda: hs.cumulant(ONE, hs.Rate("t"), order=3, start="empty"),
    "marked variance": lambda: hs.count_cumulant(MARKED, 2),
    "marked rate, order 3": lambda: hs.cumulant(MARKED, hs.Rate("t"), order=3),
    "seasonal mean rate": lambda: hs.cumulant(SEASONAL, hs.Rate("t")),
}
