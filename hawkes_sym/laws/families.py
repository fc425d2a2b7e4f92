"""The families of laws that can be given as text, named and parameterised as in NumPy's Generator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy import Rational, exp, gamma, pi, rf, sqrt

from hawkes_sym.scalars.powers import exponential, power

_Formula = Callable[..., sp.Expr]


@dataclass(frozen=True)
class Family:
    #: The arguments in order. "scale=1" has a default.
    signature: str
    #: What NumPy requires of the arguments, as inequalities with 0 on the right.
    requires: tuple[str, ...]
    #: The name of the law in scipy.stats, and its arguments there.
    scipy: str
    arguments: Callable[..., tuple[float, ...]]
    #: E[Y^k] as a function of k and the arguments, and a function of the same that must be positive.
    moment: _Formula | None = None
    moment_exists: _Formula | None = None
    #: E[exp(sY)] as a function of s and the arguments, and a function of the same that must be positive.
    generating: _Formula | None = None
    generating_exists: _Formula | None = None
    #: The shape and the scale, if the law is a gamma law.
    as_gamma: Callable[..., tuple[sp.Expr, sp.Expr]] | None = None
    #: Whether it takes negative values for any spread, and arguments that must be whole numbers.
    is_two_sided: bool = False
    whole: tuple[str, ...] = ()


def _gamma(signature: str, requires: tuple[str, ...], convert: Callable[..., tuple[sp.Expr, sp.Expr]]) -> Family:
    return Family(
        signature,
        requires,
        "gamma",
        lambda *given: (convert(*given)[0], 0, convert(*given)[1]),
        moment=lambda k, *given: rf(convert(*given)[0], k) * convert(*given)[1] ** k,
        generating=lambda s, *given: power(1 - s * convert(*given)[1], -convert(*given)[0]),
        generating_exists=lambda s, *given: 1 - s * convert(*given)[1],
        as_gamma=convert,
    )


def _normal(signature: str, requires: tuple[str, ...]) -> Family:
    def generating(s: sp.Expr, loc: sp.Expr = 0, scale: sp.Expr = 1) -> sp.Expr:
        return exp(s * loc + (s * scale) ** 2 / 2)

    return Family(signature, requires, "norm", lambda *given: given, generating=generating, is_two_sided=True)


def _power_sum(k: int, a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """(b^(k+1) - a^(k+1)) / (b - a), without the division."""
    return sp.Add(*(a**j * b ** (k - j) for j in range(k + 1)))


FAMILIES = {
    "exponential": _gamma("scale=1", ("scale >= 0",), lambda scale: (1, scale)),
    "gamma": _gamma("shape, scale=1", ("shape >= 0", "scale >= 0"), lambda shape, scale: (shape, scale)),
    "chisquare": _gamma("df", ("df > 0",), lambda df: (df / 2, 2)),
    "standard_exponential": _gamma("", (), lambda: (1, 1)),
    "standard_gamma": _gamma("shape", ("shape >= 0",), lambda shape: (shape, 1)),
    "normal": _normal("loc=0, scale=1", ("scale >= 0",)),
    "standard_normal": _normal("", ()),
    "uniform": Family(
        "low=0, high=1", ("high - low >= 0",), "uniform", lambda a, b: (a, b - a),
        moment=lambda k, a, b: _power_sum(k, a, b) / (k + 1),
        generating=lambda s, a, b: exp(s * a) if a == b else (exp(s * b) - exp(s * a)) / (s * (b - a)),
    ),
    "lognormal": Family(
        "mean=0, sigma=1", ("sigma >= 0",), "lognorm", lambda m, sigma: (sigma, 0, exp(m)),
        moment=lambda k, m, sigma: exponential(m) ** k * exp(sigma**2 / 2) ** (k**2),
    ),
    "poisson": Family(
        "lam=1", ("lam >= 0",), "poisson", lambda lam: (lam,), generating=lambda s, lam: exp(lam * (exp(s) - 1))
    ),
    "binomial": Family(
        "n, p", ("n >= 0", "p >= 0", "1 - p >= 0"), "binom", lambda n, p: (n, p),
        generating=lambda s, n, p: (1 - p + p * exp(s)) ** n, whole=("n",),
    ),
    "geometric": Family(
        "p", ("p > 0", "1 - p >= 0"), "geom", lambda p: (p,),
        generating=lambda s, p: p * exp(s) / (1 - (1 - p) * exp(s)),
        generating_exists=lambda s, p: 1 - (1 - p) * exp(s),
    ),
    "negative_binomial": Family(
        "n, p", ("n > 0", "p > 0", "1 - p >= 0"), "nbinom", lambda n, p: (n, p),
        generating=lambda s, n, p: power(p / (1 - (1 - p) * exp(s)), n),
        generating_exists=lambda s, n, p: 1 - (1 - p) * exp(s),
    ),
    "beta": Family("a, b", ("a > 0", "b > 0"), "beta", lambda a, b: (a, b), lambda k, a, b: rf(a, k) / rf(a + b, k)),
    "power": Family("a", ("a > 0",), "powerlaw", lambda a: (a,), lambda k, a: a / (a + k)),
    "pareto": Family(
        "a", ("a > 0",), "lomax", lambda a: (a,), lambda k, a: sp.factorial(k) / rf(a - k, k), lambda k, a: a - k
    ),
    "weibull": Family("a", ("a > 0",), "weibull_min", lambda a: (a,), lambda k, a: gamma(1 + k / a)),
    "rayleigh": Family(
        "scale=1", ("scale >= 0",), "rayleigh", lambda scale: (0, scale),
        lambda k, scale: (scale * sqrt(2)) ** k * gamma(1 + Rational(k, 2)),
    ),
    "wald": Family(
        "mean, scale", ("mean > 0", "scale > 0"), "invgauss", lambda m, scale: (m / scale, 0, scale),
        generating=lambda s, m, scale: exp(scale / m * (1 - sqrt(1 - 2 * m**2 * s / scale))),
        generating_exists=lambda s, m, scale: scale - 2 * m**2 * s,
    ),
    "laplace": Family(
        "loc=0, scale=1", ("scale >= 0",), "laplace", lambda loc, scale: (loc, scale),
        generating=lambda s, loc, scale: exp(s * loc) / (1 - (s * scale) ** 2),
        generating_exists=lambda s, loc, scale: 1 - (s * scale) ** 2, is_two_sided=True,
    ),
    "gumbel": Family("loc=0, scale=1", ("scale >= 0",), "gumbel_r", lambda *given: given, is_two_sided=True),
    "logistic": Family("loc=0, scale=1", ("scale >= 0",), "logistic", lambda *given: given, is_two_sided=True),
    "standard_t": Family(
        "df", ("df > 0",), "t", lambda df: (df,),
        lambda k, df: (1 - k % 2) * gamma(Rational(k + 1, 2)) / sqrt(pi) * df ** (k // 2)
        / rf(df / 2 - k // 2, k // 2),
        lambda k, df: df - k, is_two_sided=True,
    ),
    "standard_cauchy": Family("", (), "cauchy", lambda: (), is_two_sided=True),
    "triangular": Family(
        "left, mode, right", ("mode - left >= 0", "right - mode >= 0", "right - left > 0"), "triang",
        lambda a, c, b: ((c - a) / (b - a), a, b - a),
        lambda k, a, c, b: 2 * sum(c ** (k - j) * _power_sum(j, a, b) for j in range(k + 1)) / ((k + 1) * (k + 2)),
    ),
    "integers": Family("low, high", ("high - low > 0",), "randint", lambda a, b: (a, b), whole=("low", "high")),
    "f": Family("dfnum, dfden", ("dfnum > 0", "dfden > 0"), "f", lambda *given: given),
    "zipf": Family("a", ("a - 1 > 0",), "zipf", lambda a: (a,)),
    "logseries": Family("p", ("p > 0", "1 - p > 0"), "logser", lambda p: (p,)),
}  # fmt: skip
