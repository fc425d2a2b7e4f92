"""How each language spells the operations of a tape, and which names it cannot have."""

from __future__ import annotations

import keyword
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.scalars.parsing import greek_name

_ARITHMETIC = {"add": "{} + {}", "sub": "{} - {}", "mul": "{}*{}", "div": "{}/{}", "neg": "-{}"}
_COMPARISONS = {"lt": "{} < {}", "le": "{} <= {}", "eq": "{} == {}"}
_ELEMENTARY = ("exp", "log", "sin", "cos", "sqrt")


@dataclass(frozen=True)
class Dialect:
    #: A template for each operation. A key with "c" in front is for complex arguments.
    templates: Mapping[str, str]
    assign: Callable[[str, str, str], str]
    infinity: str
    nan: str
    #: A template for a complex literal, from its two parts.
    pair: str
    #: The function that evaluates a polynomial, if Horner's rule is not to be written out.
    horner: str = ""

    def literal(self, value: float | complex | bool) -> str:
        if isinstance(value, complex):
            return self.pair.format(self.literal(value.real), self.literal(value.imag))
        if isinstance(value, bool):
            return f"(0 < {int(value)})"
        if math.isnan(value):
            return self.nan
        return repr(value) if math.isfinite(value) else ("-" if value < 0 else "") + self.infinity


def _python_assign(kind: str, name: str, value: str) -> str:
    return f"{name} = {value}"


SCALAR = Dialect(
    _ARITHMETIC
    | _COMPARISONS
    | {name: f"{name}({{}})" for name in (*_ELEMENTARY, "abs")}
    | {f"c{name}": f"cmath.{name}({{}})" for name in _ELEMENTARY}
    | {"real": "({}).real", "imag": "({}).imag", "and": "{} and {}", "or": "{} or {}"}
    | {
        "min": "{1} if {1} < {0} else {0}",
        "max": "{0} if {1} < {0} else {1}",
        "select": "{1} if {0} else {2}",
    }
    | {"item": "complex(polynomial_root({}))"},
    _python_assign,
    "inf",
    "nan",
    "complex({}, {})",
)
NUMPY = Dialect(
    _ARITHMETIC
    | _COMPARISONS
    | {name: f"np.{name}({{}})" for name in (*_ELEMENTARY, "abs", "real", "imag")}
    | {"csqrt": "np.sqrt({} + 0j)", "and": "{} & {}", "or": "{} | {}", "select": "np.where({}, {}, {})"}
    | {"min": "np.minimum({}, {})", "max": "np.maximum({}, {})", "item": "polynomial_root({})"}
    | {"table": "[{}]"},
    _python_assign,
    "np.inf",
    "np.nan",
    "np.complex128(complex({}, {}))",  # Python's own complex numbers raise at a division by zero
    horner="horner",
)
C = Dialect(
    _ARITHMETIC
    | _COMPARISONS
    | {f"{c}{name}": f"{c}{name}({{}})" for name in _ELEMENTARY for c in ("", "c")}
    | {"abs": "fabs({})", "cabs": "cabs({})", "real": "creal({})", "imag": "cimag({})"}
    | {"min": "{1} < {0} ? {1} : {0}", "max": "{1} < {0} ? {0} : {1}", "select": "{0} ? {1} : {2}"}
    | {"and": "{} && {}", "or": "{} || {}", "hypot": "hypot({}, {})", "item": "polynomial_root({})"},
    lambda kind, name, value: f"const {kind} {name} = {value};",
    "INFINITY",
    "NAN",
    "({} + {}*I)",
)
R = Dialect(
    _ARITHMETIC
    | _COMPARISONS
    | {name: f"{name}({{}})" for name in (*_ELEMENTARY, "abs")}
    | {"csqrt": "sqrt(as.complex({}))", "real": "Re({})", "imag": "Im({})", "and": "{} & {}", "or": "{} | {}"}
    | {"min": "pmin({}, {})", "max": "pmax({}, {})", "select": "where({}, {}, {})"}
    | {"item": "polynomial_root({})", "table": "c({})"}
    # Every branch is computed, also where it does not apply.
    | {name: f"suppressWarnings({name}({{}}))" for name in ("sqrt", "log")},
    lambda kind, name, value: f"{name} <- {value}",
    "Inf",
    "NaN",
    "complex(real = {}, imaginary = {})",
)

_MATH_H = """acos acosh arg asin asinh atan atan2 atanh cbrt ceil conj copysign cos cosh erf erfc exp exp2 expm1
    abs fabs fdim floor fma fmax fmin fmod frexp gamma hypot ilogb imag isfinite isinf isnan j0 j1 jn ldexp lgamma log
    log10 log1p log2 logb lrint lround modf nan nearbyint nextafter pow proj real remainder remquo rint round scalbn
    signbit sin sinh sqrt tan tanh tgamma trunc y0 y1 yn"""
_WORDS = """auto break case char const continue default do double else enum extern float for goto if inline int
    long register restrict return short signed sizeof static struct switch typedef union unsigned void volatile
    while asm typeof linux unix main bool true false complex imaginary I NAN INFINITY NULL HUGE math_errhandling
    float_t double_t function repeat next in TRUE FALSE Inf NaN NA Re Im pmin pmax where eval quote
    np cmath inf horner polynomial_root prepare hoisted hoisted_complex cached result range index count
    decimal extended shaken enumerate zip tuple propagate matrix_exponential matrix_product calloc free malloc size_t
    ValueError new delete this template namespace private public operator virtual throw catch using friend"""
R_KEYWORDS = (
    "if",
    "else",
    "repeat",
    "while",
    "function",
    "for",
    "next",
    "break",
    "in",
    "TRUE",
    "FALSE",
    "NULL",
    "Inf",
    "NaN",
    "NA",
)
_RESERVED = {
    *keyword.kwlist,
    *_WORDS.split(),
    *(c + name + size for name in _MATH_H.split() for c in ("", "c") for size in ("", "f", "l")),
}


def safe_names(names: Iterable[str]) -> list[str]:
    """Distinct ASCII identifiers that are free in Python, C and R, and as close to `names` as can be."""
    names = list(names)
    chosen: list[str] = []
    for name in names:
        safe = "".join(map(_ascii, name))
        safe = safe if safe[:1].isalpha() else "v" + safe
        is_ours = re.fullmatch(
            r"[px]\d+|(M|FP|HUGE|MATH|NA|HAWKES|wide|EXIT|RAND|MB)_\w+|(BIG|LITTLE|PDP)_ENDIAN", safe
        )
        safe += "_" * bool(is_ours)
        while safe in _RESERVED or safe in chosen or (safe != name and safe in names):
            safe += "_"
        chosen.append(safe)
    return chosen


def _ascii(character: str) -> str:
    if character.isascii():
        return character if character.isalnum() else "_"
    if name := greek_name(character):
        return name
    plain = unicodedata.normalize("NFKD", character)[0]
    return plain if plain.isascii() and plain.isalnum() else f"u{ord(character):04x}"


#: What the C library defines, beyond math.h. A function of such a name would clash with it, or take its place.
_C_LIBRARY = """a64l abort alloca atexit atof atoi atol atoll bsearch clearenv div drand48 ecvt erand48 exit fcvt
    gcvt getenv getloadavg initstate jrand48 l64a labs lcong48 ldiv llabs lldiv lrand48 mblen mbstowcs mbtowc
    mkdtemp mkstemp mktemp mrand48 nrand48 on_exit putenv qsort quick_exit rand rand_r random realloc realpath
    rpmatch seed48 select setenv setstate srand srand48 srandom strtod strtof strtol strtold strtoll strtoul system
    unsetenv valloc wcstombs wctomb div_t ldiv_t lldiv_t wchar_t uint ulong ushort va_list va_start va_arg va_end
    va_copy drem finite significand scalb sincos exp10 llrint llround nexttoward scalbln signgam fpclassify isnormal
    isgreater isless isunordered assert errno printf fprintf sprintf snprintf scanf puts putc putchar getc getchar
    gets fopen fclose fread fwrite remove rename rewind stdin stdout stderr memcpy memmove memset memcmp memchr
    strlen strcpy strcat strcmp strchr bcopy bzero ffs rindex isalpha isdigit isspace tolower toupper time clock
    signal raise open close read write link pipe fork wait sleep stat sync times"""


def function_name(name: object, language: str) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise HawkesError(f"name={brief(name)} cannot name a function; use letters, digits and underscores")
    (safe,) = safe_names([name])
    return safe + "_" if language == "c" and safe in _C_LIBRARY.split() else safe
