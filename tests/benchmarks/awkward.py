"""Benchmarks of ordinary requests that a plain method would take minutes over."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import sympy.stats
from timing import case, cold, seconds

import hawkes_sym as hs

EXPONENTIAL = hs.Exponential(0.5, 1)


def correlation(model):
    covariance, first, second = (hs.count_cumulant(model, types=types) for types in ((0, 1), (0, 0), (1, 1)))
    return covariance / (first * second) ** 0.5


def rotating_correlation():
    warnings.simplefilter("ignore", hs.InhibitionWarning)
    return str(correlation(hs.Hawkes.exponential([1, 1], alpha=[["a", "-c"], ["c", "a"]], beta="beta")))


def fitted_correlation():
    alpha = [[0.3127, 0.2093], [0.1181, 0.4019]]
    return correlation(hs.Hawkes.exponential([0.5231, 0.7719], alpha=alpha, beta=1.237)).expr


def maxwell_marks():
    model = hs.Hawkes(1, hs.Exponential("Y/4", 1), marks={"Y": sympy.stats.Maxwell("Y", 1)})
    return hs.count_cumulant(model, 2)(1)


def queue_variance(service):
    return hs.cumulant(hs.Hawkes(1, EXPONENTIAL), hs.Queue(0, service), order=2)()


def table_and_wave():
    ages = np.linspace(0, 10, 200)
    return hs.count_cumulant(hs.Hawkes("1 + cos(t)/2", hs.Tabulated(ages, 0.5 * np.exp(-ages))), 2)(5)


def delayed_density():
    return hs.cumulant_density(hs.Hawkes(1, "0.5*Heaviside(t - 1)*exp(1 - t)"), 2)(0, np.linspace(4, 200, 50))


def aftershock_variance():
    rng = np.random.default_rng(0)
    past = hs.History([np.sort(rng.uniform(0, 1e4, 20_000))], 1e4, {"M": [rng.exponential(0.434, 20_000)]})
    model = hs.Hawkes(0.5, "0.01*exp(M)*(t + 0.01)^-1.2", marks={"M": "exponential(0.434)"})
    return hs.count_cumulant(model, 2, start=past)(np.geomspace(0.1, 100, 50))


observed = np.random.default_rng(0).lognormal(0, 1, 1000)
cold("rotating", "printing a correlation of two types with complex modes", 5, rotating_correlation)
cold("decimals", "`expr` of a correlation of two types with fitted decimals", 1, fitted_correlation)
cold("maxwell", "count variance with Maxwell marks from `sympy.stats`", 1, maxwell_marks)
cold("observed", "queue variance, 1,000 observed service times", 2, lambda: queue_variance(observed))
cold("geometric", "queue variance, `geometric(0.01)` service", 2, lambda: queue_variance("geometric(0.01)"))
cold("table_and_wave", "count variance, table of 200 samples, cosine baseline", 3, table_and_wave)
cold("delayed", "density of a delayed exponential, 50 lags up to 200", 3, delayed_density)
cold("aftershocks", "ETAS variance, 50 windows, after 20,000 events", 3, aftershock_variance)


def command(*arguments, status=0):
    run = subprocess.run([Path(sys.executable).with_name("hawkes-sym"), *arguments], capture_output=True)
    assert run.returncode == status, run.stderr


@case
def quick_answers_in_the_shell():
    counting = seconds(lambda: command("trees", "22", "--shapes", "--count"))
    yield "`hawkes-sym trees 22 --shapes --count`", counting, "s", ("<=", 2)
    with tempfile.TemporaryDirectory() as folder:
        events = Path(folder, "events.csv")
        events.write_text("time,type\n" + "".join(f"{k / 7},{k % 1000}\n" for k in range(20_000)))
        refusing = seconds(lambda: command("fit", events, status=2))
    yield "`hawkes-sym fit` refuses 1,000 types", refusing, "s", ("<=", 2)
