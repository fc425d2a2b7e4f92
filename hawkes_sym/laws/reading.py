"""Laws as users give them: text, SymPy and SciPy distributions, and observed values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
import sympy as sp

from hawkes_sym.errors import HawkesError, brief, suggest
from hawkes_sym.laws.by_density import VALUE, Density, Frozen
from hawkes_sym.laws.families import FAMILIES
from hawkes_sym.laws.law import Law
from hawkes_sym.laws.listed import FEW_VALUES, Finite, Observed
from hawkes_sym.laws.named import argument_names, named_law
from hawkes_sym.laws.shifted import Shifted
from hawkes_sym.scalars.exact import exact, is_sequence
from hawkes_sym.scalars.labels import require_unmasked
from hawkes_sym.scalars.parsing import split_items

_FROM_SYMPY = {
    "Exponential": lambda rate: ("exponential", 1 / rate),
    "Gamma": lambda shape, scale: ("gamma", shape, scale),
    "ChiSquared": lambda df: ("chisquare", df),
    "Normal": lambda *given: ("normal", *given),
    "Uniform": lambda *given: ("uniform", *given),
    "LogNormal": lambda *given: ("lognormal", *given),
    "Laplace": lambda *given: ("laplace", *given),
    "Logistic": lambda *given: ("logistic", *given),
    "Beta": lambda *given: ("beta", *given),
    "Rayleigh": lambda scale: ("rayleigh", scale),
    "GaussianInverse": lambda *given: ("wald", *given),
    "StudentT": lambda df: ("standard_t", df),
    "Triangular": lambda a, b, c: ("triangular", a, c, b),
    "Poisson": lambda lam: ("poisson", lam),
    "Geometric": lambda p: ("geometric", p),
}
#: From SciPy's shapes, location and scale; None where the location has no place in NumPy's form.
_FROM_SCIPY = {
    "expon": lambda loc, scale: None if loc else ("exponential", scale),
    "gamma": lambda shape, loc, scale: None if loc else ("gamma", shape, scale),
    "erlang": lambda shape, loc, scale: None if loc else ("gamma", shape, scale),
    "norm": lambda loc, scale: ("normal", loc, scale),
    "uniform": lambda loc, scale: ("uniform", loc, loc + scale),
    "poisson": lambda lam, loc, scale: None if loc else ("poisson", lam),
    "geom": lambda p, loc, scale: None if loc else ("geometric", p),
}


def read_law(given: Any, what: str) -> Law:
    """`what` names the law in messages."""
    if isinstance(given, str):
        return _from_text(given, what)
    if type(given).__name__ == "RandomSymbol":
        return _from_sympy(given, what)
    if hasattr(given, "ppf") and hasattr(given, "rvs"):
        return _from_scipy(given, what)
    if hasattr(given, "icdf") and hasattr(given, "logpdf") and not isinstance(given, type):
        return _from_newer_scipy(given, what)
    if isinstance(given, Mapping) and given:
        return _from_chances(given, what)
    if is_sequence(given) and len(given):
        return _from_values(given, what)
    raise HawkesError(
        f'{what} = {brief(given)} is not a law; give text such as "exponential(2)", a sympy.stats variable, '
        "a frozen scipy.stats distribution, a list of observed values, or a dict from values to their chances"
    )


def _from_text(text: str, what: str) -> Law:
    found = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", text, re.DOTALL)
    name = found[1].lower() if found else text
    if not found or name not in FAMILIES:
        near = suggest(name, FAMILIES).partition("choices are")[0]
        raise HawkesError(f"{what} = {brief(text)} is not a known law; {near}known ones are {', '.join(FAMILIES)}")
    signature, names = FAMILIES[name].signature, argument_names(name)
    given: dict[str, str] = {}
    for k, item in enumerate(split_items(found[2]) if (found[2] or "").strip() else ()):
        key, _, value = item.rpartition("=")
        key = key.strip() or "".join(names[k : k + 1])
        if key not in names or key in given:
            raise HawkesError(f"{what} = {brief(text)} has a wrong argument, {item!r}; write {name}({signature})")
        given[key] = value
    if name == "integers" and set(given) == {"low"}:  # as in NumPy, one argument is the upper end
        given = {"low": "0", "high": given["low"]}
    given = dict(re.findall(r"(\w+)=(\w+)", signature)) | given
    if missing := [key for key in names if key not in given]:
        raise HawkesError(f"{what} = {brief(text)} has no {missing[0]}; write {name}({signature})")
    return named_law(name, tuple(exact(given[key], f"{key} in {what}") for key in names))


def _from_values(values: Any, what: str) -> Law:
    require_unmasked(values, what)
    array = np.asarray(values)
    if array.ndim != 1:
        raise HawkesError(f"{what} has shape {array.shape}; give a flat list of observed values")
    if array.dtype.kind in "iuf" and len(array) > FEW_VALUES:
        if not np.isfinite(array).all():
            raise HawkesError(f"{what} holds NaN or infinity; give finite values")
        distinct, counts = np.unique(array, return_counts=True)
        if len(distinct) > FEW_VALUES:
            return Observed(np.sort(array.astype(float)).tobytes())
        tally = {exact(value, what): int(count) for value, count in zip(distinct, counts)}
    else:
        tally = Counter(exact(value, f"{what}[{k}]") for k, value in enumerate(values))
    ordered = sorted(tally, key=sp.default_sort_key)
    return Finite(tuple(ordered), tuple(sp.Rational(tally[value], len(array)) for value in ordered))


def _from_chances(chances: Mapping[Any, Any], what: str) -> Law:
    by_value: dict[sp.Expr, sp.Expr] = {}
    for key, given in chances.items():
        value, chance = exact(key, f"a value of {what}"), exact(given, f"the chance of {brief(key)} in {what}")
        if chance.is_negative:
            raise HawkesError(f"the chance of {brief(key)} in {what} is negative; give one from 0 to 1")
        by_value[value] = by_value.get(value, sp.S.Zero) + chance
    values = sorted((value for value in by_value if by_value[value] != 0), key=sp.default_sort_key)
    return _finite(tuple(values), tuple(by_value[value] for value in values), what)


def _require_one_law(law: Any, what: str) -> None:
    if np.ndim(support := law.support()) != 1 or np.isnan(support).any():
        raise HawkesError(f"{what} has arguments that SciPy rejects, or arrays of them; give one valid law")


def _from_scipy(frozen: Any, what: str) -> Law:
    if not hasattr(frozen, "dist"):
        if getattr(frozen, "numargs", 0) and not hasattr(frozen, "xk"):
            raise HawkesError(f"{what} is not frozen; call it with its arguments, as in scipy.stats.gamma(2)")
        frozen = frozen()
    _require_one_law(frozen, what)
    family = frozen.dist
    shapes = [] if hasattr(family, "xk") else re.findall(r"\w+", family.shapes or "")
    names = [*shapes, "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args)) | frozen.kwds
    if hasattr(family, "xk"):
        values = tuple(exact(x, what) + exact(given["loc"], what) for x in family.xk)
        return _finite(values, tuple(exact(p, what) for p in family.pk), what)
    # A class of the user's own may have any name.
    if family.name in _FROM_SCIPY and type(family) is type(getattr(scipy.stats, family.name)):
        convert: Any = _FROM_SCIPY[family.name]
        if found := convert(*(exact(given[name], what) for name in names)):
            return named_law(found[0], found[1:])
    if hasattr(family, "pmf") and given["loc"] % 1:
        return Shifted(Frozen(family(*(given[name] for name in shapes))), exact(given["loc"], what))
    if type(family) is type(scipy.stats.vonmises):  # its density repeats along the whole line
        return Frozen(scipy.stats.vonmises_line(**given))
    return Frozen(frozen)


def _from_newer_scipy(law: Any, what: str) -> Law:
    """From a class such as scipy.stats.Normal."""
    _require_one_law(law, what)
    if type(law) is getattr(scipy.stats, "Normal", None):
        return named_law("normal", (exact(law.mean(), what), exact(law.standard_deviation(), what)))
    return Frozen(law)


def _finite(values: tuple[sp.Expr, ...], chances: tuple[sp.Expr, ...], what: str) -> Law:
    """Chances that were rounded to doubles are scaled to add up to 1."""
    total = sp.Add(*chances)
    if total.is_number and not abs(total - 1) < 1e-6:
        raise HawkesError(f"the chances of {what} add up to {float(total):.7g}, and not to 1; correct them")
    return Finite(values, tuple(chance / total for chance in chances) if total.is_number else chances)


def _from_sympy(variable: Any, what: str) -> Law:
    from sympy import stats

    if (distribution := getattr(variable.pspace, "distribution", None)) is None:
        raise HawkesError(
            f"{what} is a conditional or a joint variable, which cannot be read; give a plain one, or the law from "
            "scipy.stats, as in scipy.stats.truncate"
        )
    name = type(distribution).__name__.removesuffix("Distribution")
    if name in _FROM_SYMPY:
        convert: Any = _FROM_SYMPY[name]
        family, *arguments = convert(*(exact(argument, what) for argument in distribution.args))
        return named_law(family, tuple(arguments))
    if variable.pspace.is_Finite and not getattr(distribution, "is_symbolic", False):
        values, chances = zip(*stats.density(variable).dict.items())
        return _finite(tuple(exact(sp.S(x), what) for x in values), tuple(exact(sp.S(p), what) for p in chances), what)
    # SymPy lets a Kumaraswamy variable run on past 1, where its formula is no density.
    support = sp.Interval(0, 1) if name == "Kumaraswamy" else distribution.set
    is_on_whole_numbers = isinstance(support, sp.Range) or support in (sp.S.Naturals, sp.S.Naturals0, sp.S.Integers)
    if (variable.pspace.is_Continuous or is_on_whole_numbers) and not support.free_symbols:
        weight = exact(distribution(VALUE), f"the density of {what}")
        if weight.free_symbols <= {VALUE} and not weight.has(sp.Sum, sp.Integral):
            text = f"sympy.stats.{name}({', '.join(map(str, distribution.args))})"
            return Density(text, weight, (float(support.inf), float(support.sup)), is_on_whole_numbers)
    raise HawkesError(
        f"{what} has a {name} law, which cannot be read with these arguments; give numbers, the same law from "
        f"scipy.stats, or one of {', '.join(_FROM_SYMPY)}"
    )
