"""Printed forms say what the formula says."""

import re
from functools import cache

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.display_cases import CASES


@cache
def printed(name):
    formula = CASES[name]()
    return formula, str(formula)


@cache
def read_back(name):
    """The right side and the definitions, parsed by SymPy alone."""
    text = re.sub(r"\n(for|with|where|as|from|given)\b.*", "", printed(name)[1]).replace("lambda", "lamda")
    main, *named = re.split(r"\n  (\S+) = ", text.split(" = ", 1)[1])
    names = {word: sp.Symbol(word) for word in re.findall(r"\b[A-Za-z]\w*\b(?!\()", text) if word not in ("I", "pi")}
    main, *named = (sp.parse_expr(" ".join(part.split()), dict(names)) for part in (main, *named))
    return main, list(zip(named[::2], named[1::2]))


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=3)
@given(st.randoms(use_true_random=True))
def test_text_read_back_with_its_definitions_is_the_formula(name, rng):
    (formula, _), (expr, definitions) = printed(name), read_back(name)
    # Decays are large and amplitudes small, so that the model is stable.
    values = {
        x.name: rng.uniform(2, 4) if x.name in ("beta", "b", "d") else rng.uniform(0.05, 0.3)
        for x in formula.parameters
    }
    times = sorted(rng.uniform(0.2, 3) for _ in formula.variables)
    point = {
        sp.Symbol(x.replace("lambda", "lamda")): sp.Float(v, 40)
        for x, v in (values | dict(zip(map(str, formula.variables), times))).items()
    }
    while waiting := [(symbol, value) for symbol, value in definitions if symbol not in point]:
        ready = {
            symbol: value.xreplace(point).evalf(40) for symbol, value in waiting if value.free_symbols <= point.keys()
        }
        assert ready
        point |= ready
    assert complex(expr.xreplace(point)) == pytest.approx(formula(*times, **values), rel=1e-9)
