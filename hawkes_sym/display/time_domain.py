"""Closed forms in time, as terms in reading order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy as sp
from flint import fmpq_mpoly_ctx

from hawkes_sym.display.grouping import collect, group
from hawkes_sym.display.naming import write_nodes
from hawkes_sym.display.written import Display, Namer
from hawkes_sym.polynomials.fractions import Fraction, Polynomial, Ring
from hawkes_sym.scalars.exact import with_usual_steps
from hawkes_sym.simplify.closed_form import ClosedForm
from hawkes_sym.simplify.exppoly import Monomial, accumulate
from hawkes_sym.simplify.fields import Fractions, Taped
from hawkes_sym.simplify.jets import Jet
from hawkes_sym.simplify.one_type import Scaled


def closed_form_display(form: ClosedForm, gaps: Sequence[sp.Expr], namer: Namer) -> Display:
    display = Display(take_real_part=form.modes.may_be_complex())
    terms = collect(form.terms, gaps)
    # Each term is paired with its complex conjugate, whose place a sine or a cosine takes.
    is_complex = form.modes.are_numbers and any(node.is_complex for node in form.modes.nodes)
    waves: list[tuple[Monomial, Any, Any]] = []
    if is_complex:
        for monomial, (real, imaginary) in zip(terms, form.field.split(list(terms.values()))):
            turning = next((y for gap in monomial if (y := form.modes.fingerprint(gap[1:])[1])), 0)
            if turning >= 0:
                pair = [(sp.cos, 2 * real), (sp.sin, 2 * imaginary)] if turning else [(None, real)]
                waves += [(monomial, wave, value) for wave, value in pair]
        parts = form.field.split(form.modes.values)
        rates = _positive_frequencies(form, parts)
    else:
        waves = [(monomial, None, value) for monomial, value in terms.items()]
        rates = [(value, value * 0, 1) for value in form.modes.values]
    values = [part for rate in rates for part in rate[:2]] + [value for _, _, value in waves]
    written = _write(form.field, values, display, namer)
    decays = written[: 2 * len(rates) : 2]
    frequencies = [value * rate[2] for value, rate in zip(written[1 : 2 * len(rates) : 2], rates)]
    found = [(m, wave, c) for (m, wave, _), c in zip(waves, written[2 * len(rates) :])]
    display.terms = list(map(with_usual_steps, group(found, gaps, decays, frequencies)))
    display.notes = [note._replace(value=with_usual_steps(note.value)) for note in display.notes]
    display.meanings = {name: with_usual_steps(value) for name, value in display.meanings.items()}
    return display


def _positive_frequencies(form: ClosedForm, parts: list[tuple[Any, Any]]) -> list[tuple[Any, Any, int]]:
    """For each mode: the parts of it or of its conjugate, whichever turns forward, and a sign."""
    count = len(form.modes)
    prints = [form.modes.fingerprint([int(a == b) for b in range(count)]) for a in range(count)]
    rates = []
    for a, (_, y) in enumerate(prints):
        mirror = form.modes.fingerprint([-int(a == b) for b in range(count)])[1]
        b = prints.index((prints[a][0], mirror)) if y < 0 else a
        rates.append((*parts[b], -1 if y < 0 else 1))
    return rates


def _write(field: Fractions, values: Sequence[Any], display: Display, namer: Namer) -> list[sp.Expr]:
    """The values for printing. What they name is added to the display."""
    if isinstance(field, Taped):
        return write_nodes(values, field.labels, display, namer)
    return [value if isinstance(value, sp.Expr) else field.expr(value) for value in values]


def one_type_display(
    form: Scaled, jet: Jet, parameters: Sequence[sp.Expr], gaps: Sequence[sp.Expr], large: set[sp.Symbol]
) -> Display:
    """The closed form in the user's own mu, alpha and beta, for kappa other than 0."""
    ring = Ring([*parameters, *jet.values()], large)
    mu, alpha, beta = map(ring.lift, parameters)
    kappa = (beta - alpha).reduced()
    # Over one denominator, the polynomials in m and r can be composed in FLINT.
    tops = [value * (1 / kappa) for value in (mu, alpha)]
    tops = [top.reduced() for top in tops]
    homogeneous = fmpq_mpoly_ctx.get(("y", 4), "lex")
    images = [
        p
        for top in tops
        for p in (top.top, math.prod(ring.power(*f) for f in top.bottom.items()) * ring.context.constant(1))
    ]
    powers = cache(lambda exponent: kappa**exponent)

    def lift(c: Polynomial) -> Fraction:
        a, b = c.degrees()
        top = homogeneous.from_dict({(i, a - i, j, b - j): x for (i, j), x in c.terms()}).compose(*images)
        bottom: dict[int, int] = {}
        for ratio, degree in zip(tops, (a, b)):
            accumulate(bottom, ((number, int(e * degree)) for number, e in ratio.bottom.items() if degree))
        return Fraction(ring, top, bottom)

    terms: dict[Any, Fraction] = {}
    for orders, weight in jet.items():
        part, factor = form.partial(orders), ring.lift(weight)
        for monomial, c in part.terms.items():
            scale = powers(part.degree + sum(power for power, _ in monomial))
            accumulate(terms, [(monomial, lift(c) * scale * factor)])
    written: dict[str, sp.Expr] = {}
    found = []
    for monomial, value in collect(terms, gaps).items():
        key = f"{value.top}{value.bottom}"
        if key not in written:
            written[key] = ring.expr(value)
        found.append((monomial, None, written[key]))
    return Display(group(found, gaps, [ring.expr(kappa)]))
