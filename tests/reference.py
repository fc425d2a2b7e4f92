"""The reference cases, as models and formulas."""

import json
import warnings
from fractions import Fraction
from pathlib import Path

import mpmath
import sympy as sp

import hawkes_sym as hs

_DATA = json.loads(Path(__file__).with_name("reference_values.json").read_text())
MODELS = _DATA["models"]


def cases(*groups):
    return [case for case in _DATA["cases"] if case["group"] in groups]


def name_of(case):
    return f"{case.get('model')}-{case['quantity']}-{''.join(map(str, case['types']))}-{case['value'][:8]}"


def model(name, number=Fraction):
    """A reference model. `number` turns each exact fraction, given as text, into a parameter."""

    def kernel(terms):
        return sum(hs.Erlang(1, p + 1, (decay := number(b))) * (number(c) / decay ** (p + 1)) for c, p, b in terms)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.InhibitionWarning)
        rows = [[kernel(terms) for terms in row] for row in MODELS[name]["kernel"]]
        return hs.Hawkes([Fraction(rate) for rate in MODELS[name]["baseline"]], rows)


def formula(case, hawkes, **options):
    """The case's formula and its exact arguments."""
    quantity, types = case["quantity"], case["types"]
    if quantity == "density":
        return hs.cumulant_density(hawkes, types=types, **options), list(map(Fraction, case["times"]))
    if quantity == "integrated":
        return hs.integrated_cumulant(hawkes, types=types), []
    if quantity == "spectrum":
        return hs.polyspectrum(hawkes, types=types), list(map(Fraction, case["omegas"]))
    windows, arguments = case["windows"], []
    if all(a == "0" for a, _ in windows):
        ends = [Fraction(b) for _, b in windows]
        windows, arguments = (None, ends[:1]) if len(set(ends)) == 1 else ("nested", ends)
    return hs.count_cumulant(hawkes, types=types, windows=windows, start=case["start"], **options), arguments


def relative_error(value, case):
    with mpmath.workdps(40):
        expected = mpmath.mpc(case["value"], case.get("imag", 0))
        return float(abs(mpmath.mpmathify(value) / expected - 1))


def evaluate(expr, symbols, values, digits=30):
    return sp.N(expr.xreplace({s: sp.Rational(v) for s, v in zip(symbols, values)}), digits)


_OBSERVED = json.loads(Path(__file__).with_name("reference_observables.json").read_text())
OBSERVED_CASES = _OBSERVED["cases"]


def observed_name(case):
    kinds = "-".join("+".join(part["kind"] for part in parts) for parts in case["observables"])
    start = case["start"] if isinstance(case["start"], str) else next(iter(case["start"]))
    return f"{case['model']}-{start}-{kinds}-{case['cumulant'][:6]}"


def observed(case):
    """A case's model, observables and start."""

    def floats(rows):
        return [[float(Fraction(x)) for x in row] for row in rows]

    def observable(part):
        times = part.get("window") or [part["at"]]
        weights = dict(enumerate(part["weights"])) if "weights" in part else None
        more = [part[key] for key in ("response", "service") if key in part]
        return getattr(hs, part["kind"])(*times, *more, type=weights) * part.get("factor", 1)

    given, start = _OBSERVED["models"][case["model"]], case["start"]
    if "rates" in start:
        start = hs.InitialRate(start["rates"])
    elif "events" in start:
        marks = {name: floats(rows) for name, rows in start.get("marks", {}).items()}
        start = hs.History(floats(start["events"]), start["end"], marks)
    hawkes = hs.Hawkes(given["baseline"], given["kernel"], marks=given.get("marks"))
    return hawkes, [sum(map(observable, parts)) for parts in case["observables"]], start
