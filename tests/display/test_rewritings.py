"""Each rewriting for the reader keeps the value, at random points, and does the job that it states."""

import random

import pytest
import sympy as sp

from hawkes_sym.display.abbreviations import with_names, without_idle_names
from hawkes_sym.display.combining import Arithmetic
from hawkes_sym.display.decimals import in_decimals, readable
from hawkes_sym.display.exponentials import real_forms
from hawkes_sym.display.factoring import with_common_factors
from hawkes_sym.display.lengths import printed_length, replaced
from hawkes_sym.display.stand_ins import StandIns
from hawkes_sym.display.tidying import tidied
from hawkes_sym.display.vocabulary import Vocabulary
from hawkes_sym.display.written import Display, Note
from hawkes_sym.errors import NoClosedFormError
from hawkes_sym.typesetting.text import expr_text

SYMBOLS = a, b, c, d, mu, alpha, beta, t = sp.symbols("a b c d mu alpha beta t", positive=True)
WORDS = Vocabulary(decays={beta})
DECAY = sp.exp(-(beta - alpha) * t)


def assert_same_value(first, second):
    draw = random.Random(0)
    for _ in range(2):
        point = {symbol: sp.Float(draw.uniform(0.1, 2), 40) for symbol in SYMBOLS}
        values = [complex(sp.S(expr).xreplace(point).evalf(30)) for expr in (first, second)]
        assert values[0] == pytest.approx(values[1], rel=1e-14, abs=0)


def assert_reads_as(display, expected):
    """Both the exact meanings, and the notes that a reader would substitute, give the value."""
    assert_same_value(display.expr(), expected)
    read = sp.Add(*display.terms)
    for _ in display.notes:
        read = read.xreplace({note.names[0]: note.value for note in display.notes})
    assert_same_value(read, expected)


def defining(terms, **meanings):
    named = {sp.Symbol(name): value for name, value in meanings.items()}
    return Display(terms, [Note((name,), "=", value) for name, value in named.items()], named)


def names_in(display):
    return [str(note.names[0]) for note in display.notes]


@pytest.mark.parametrize("seed", range(8))
def test_pulling_out_factors_keeps_the_value_of_a_random_sum(seed):
    draw = random.Random(seed)
    bases = [mu, alpha, beta - alpha, 1 + a + b * c, DECAY, sp.sqrt(a)]
    terms = []
    for _ in range(6):
        number = sp.Rational(draw.choice([-6, -2, 3, 4]), draw.choice([1, 2, 9]))
        terms.append(number * sp.Mul(*(base ** draw.randint(-2, 2) for base in bases)))
    assert_same_value(sp.Add(*with_common_factors(terms)), sp.Add(*terms))


def test_a_factor_of_all_terms_is_written_once():
    assert with_common_factors([mu * a / (beta - alpha), mu * b / (beta - alpha)]) == [mu * (a + b) / (beta - alpha)]


def test_terms_that_share_a_long_factor_are_joined_and_the_first_stays_first():
    long = 1 + alpha * beta + mu * alpha
    assert with_common_factors([c, a * long, b * long]) == [c, (a + b) * long]


def test_a_polynomial_in_one_symbol_stays_term_by_term():
    assert with_common_factors([alpha**3, 2 * alpha**2, sp.S.One]) == [alpha**3, 2 * alpha**2, 1]


WITH_EXPONENTIALS = {
    "square": mu - 2 * mu * DECAY + mu * DECAY**2,
    "variance": mu * t / (beta - alpha) - alpha / (beta - alpha) ** 2 + alpha * DECAY / (beta - alpha) ** 2,
    "unrelated rates": sp.exp(-t / 101) + a * sp.exp(-t / 3) + 1,
    "roots": sp.exp(-(1 - sp.sqrt(a)) * t) / (1 - sp.sqrt(a)) + sp.exp(-(1 + sp.sqrt(a)) * t) / (1 + sp.sqrt(a)),
    "conjugate modes": sp.exp(-(a + sp.I * b) * t) / (a + sp.I * b) + sp.exp(-(a - sp.I * b) * t) / (a - sp.I * b),
}


@pytest.mark.parametrize("name", WITH_EXPONENTIALS)
def test_each_of_the_three_real_forms_has_the_value(name):
    forms = real_forms(WITH_EXPONENTIALS[name], [t], {beta})
    assert len(forms) == 3
    for terms in forms:
        assert not any(term.has(sp.I) for term in terms)
        assert_same_value(sp.Add(*terms), WITH_EXPONENTIALS[name])


def test_a_hidden_square_of_one_minus_a_decay_is_found():
    (product,), *_ = real_forms(WITH_EXPONENTIALS["square"], [t], {beta})
    base, exponent = (product / mu).as_base_exp()
    assert exponent == 2
    assert_same_value(base, 1 - DECAY)


def test_exponentials_share_a_stand_in_only_if_their_rates_are_small_multiples_of_one():
    related, unrelated = StandIns([t], set()), StandIns([t], set())
    related.hidden(sp.exp(-2 * a * t) + sp.exp(-3 * a * t))
    unrelated.hidden(WITH_EXPONENTIALS["unrelated rates"])
    assert (len(related.decays), len(unrelated.decays)) == (1, 2)


def test_an_expression_with_an_absolute_value_is_not_rearranged():
    assert real_forms(sp.Abs(a - b) * DECAY, [t], {beta}) == []


def test_a_frequent_mode_is_named_kappa():
    terms = [mu * t / (beta - alpha), a / (beta - alpha) ** 2, b * sp.exp(sp.Mul(-1, t, beta - alpha))]
    named = with_names(Display(terms), SYMBOLS, [t], WORDS)
    assert named.notes == [Note((sp.Symbol("kappa"),), "=", beta - alpha, is_kept=True)]
    assert_reads_as(named, sp.Add(*terms))


def test_a_determinant_is_named_d_but_never_as_one_of_the_users_symbols():
    determinant = (beta - a) * (beta - d) - b * c
    terms = [mu / determinant, alpha / determinant**2, t / determinant**3]
    words = Vocabulary({beta}, determinants=(determinant,))
    assert names_in(with_names(Display(terms), SYMBOLS, [t], words)) == ["D"]
    named = with_names(Display(terms), [*SYMBOLS, sp.Symbol("D"), sp.Symbol("D1")], [t], words)
    assert names_in(named) == ["D'_1"]
    assert_reads_as(named, sp.Add(*terms))


def test_a_discriminant_is_named_delta_and_shown_as_a_square_and_a_rest():
    root = sp.sqrt(sp.expand((a - d) ** 2 + 4 * b * c))
    terms = [mu * root, alpha / root, t * root]
    named = with_names(Display(terms), SYMBOLS, [t], WORDS)
    assert names_in(named) == ["Delta"]
    assert named.notes[0].value - 4 * b * c in ((a - d) ** 2, (d - a) ** 2)
    assert_reads_as(named, sp.Add(*terms))


def test_names_that_save_nothing_are_written_out_and_the_others_stay():
    once, often = sp.symbols("once often")
    long = sp.expand((alpha + beta + mu) ** 2)
    display = defining([once * often, a / often, b * often**2], once=c + d, often=long, never=a + b)
    lean = without_idle_names(display)
    assert names_in(lean) == ["often"]
    assert_reads_as(lean, display.expr())


@pytest.mark.parametrize("name", ["variance", "conjugate modes"])
def test_tidying_keeps_the_value_and_shortens(name):
    display = Display(list(WITH_EXPONENTIALS[name].args))
    tidy = tidied([display], SYMBOLS, [t], WORDS)
    assert tidy.length() < display.length()
    assert_reads_as(tidy, WITH_EXPONENTIALS[name])


def test_tidying_names_the_mean_rate_where_that_is_shorter():
    rate = mu * beta * (1 + a + b) / (beta - alpha)
    terms = [rate**2 * t, rate * c, rate**3 * sp.exp(-t) / d]
    tidy = tidied([Display(terms)], SYMBOLS, [t], Vocabulary({beta}, rates={mu: rate}))
    assert names_in(tidy) == ["lambda"]
    assert_reads_as(tidy, sp.Add(*terms))


def test_the_terms_of_a_series_stay_apart_and_in_order():
    terms = [mu * alpha * t, mu * alpha * beta * t**2]
    assert tidied([Display(terms, keeps_terms=True)], SYMBOLS, [t], WORDS).terms == terms


def cancelled(shape, displays):
    return Arithmetic(shape, [t], SYMBOLS, WORDS, sign=lambda expr: None, nonnegative=()).cancelled(displays)


def test_a_ratio_of_displays_loses_what_cancels():
    x, y = sp.symbols("x y")
    displays = {x: Display([mu * a * t, mu * b * t]), y: Display([mu * t])}
    assert sp.Add(*cancelled(x / y, displays).terms) == a + b


def test_combined_displays_share_a_name_only_if_it_means_the_same():
    x, y, z, kappa = sp.symbols("x y z kappa")
    displays = {
        x: defining([1 / kappa], kappa=beta - alpha),
        y: defining([a * kappa], kappa=beta - alpha),
        z: defining([b * kappa], kappa=beta - c),
    }
    combined = cancelled(x + y * z, displays)
    assert names_in(combined) == ["kappa", "kappa'"]
    assert_reads_as(combined, 1 / (beta - alpha) + a * b * (beta - alpha) * (beta - c))


def test_division_by_a_display_of_zero_is_refused():
    x, y = sp.symbols("x y")
    with pytest.raises(NoClosedFormError, match="divides by zero"):
        cancelled(x / y, {x: Display([mu]), y: Display([])})


def test_decimals_replace_fractions_but_not_exponents():
    display = Display([a / 3, sp.sqrt(b)])
    assert list(map(expr_text, in_decimals(display, 3, [t]).terms)) == ["0.333*a", "sqrt(b)"]


def test_without_digits_only_an_unreadable_fraction_is_rounded():
    unreadable = sp.Rational(10**70 + 1, 3 * 10**70)
    kept, rounded = readable(Display([a / 3, unreadable])).terms
    assert kept == a / 3
    assert rounded.is_Float
    assert rounded == pytest.approx(1 / 3, rel=1e-14)


def test_replacing_a_factor_by_a_sum_does_not_multiply_out():
    assert replaced(2 * a, {a: b + c}).args == (2, b + c)


@pytest.mark.parametrize("expr", [mu * beta**2 + alpha, sp.sqrt(a + b) * c, sp.exp(a * t), (a + b) ** 3 / 7])
def test_the_estimated_length_is_near_that_of_the_text(expr):
    assert printed_length(expr) == pytest.approx(len(str(expr)), abs=2)
