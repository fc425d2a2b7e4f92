"""One seeded generator of whole requests, which crosses every feature with every other.

A new feature gets an entry in one of the tables here. Times are drawn in a unit of 1, so that the same request can be
built in any unit, on any clock, and with numbers or symbols.
"""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.stats
import sympy as sp

import hawkes_sym as hs

#: Each integrates to about 1. `x` is the delay, and `b` a parameter near 1.
KERNELS = {
    "exponential": "b*exp(-b*x)",
    "two exponentials": "(b*exp(-b*x) + 7*exp(-7*x))/2",
    "erlang": "b^2*x*exp(-b*x)",
    "damped wave": "b*exp(-b*x)*(1 + cos(2*x))*0.8",
    "power law": "0.3*b^0.3*(x + b)^-1.3",
    "steep power law": "2*b^2*(x + b)^-3",
    "box": "Heaviside(b - x)/b",
    "delayed": "b*Heaviside(x - 1)*exp(-b*(x - 1))",
    "bell": "b*exp(-(b*x)^2)",
    "table": lambda unit: hs.Tabulated(unit * np.array([0, 1, 2]), np.array([0.8, 0.6, 0]) / unit),
    "histogram": lambda unit: hs.Histogram(unit * np.array([0, 0.5, 1, 3]), np.array([0.8, 0.4, 0.2]) / unit),
}
#: These have no integral, and so need a start.
LASTING_KERNELS = {"omori": "0.3*(x + b)^-0.9", "singular": "0.2*b*x^-0.4", "constant": "0.1*b"}
#: These take the adaptive grid in any case.
GRID_KERNELS = ("box", "delayed", "bell", "singular")
CLOSED_KERNELS = ("exponential", "two exponentials", "erlang", "constant")
#: `x` is the time on the clock.
BASELINES = {
    "constant": "1",
    "wave": "1 + cos(2*x)/2",
    "step": "1 + 2*Heaviside(x - 0.7)",
    "pulse": "1 + 5*Heaviside(x + 1)*exp(-3*(x + 1))",
    "sigmoid": "2 + tanh(x/3)",
    "narrow tent": "1 + 50*max(0, 1 - abs(x + 0.3)/0.02)",
    "rectified wave": "max(0, sin(3*x))",
    "bump": "0.5 + 4*exp(-(5*(x - 0.4))^2)",
    "root behind a step": "1 + Heaviside(x - 0.5)*sqrt(x - 0.5)",
    "modulated wave": "(2 + tanh(x))*(1 + sin(5*x))",
}
#: These bring finitely many immigrants.
FADING_BASELINES = {"decay": "3*exp(-x)", "box": "2*Heaviside(1 - x)"}
CLOSED_BASELINES = ("constant", "wave", "step", "pulse")
#: Each has a mean near 1.
MARK_LAWS = {
    "exponential": "exponential(1)",
    "lognormal": "lognormal(0, 0.3)",
    "binomial": "binomial(3, 0.3)",
    "listed": [0.5, 1, 1.5],
    "observed": np.linspace(0.1, 1.9, 50),
    "scipy": scipy.stats.invgauss(0.5, scale=2),
}
#: A mark with such a law as a function of two others: that function, their laws, and their values for a given mark.
IN_TWO_MARKS = {
    "exponential": ("min(A, B)", {"A": "exponential(2)", "B": "exponential(2)"}, lambda y: {"A": y, "B": y + 1}),
    "lognormal": (
        "A*B",
        {"A": "lognormal(0, 0.18)", "B": "lognormal(0, 0.24)"},
        lambda y: {"A": y / 2, "B": 2 + 0 * y},
    ),
    "binomial": ("A + B", {"A": "binomial(2, 0.3)", "B": "binomial(1, 0.3)"}, lambda y: {"A": y, "B": 0 * y}),
}
MARK_FUNCTIONS = ("Y", "Y", "sqrt(Y)", "Heaviside(Y - 1)", "exp(-Y) + 1/2")
#: Each is a function of the unit of time.
SERVICES = {
    "exponential": lambda unit: f"exponential({2 * unit!r})",
    "erlang": lambda unit: f"gamma(3, {unit / 2!r})",
    "lognormal": lambda unit: scipy.stats.lognorm(0.5, scale=unit),
    "heavy": lambda unit: scipy.stats.lomax(1.3, scale=unit),
    "listed": lambda unit: [unit / 2, unit, 40 * unit],
    "uniform": lambda unit: f"uniform(0, {3 * unit!r})",
}
RESPONSES = {"exponential": "exp(-x/2)", "alpha": "x*exp(-3*x)", "box": "Heaviside(1.5 - x)", "power": "(1 + x)^-1.5"}
#: A multiple of 1/8, or that plus the formula's variable T.
_GRID = [Fraction(k, 8) for k in (0, 2, 4, 8, 13, 24)]


@dataclass(frozen=True)
class Reading:
    kind: str
    #: A time of None is the last one, which holds the variable.
    times: tuple[Fraction | None, ...]
    type: int | None
    factor: str
    #: A function of the mark, and the name of a response or of a service law.
    weight: str | None
    detail: str | None


@dataclass(frozen=True)
class Request:
    kernel: str
    baseline: str
    start: str
    dim: int
    law: str | None
    #: The function of the mark in the kernels, if there is one.
    in_kernel: str | None
    leaves: tuple[tuple[Reading, ...], ...]
    is_moment: bool
    #: The values of the variable T, of the branching a and of the parameter b.
    point: tuple[float, float, float]
    unit: float
    shift: int = 0
    #: The number of equal types that the one type is split into.
    copies: int = 1
    #: Whether the mark is written as a function of two others.
    has_two_marks: bool = False
    #: A time that is written as the symbol s, and so may come in any order with the others.
    free_time: Fraction | None = None

    @property
    def values(self):
        return dict(zip("Tab", self.point)) | ({"s": float(self.free_time)} if self.free_time else {})

    @property
    def can_be_split(self):
        return self.dim == 1 and self.start in ("stationary", "empty") and len(self.leaves) < 3

    def _text(self, text, shift=0):
        return re.sub(r"\bx\b", f"(t/{self._unit} - {shift})", text)

    def _of_mark(self, text):
        return text.replace("Y", f"({IN_TWO_MARKS[self.law][0]})") if self.has_two_marks else text

    @property
    def _unit(self):
        return f"({Fraction(self.unit)})"

    def _time(self, time):
        since = sp.Rational(_GRID[-1]) + sp.Symbol("T", positive=True) if time is None else sp.Rational(time)
        if self.free_time and time == self.free_time:
            since = sp.Symbol("s", positive=True)
        return (since + self.shift) * sp.Rational(self.unit)

    def model(self):
        shape = (KERNELS | LASTING_KERNELS)[self.kernel]
        kernel = shape(self.unit) if callable(shape) else hs.Kernel.from_expr(f"({self._text(shape)})/{self._unit}")
        kernel = kernel * self._of_mark(f"a*({self.in_kernel or 1})")
        baseline = f"({self._text((BASELINES | FADING_BASELINES)[self.baseline], self.shift)})/{self._unit}"
        marks = {"Y": MARK_LAWS[self.law]} if self.law else None
        if self.has_two_marks:
            marks = IN_TWO_MARKS[self.law][1]
        if (count := self.copies) > 1:
            return hs.Hawkes([f"{baseline}/{count}"] * count, [[kernel * f"1/{count}"] * count] * count, marks=marks)
        if self.dim == 1:
            return hs.Hawkes(baseline, kernel, marks=marks)
        other = hs.Exponential(branching=0.25, beta=2 / self.unit)
        return hs.Hawkes([baseline, 0.5 / self.unit], [[kernel * 0.5, kernel * 0.25], [other, other]], marks=marks)

    def begin(self):
        if self.start == "rate":
            return hs.InitialRate(3 / self.unit)
        if self.start != "history":
            return self.start
        times = [self.unit * (self.shift - np.array([6, 1.25, 0.125]) - k) for k in range(self.dim)]
        seen = np.array([1, 0.5, 2])
        values = IN_TWO_MARKS[self.law][2](seen) if self.has_two_marks else {"Y": seen}
        marks = {name: [value] * self.dim for name, value in values.items()} if self.law else None
        return hs.History(times, sp.Rational(self.unit) * self.shift, marks)

    def observable(self, reading):
        times, types = list(map(self._time, reading.times)), reading.type if self.copies == 1 else None
        factor = self._of_mark(reading.factor)
        if reading.weight:
            weighted = range(self.dim * self.copies) if types is None else [types]
            types = dict.fromkeys(weighted, self._of_mark(reading.weight))
        if reading.kind == "ShotNoise":
            return hs.ShotNoise(*times, self._text(RESPONSES[reading.detail]), types) * factor
        if reading.kind == "Queue":
            return hs.Queue(*times, SERVICES[reading.detail](self.unit), types) * factor
        per_unit = sp.Rational(self.unit) if reading.kind == "Rate" else 1
        return getattr(hs, reading.kind)(*times, types) * factor * per_unit

    def formula(self, **options):
        """In the variable T and the parameters a and b, as far as they occur. It does not depend on the unit."""
        observables = [sum(map(self.observable, leaf)) for leaf in self.leaves]
        return (hs.moment if self.is_moment else hs.cumulant)(self.model(), *observables, start=self.begin(), **options)

    def arguments(self, formula):
        return {symbol.name: self.values[symbol.name] for symbol in formula.variables + formula.parameters}

    def value(self, **options):
        formula = self.formula(**options)
        return formula(**self.arguments(formula))

    def in_halves(self):
        """The same with every window written as the sum of two, or None if there is no window."""

        def halves(reading):
            if len(reading.times) == 1:
                return [reading]
            first, last = reading.times
            middle = (first + (_GRID[-1] if last is None else last)) / 2
            return [replace(reading, times=(first, middle)), replace(reading, times=(middle, last))]

        leaves = tuple(tuple(half for reading in leaf for half in halves(reading)) for leaf in self.leaves)
        return replace(self, leaves=leaves) if leaves != self.leaves else None


def _pick(rng, choices):
    choices = list(choices)
    return choices[rng.integers(len(choices))]


def _reading(rng, dim, law, is_closed, is_last):
    kind = _pick(rng, ["Count", "Count", "Rate", "Compensator", "ShotNoise", "Queue"])
    first, second = sorted(rng.choice(len(_GRID), 2, replace=False))
    last = None if is_last or rng.random() < 0.3 else _GRID[second]
    details = {"ShotNoise": list(RESPONSES), "Queue": list(SERVICES)}.get(kind, [None])
    return Reading(
        kind,
        (_GRID[first], last) if kind in ("Count", "Compensator") else (last,),
        _pick(rng, [None, *range(dim)]),
        _pick(rng, ["1", "1", "1", "-1/2", "Y" if law else "3"]),
        _pick(rng, [None, *MARK_FUNCTIONS]) if law else None,
        _pick(rng, details[:2] if is_closed else details),
    )


def draw(seed, is_closed=False):
    """A request. With `is_closed` it has a closed form."""
    rng = np.random.default_rng(seed)
    start, dim = _pick(rng, ["stationary", "stationary", "empty", "history", "rate"]), _pick(rng, [1, 1, 2])
    kernels = [*KERNELS, *(LASTING_KERNELS if start != "stationary" else ())]
    kernel = _pick(rng, [name for name in kernels if name in CLOSED_KERNELS or not is_closed])
    baseline = "constant" if rng.random() < 0.35 else _pick(rng, CLOSED_BASELINES if is_closed else BASELINES)
    law = _pick(rng, MARK_LAWS) if rng.random() < 0.4 else None
    order = _pick(rng, [1, 2, 2] if is_closed and dim > 1 else [1, 2, 2, 2, 3])
    leaves = [
        tuple(_reading(rng, dim, law, is_closed, is_last=j == k == 0) for j in range(_pick(rng, [1, 1, 2])))
        for k in range(order)
    ]
    return Request(
        kernel="exponential" if start == "rate" else kernel,
        baseline=baseline,
        start=start,
        dim=dim,
        law=law,
        in_kernel=_pick(rng, [None, *MARK_FUNCTIONS]) if law else None,
        leaves=tuple(leaves[:1] * order if rng.random() < 0.4 else leaves),
        is_moment=rng.random() < 0.15,
        point=(_pick(rng, [2**-10, 0.5, 2, 30]), _pick(rng, [0.0625, 0.5, 0.5, 0.75]), _pick(rng, [0.5, 1, 1.5])),
        unit=_pick(rng, [1.0, 1.0, 2.0**-10, 2.0**12]),
    )
