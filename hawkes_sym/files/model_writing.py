"""A model as the text of a model file, which `load_model` reads back."""

from __future__ import annotations

import json
from collections.abc import Mapping

import sympy as sp

from hawkes_sym.errors import HawkesError
from hawkes_sym.files.model_files import FORMAT
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.kernels.part import DELAY, Part, describe
from hawkes_sym.kernels.tables import tables_among
from hawkes_sym.laws.law import Law
from hawkes_sym.laws.listed import Finite, Observed
from hawkes_sym.model.baselines import CLOCK
from hawkes_sym.model.process import Process

#: Inside an expression, a rational with a larger denominator than this is written as a decimal.
_MAX_DENOMINATOR = 1000
#: The digits that are enough to tell any two doubles apart.
_DOUBLE_DIGITS = 17


def model_entries(model: Hawkes) -> dict[str, object]:
    """The keys of a model file. Numbers keep the digits of a double."""
    process = process_of(model)
    entries: dict[str, object] = {"format": FORMAT}
    if process.unit:
        entries["unit"] = process.unit
    if process.names:
        entries["names"] = list(process.names)
    entries["baseline"] = _baselines(process)

    by_pair = process.kernels()
    kernels = [[by_pair.get((i, j), ()) for j in range(model.dim)] for i in range(model.dim)]
    if all(_has_alpha_and_beta(parts) for parts in by_pair.values()):
        # Where there is no kernel, alpha is 0 and beta is arbitrary.
        entries["alpha"] = [[_value(parts[0].coefficient) if parts else 0.0 for parts in row] for row in kernels]
        betas = [[_value(parts[0].plain_decay) if parts else 1.0 for parts in row] for row in kernels]
        is_one_beta = len({beta for row in betas for beta in row}) == 1
        entries["beta"] = betas[0][0] if is_one_beta else betas
    else:
        entries["kernel"] = [[_kernel(parts) for parts in row] for row in kernels]

    if process.marks:
        entries["marks"] = {mark.name: _law(law) for mark, law in process.marks.laws}
    return entries


def as_toml(entries: Mapping[str, object]) -> str:
    """TOML with one key on each line, and one line for each row of a matrix.

    >>> print(as_toml({"baseline": ["mu", 1.0], "marks": {"Y": "exponential(1)"}}), end="")
    baseline = ["mu", 1.0]
    marks = {"Y" = "exponential(1)"}
    """
    return "".join(f"{key} = {_toml_value(value)}\n" for key, value in entries.items())


def _toml_value(value: object) -> str:
    """One value. TOML writes numbers and text as JSON does."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml_value(key)} = {_toml_value(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    items = [_toml_value(item) for item in value]
    is_matrix = len(value) > 1 and isinstance(value[0], list)
    if is_matrix:
        return "[\n" + "".join(f"  {row},\n" for row in items) + "]"
    return f"[{', '.join(items)}]"


def _has_alpha_and_beta(parts: tuple[Part, ...]) -> bool:
    """Whether a kernel is 0 or alpha exp(-beta t), with a beta that has to be positive whatever the start."""
    if not parts:
        return True
    return len(parts) == 1 and parts[0].plain_decay is not None and not parts[0].fading()


def _value(value: sp.Expr) -> float | str:
    """A number as a float, and any other expression as text in which the delay, or the time, is t."""
    if value.is_number:
        return float(value)
    long_rationals = [x for x in value.atoms(sp.Rational) if x.q > _MAX_DENOMINATOR]
    decimals = {x: sp.Float(repr(float(x)), _DOUBLE_DIGITS) for x in long_rationals}
    return sp.sstr(value.xreplace(decimals | dict.fromkeys((DELAY, CLOCK), sp.Symbol("t"))), full_prec=False)


def _baselines(process: Process) -> list[object]:
    """The entry of each type: a number, an expression in t, or a table."""
    entries: list[object] = [_value(rate) for rate in process.exact_baseline]
    for schedule in process.schedules:
        if schedule.period or not tables_among(schedule.parts):
            raise HawkesError(f"a model file has no form for the baseline {describe(schedule.parts)}; leave out -o")
        entries[schedule.type] = _kernel(schedule.parts)
    return entries


def _kernel(parts: tuple[Part, ...]) -> int | str | dict[str, list[float]]:
    """One entry of the key `kernel`: 0, an expression in t, or a table."""
    if not parts:
        return 0
    tables = tables_among(parts)
    if not tables:
        return " + ".join(part.file_text(_value) for part in parts)
    if len(parts) == 1 and tables[0].coefficient.is_number:
        return tables[0].arguments()
    raise HawkesError(f"a model file has no form for the kernel {describe(parts)}; leave out -o")


def _law(law: Law) -> str | list[float] | dict[str, float | str]:
    """A mark's law: the chance of each value, a list of observed values, or its text."""
    if isinstance(law, Finite):
        return {str(_value(value)): _value(chance) for value, chance in zip(law.values, law.chances)}
    if isinstance(law, Observed):
        return law.spread().tolist()
    return str(law)
