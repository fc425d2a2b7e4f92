"""CSV tables as people save them: with any delimiter, decimal commas, titles, headers and labels."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hawkes_sym.errors import HawkesError
from hawkes_sym.files.encodings import read_text

NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"(?<![\w.])([0-9]*),([0-9]+)")
#: What spreadsheets and R write for a missing value. Some of these would read as symbols.
_MISSING = ("", "na", "n/a", "null", "none", "true", "false")
_TOTAL = re.compile(r"(grand |column |row )?(totals?|sums?|summe|gesamt|mean|average|all|Σ)\W*", re.IGNORECASE)
#: Line numbers and cells.
_Rows = list[tuple[int, list[str]]]


class Table(NamedTuple):
    #: Rows of entries, as text with decimal points.
    cells: list[list[str]]
    #: The line of the file that each row is on.
    lines: list[int]
    header: list[str] | None
    labels: list[str] | None


def _rows(text: str, delimiter: str) -> _Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip().replace("−", "-") for cell in row]) for row in reader]
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("sep=")]
    for _, row in rows:
        while not row[-1]:
            row.pop()
    return rows


def _split(path: Path, text: str) -> _Rows:
    """Rows with their line numbers, under the delimiter that the body of the file uses."""
    text = re.sub(r"(?m)^[ \t]*#(?![A-Z/0-9]+[!?]|N/A).*$", "", text)
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    body = lines[len(lines) // 2 :]
    delimiter = next((d for d in ";\t|," if all(d in line for line in body)), None)
    if delimiter is None:
        is_spaced = all(all(map(NUMBER.fullmatch, line.split()[1:])) and len(line.split()) > 1 for line in body)
        delimiter = " " if is_spaced else next((d for d in ";\t" if any(d in line for line in body)), ",")
    try:
        rows = _rows(text, delimiter)
    except csv.Error as error:
        raise HawkesError(f"{path}: is not a CSV file ({error}); save it again as one") from None
    if not rows:
        raise HawkesError(f"{path}: holds no entries; fill it in")
    used = {k for _, row in rows for k, cell in enumerate(row) if cell}
    return [(line, [cell for k, cell in enumerate(row) if k in used]) for line, row in rows]


def _is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")) or re.fullmatch(r"-?[0-9]+/[0-9]+|[0-9.]+ ?%", cell))


def counts_off(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, ... or 1, 2, ..., as pandas and R number rows."""
    return any(list(cells) == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _are_labels(cells: Sequence[str], names: Sequence[str] | None) -> bool:
    """Whether cells look like the labels of types: distinct words, the known names, or a count."""
    is_known = counts_off(cells) or (names is not None and sorted(cells) == sorted(names))
    are_words = all(cell and not _is_numeric(cell) and not re.search(r"[*^]|\w\(", cell) for cell in cells)
    return is_known or (are_words and len(set(cells)) == len(cells))


def _is_title(row: list[str], width: int) -> bool:
    """Whether a row is prose, or one word alone above wider rows."""
    is_prose = any(re.search(r"[^\W\d]\w* +\w|:", cell) for cell in row)
    return is_prose or (len(row) == 1 < width and not _is_numeric(row[0]))


def _as_one_column(rows: _Rows, length: int) -> _Rows:
    """Rejoin a column of numbers with decimal commas, which was split at them."""
    numbers = [row for _, row in rows if re.fullmatch("-?[0-9]+", row[0])]
    if len(numbers) != length or not all(re.fullmatch("-?[0-9]+(,[0-9]+)?", ",".join(row)) for row in numbers):
        return rows
    if len(rows) > length and len(rows[-length - 1][1]) > 1:  # a header of two columns: these are labels
        return rows
    return [(line, [",".join(row)] if row in numbers else row) for line, row in rows]


def read_table(
    path: Path, shapes: Sequence[tuple[int, int]] | None, names: Sequence[str] | None, encoding: str | None
) -> Table:
    """A table of one of these shapes, or else a square one, less its title, header and labels."""
    rows = _split(path, read_text(path, encoding))
    if shapes and all(1 in shape for shape in shapes):
        rows = _as_one_column(rows, max(shapes[0]))

    last = [row[-1].casefold() for _, row in rows[1:]]
    are_words = len(last) > 1 and not any(map(_is_numeric, [*last, *rows[0][1]])) and _is_numeric(rows[1][1][0])
    if are_words and sorted(last) == sorted(cell.casefold() for cell in rows[0][1][: len(last)]):
        _explain_extras(path, rows)  # the labels stand last, where they would pass for symbols

    def fits(table: Table) -> bool:
        height, width = len(table.cells), len(table.cells[0])
        return (height, width) in shapes if shapes else height == width

    while True:
        tried = (_reading(rows, header, labels, names) for header in (False, True) for labels in (False, True))
        readings = [table for table in tried if table and fits(table)]
        if readings or len(rows) == 1 or not _is_title(rows[0][1], len(rows[-1][1])):
            break
        rows = rows[1:]
    if not readings:
        _explain_extras(path, rows)
        line, row = next(((n, row) for n, row in rows[1:] if len(row) != len(rows[0][1])), rows[0])
        wanted = " or ".join(f"{a} x {b}" for a, b in dict.fromkeys(shapes)) if shapes else "square"
        raise HawkesError(
            f"{path}, line {line}: has {len(row)} entries in a table of {len(rows)} rows, and the matrix must be "
            f"{wanted}; write 0 for no effect, and with decimal commas separate entries by semicolons"
        )
    if (table := _choose(readings, names)) is None:
        raise HawkesError(
            f"{path}, line {rows[0][0]}: cannot tell whether the first row or column holds labels or entries; "
            "use the model's names as labels, or take the labels out"
        )
    if any(map(_TOTAL.fullmatch, {*(table.labels or ())[-1:], *(table.header or ())[-1:]} - {*(names or ()), "all"})):
        _explain_extras(path, rows)
    return _with_decimal_points(path, table)


def _explain_extras(path: Path, rows: _Rows) -> None:
    """Raise if rows or columns that are no part of a matrix are why a table does not fit."""
    body = [(line, row) for line, row in rows if any(map(_is_numeric, row))]
    for line, row in rows[1:]:
        if _TOTAL.fullmatch(row[0]):
            raise HawkesError(f"{path}, line {line}: is a row of totals ({row[0]!r}); take it out")
        if body and line < body[0][0] and len(row) > 1:
            raise HawkesError(f"{path}, line {line}: is a second header, such as a row of units; take it out")
    if any(map(_TOTAL.fullmatch, rows[0][1][1:])):
        raise HawkesError(f"{path}, line {rows[0][0]}: has a column of totals; take it out")
    for k in range(1, max((len(row) for _, row in body), default=0)):
        cells = [(line, row[k]) for line, row in body if len(row) > k and row[k]]
        if cells and not any(_is_numeric(cell) for _, cell in cells):
            is_last = len(cells) == len(body) and all(_is_numeric(row[0]) for _, row in body)
            cause = "labels or remarks; put labels in the first column, and take remarks out"
            raise HawkesError(
                f"{path}, line {cells[0][0]}: column {k + 1} holds text ({cells[0][1]!r}), which looks like "
                + (cause if is_last else "remarks; take the column out")
            )
    if len(body) > 2 and all(len(row) == len(body[0][1]) for _, row in body):
        numbers = np.array(
            [
                [float(c.replace(",", ".")) if NUMBER.fullmatch(c.replace(",", ".")) else 0 for c in row]
                for _, row in body
            ]
        )
        if numbers[-1].any() and np.allclose(numbers[:-1].sum(axis=0), numbers[-1], rtol=1e-2):
            raise HawkesError(f"{path}, line {body[-1][0]}: is a row of totals; take it out")


def _reading(rows: _Rows, has_header: bool, has_labels: bool, names: Sequence[str] | None) -> Table | None:
    body = rows[has_header:]
    cells = [row[has_labels:] for _, row in body]
    if not cells or not cells[0] or len({len(row) for row in cells}) > 1:
        return None
    width = len(cells[0])
    header = rows[0][1][-width:] if has_header else None
    labels = [row[0] for _, row in body] if has_labels else None
    if has_header and len(rows[0][1]) not in (width, width + has_labels):
        return None
    if not all(_are_labels(line, names) for line in (header, labels) if line):
        return None
    return Table(cells, [line for line, _ in body], header, labels)


def _choose(readings: list[Table], names: Sequence[str] | None) -> Table | None:
    """The one reading that the file supports. A word may be a label or a symbol, so this can fail."""
    readings = [table for table in readings if all(map(all, table.cells))] or readings
    if len(readings) > 1 and not readings[0].header and not readings[0].labels:
        bare, labelled = readings[0], readings[-1]
        is_mirrored = len(labelled.cells) > 1 and sorted(labelled.header or ()) == sorted(labelled.labels or ())
        if _is_numeric(bare.cells[0][0]) or len(labelled.cells) == 1 or (_has_symbols(labelled) and not is_mirrored):
            return bare
        return labelled if is_mirrored and not _has_symbols(labelled) else None
    table, *others = readings
    lines = [line for line in (table.header, table.labels) if line]
    are_names = any(sorted(line) == sorted(names or ()) for line in lines)
    return None if others or (len(lines) == 1 and _has_symbols(table) and not are_names) else table


def _has_symbols(table: Table) -> bool:
    return any(cell.isidentifier() for row in table.cells for cell in row)


def _with_decimal_points(path: Path, table: Table) -> Table:
    has_commas = any(_DECIMAL_COMMA.search(cell) for row in table.cells for cell in row if "(" not in cell)
    for line, row in zip(table.lines, table.cells):
        for k, cell in enumerate(row):
            if cell.lower() in _MISSING:
                state = f"is missing ({cell})" if cell else "is empty"
                raise HawkesError(f"{path}, line {line}, entry {k + 1}: {state}; write 0 for no effect")
            if has_commas and re.fullmatch(
                r"-?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?|-?[0-9]+(,[0-9]{3})+\.[0-9]*", cell
            ):
                raise HawkesError(
                    f"{path}, line {line}, entry {k + 1}: {cell!r} is ambiguous; leave out thousands separators"
                )
    if has_commas:
        commas = [(line, cell) for line, row in zip(table.lines, table.cells) for cell in row if "," in cell]
        if all(re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", cell) for _, cell in commas):
            raise HawkesError(
                f"{path}, line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or thousands; "
                "write the number with a decimal point and no separators"
            )
    cells = [[_DECIMAL_COMMA.sub(r"\1.\2", cell) if has_commas else cell for cell in row] for row in table.cells]
    return table._replace(cells=[[f"{cell[:-1]}/100" if cell.endswith("%") else cell for cell in row] for row in cells])
