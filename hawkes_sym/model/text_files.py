"""Text and CSV files as people save them: in any usual encoding, with any line ends and any layout."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hawkes_sym.errors import HawkesError, TooLargeError, brief

MAX_BYTES = 200_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"(?<![\w.])([0-9]*),([0-9]+)")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with plain line ends and spaces. Without a mark it is UTF-8, or else Windows-1252."""
    try:
        if not path.is_file():
            raise HawkesError(f"{path}: there is no such file; check the path")
        if path.stat().st_size > MAX_BYTES:
            raise TooLargeError(f"{path}: is past the limit of {MAX_BYTES} bytes; build the model from arrays")
        data = path.read_bytes()
    except OSError as error:
        raise HawkesError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked is None and data[:200].count(0) > len(data[:200]) // 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for name in [marked] if marked else ["utf-8", encoding or "cp1252"]:
        try:
            text = data.decode(name)
            break
        except UnicodeError as error:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        except LookupError:
            raise HawkesError(f'encoding={brief(name)} is not known; give one such as "cp1251"') from None
    else:
        raise HawkesError(f"{path}, line {line}: is not text in a known encoding; save the file as UTF-8")
    if name == "cp1252" and encoding is None and (run := re.search(r"[À-ÿ]{3,}", text)):
        line = text.count("\n", 0, run.start()) + 1
        raise HawkesError(f"{path}, line {line}: the code page is ambiguous at {run[0]!r}; save the file as UTF-8")
    text = re.sub("\r*\n|\r", "\n", unicodedata.normalize("NFC", text)).rstrip("\x1a\x00")
    return re.sub("[\u00a0\u202f]", " ", re.sub("[\ufeff\u200b]", "", text))


class Table(NamedTuple):
    #: Rows of entries, as text with decimal points.
    cells: list[list[str]]
    #: The line of the file that each row is on.
    lines: list[int]
    header: list[str] | None
    labels: list[str] | None


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip().replace("−", "-") for cell in row]) for row in reader]
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("sep=")]
    for _, row in rows:
        while not row[-1]:
            row.pop()
    return rows


def _split(path: Path, text: str) -> list[tuple[int, list[str]]]:
    """Rows with their line numbers, under the delimiter that the body of the file uses."""
    text = re.sub(r"(?m)^[ \t]*#.*$", "", text)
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
    margin = min(next(k for k, cell in enumerate(row) if cell) for _, row in rows)
    return [(line, row[margin:]) for line, row in rows]


def _is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")) or re.fullmatch(r"-?[0-9]+/[0-9]+|[0-9.]+ ?%", cell))


def _are_labels(cells: Sequence[str], names: Sequence[str] | None) -> bool:
    """Whether cells look like the labels of types: distinct words, the known names, or a count."""
    counts = ([str(k + first) for k in range(len(cells))] for first in (0, 1))
    is_known = list(cells) in counts or (names is not None and sorted(cells) == sorted(names))
    return is_known or (len(set(cells)) == len(cells) and not any(map(_is_numeric, cells)) and all(cells))


def read_table(
    path: Path, shapes: Sequence[tuple[int, int]] | None, names: Sequence[str] | None, encoding: str | None
) -> Table:
    """A table of one of these shapes, or else a square one, less its title, header and labels."""
    text = read_text(path, encoding)
    rows = _split(path, text)
    if shapes and all(1 in shape for shape in shapes) and all(re.fullmatch("[0-9]+,[0-9]+", ",".join(row)) for _, row in rows[1:] or rows):
        # Either one column with decimal commas, or two of whole numbers: the number of rows decides.
        if sum(row[0].isdigit() for _, row in rows) == max(map(max, shapes)):
            rows = [(line, [",".join(row)] if row[0].isdigit() else row) for line, row in rows]
    # Rows of one cell of words, above the rest, are titles.
    width = max(len(row) for _, row in rows)
    while len(rows) > 1 and len(rows[0][1]) == 1 and not _is_numeric(rows[0][1][0]) and (width > 1 or " " in rows[0][1][0] and not re.search(r"[*+/^-]", rows[0][1][0])):
        rows.pop(0)
    readings = [
        table
        for has_header in (False, True)
        for has_labels in (False, True)
        if (table := _reading(rows, has_header, has_labels, names))
        and ((shape := (len(table.cells), len(table.cells[0]))) in shapes if shapes else shape[0] == shape[1])
    ]
    if len(readings) > 1:
        readings = _likeliest(readings, names)
    if len(readings) > 1:
        raise HawkesError(
            f"{path}, line {rows[0][0]}: cannot tell whether the first row and column are labels or entries; "
            "leave the corner cell empty if they are labels, or give names in the model file"
        )
    if not readings:
        line, row = next(((n, row) for n, row in rows[1:] if len(row) != len(rows[-1][1])), rows[0])
        wanted = " or ".join(f"{a} x {b}" for a, b in dict.fromkeys(shapes)) if shapes else "square"
        raise HawkesError(
            f"{path}, line {line}: has {len(row)} entries in a table of {len(rows)} rows, and the matrix must be "
            f"{wanted}; write 0 for no effect, and with decimal commas separate entries by semicolons"
        )
    return _with_decimal_points(path, readings[0])


def _reading(rows: list[tuple[int, list[str]]], has_header: bool, has_labels: bool, names: Sequence[str] | None) -> Table | None:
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


def _likeliest(readings: list[Table], names: Sequence[str] | None) -> list[Table]:
    filled = [table for table in readings if all(map(all, table.cells))] or readings
    bare = [table for table in filled if not table.header and not table.labels]
    if bare and _is_numeric(bare[0].cells[0][0]):
        return bare
    labelled = [table for table in filled if table.header or table.labels]
    # A corner cell with a caption, around numbers, is surely a header; around symbols it may be an entry.
    if not bare or all(_is_numeric(cell) for table in labelled for row in table.cells for cell in row):
        return labelled if not bare or any(t.header and sorted(t.header) == sorted(t.labels or ()) and len(t.header) > 1 for t in labelled) else filled
    mirrored = any(t.header and t.header == t.labels for t in labelled)
    return filled if mirrored and bare[0].cells[0][0] != bare[0].cells[-1][-1] else bare


def _with_decimal_points(path: Path, table: Table) -> Table:
    has_commas = any(_DECIMAL_COMMA.search(cell) for row in table.cells for cell in row if "(" not in cell)
    for line, row in zip(table.lines, table.cells):
        for k, cell in enumerate(row):
            if not cell:
                raise HawkesError(f"{path}, line {line}, entry {k + 1}: is empty; write 0 for no effect")
            if has_commas and re.fullmatch(r"-?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?|-?[0-9]+(,[0-9]{3})+\.[0-9]*", cell):
                raise HawkesError(f"{path}, line {line}, entry {k + 1}: {cell!r} is ambiguous; leave out thousands separators")
    if has_commas:
        commas = [(line, cell) for line, row in zip(table.lines, table.cells) for cell in row if "," in cell]
        if all(re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", cell) for _, cell in commas):
            raise HawkesError(
                f"{path}, line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or thousands; "
                "write the number with a decimal point and no separators"
            )
    cells = [[_DECIMAL_COMMA.sub(r"\1.\2", cell) if has_commas else cell for cell in row] for row in table.cells]
    return table._replace(cells=[[f"{cell[:-1]}/100" if cell.endswith("%") else cell for cell in row] for row in cells])
