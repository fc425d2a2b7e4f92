"""Events as people have them, as columns: from text files, data frames, dicts and arrays."""

from __future__ import annotations

import csv
import io
import itertools
import os
import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hawkes_sym.errors import HawkesError, brief, suggest
from hawkes_sym.files.encodings import read_text
from hawkes_sym.scalars.exact import is_sequence
from hawkes_sym.scalars.labels import is_count, require_unmasked

#: A column is an array, or the text of a file's cells.
Column = np.ndarray | list[str]
_MAX_BYTES = 4_000_000_000
#: What a number, a date or a clock time begins with.
_VALUE = re.compile(
    r"[-+−]?[.,]?[0-9][-+0-9.,:/' eETZtz]*(?:[AaPp][Mm]|UTC|GMT)?|[0-9]{1,2}[- ][A-Za-z]{3,9}[- ][0-9]{2,4}.*"
)


@dataclass
class Columns:
    columns: list[Column]
    #: Their names, if they have any.
    header: list[Hashable] | None
    #: What a message calls the source, and for a file the line of each row.
    source: str
    lines: np.ndarray | None = None

    def place(self, row: int) -> str:
        return f"{self.source}, " + (f"row {row}" if self.lines is None else f"line {self.lines[row]}")

    def name(self, position: int) -> str:
        return str(position if self.header is None else self.header[position])

    def find(self, key: Any, option: str) -> int:
        """The position of a column that is given by its name, in any case, or by its position."""
        names = [str(name).strip().casefold() for name in self.header or ()]
        if isinstance(key, str) and (count := names.count(key.strip().casefold())):
            if count > 1 and (self.header or []).count(key) != 1:
                raise HawkesError(f"{self.source}: has {count} columns called {key!r}; give {option} as a position")
            return names.index(key.strip().casefold()) if count == 1 else (self.header or []).index(key)
        if re.fullmatch("[0-9]{1,6}", str(key)) and int(key) < len(self.columns):
            return int(key)
        known = (
            suggest(key, self.header) if self.header else f"there is no header, so give 0 to {len(self.columns) - 1}"
        )
        raise HawkesError(f"{self.source}: has no column {option}={brief(key)}; {known}")


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell.strip()))


def read_columns(source: Any, encoding: str | None) -> Columns:
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), encoding)
    if hasattr(source, "columns") and hasattr(source, "__getitem__"):
        if hasattr(source, "reset_index") and getattr(source.index.dtype, "kind", "") == "M":
            source = source.reset_index()
        header = list(source.columns)
        series = [source.iloc[:, k] if hasattr(source, "iloc") else source[name] for k, name in enumerate(header)]
        return Columns(list(map(as_column, series)), None if is_count(header) else header, "the data frame")
    if isinstance(source, Mapping):
        return _checked(Columns(list(map(as_column, source.values())), list(source), "the dict"))
    if getattr(getattr(source, "dtype", None), "names", None):
        return Columns([as_column(source[name]) for name in source.dtype.names], list(source.dtype.names), "the array")
    if not is_sequence(source):
        raise HawkesError(f"source = {brief(source)} holds no events; give a path, a data frame, a dict or arrays")
    if len(source) and is_sequence(next(iter(source))):
        return _checked(
            Columns(
                [as_column(x) for x in (source.T if hasattr(source, "T") else zip(*source, strict=True))],
                None,
                "the array",
            )
        )
    return Columns([as_column(source)], None, "the array")


def _checked(table: Columns) -> Columns:
    if len(lengths := {len(column) for column in table.columns}) != 1:
        raise HawkesError(f"{table.source} has columns of the lengths {sorted(lengths)}; give columns of one length")
    return table


def as_column(values: Any) -> Column:
    require_unmasked(values, "a column")
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:  # pandas would give objects
        values = values.dt.tz_convert(None) if hasattr(values, "dt") else values.tz_convert(None)
    array = np.asarray(values.to_numpy() if hasattr(values, "to_numpy") else values)
    if array.ndim != 1:
        raise HawkesError(f"a column has shape {array.shape}; give flat columns")
    return array if array.dtype.kind in "biufMm" else ["" if x is None else str(x) for x in array.tolist()]


def _delimiter(lines: list[str]) -> str:
    """The delimiter that the body of the file uses, judged outside quotes."""
    bare = [re.sub(r'"[^"]*"', "q", line.strip()) for line in lines]
    for delimiter in ";\t|,":
        if sum(delimiter in line for line in bare) > 0.8 * len(bare):
            return delimiter
    is_spaced = all(len(line.split()) > 1 and not re.match(r"[0-9./-]{8,10} [0-9]{1,2}:", line) for line in bare)
    return " " if is_spaced else "\0"


def _from_file(path: Path, encoding: str | None) -> Columns:
    text = read_text(path, encoding, _MAX_BYTES)
    sample = [line for line in text[:20_000].split("\n")[: None if len(text) < 20_000 else -1] if line.strip(" ,;\t|")]
    sample = [line for line in sample if not line.lstrip().startswith("#")] or sample
    delimiter = _delimiter(sample[len(sample) // 3 :])
    head, tail = _plain_tail(text, delimiter)
    rows, lines = _rows(path, head, delimiter)
    first = _first_row_of_data(rows)
    if first is None:
        raise HawkesError(f"{path}: holds no row with a number or a date; give a file with a column of times")
    above = rows[first - 1] if first else None
    if delimiter == "," and _has_decimal_commas(path, rows[first : first + 2000], above):
        (rows, lines), tail = _rows(path, text, "\0"), []
        above = rows[first - 1] if first else None
    rows, lines = rows[first:], lines[first:]
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda n: (widths[n], -n))
    # A header names the columns, less perhaps one of row numbers. Anything else above the data is a title.
    header = None
    if above is not None and (
        (len(above) >= width - 1 and len(above) > 1)
        or width == len(above)
        or sum(map(bool, map(str.strip, rows[0]))) == 1
    ):
        header = [""] * (width - len(above)) + [cell.strip().lstrip("#").strip() for cell in above]
        width = max(width, len(header)) if len(widths) > 1 else width
    if len(widths) > 1:
        for k, row in enumerate(rows):
            if any(map(str.strip, row[width:])):
                raise HawkesError(
                    f"{path}, line {lines[k]}: has {len(row)} entries where the others have {width}; "
                    f"put text that holds {delimiter!r} in quotes"
                )
            rows[k] = [*row, *[""] * width][:width]
    flat = list(itertools.chain.from_iterable(rows))
    columns = [flat[k::width] for k in range(width)]
    for k, column in enumerate(columns if tail else ()):
        column += tail[k] if k < len(tail) else [""] * len(tail[0])
    numbers = np.append(lines, head.count("\n") + 1 + np.arange(len(tail[0]) if tail else 0))
    kept = [k for k, column in enumerate(columns) if any(map(str.strip, column)) or (header and header[k])]
    names: list[Hashable] | None = [header[k] for k in kept] if header else None
    return Columns([columns[k] for k in kept], names, str(path), numbers)


def _plain_tail(text: str, delimiter: str) -> tuple[str, list[list[str]]]:
    """The text up to its 3,000th line and the columns of the rest, if that is so regular that it can simply be split.

    Otherwise all the text, and no columns. Splitting takes half the time and memory of the CSV reader.
    """
    found = re.match(r"(?:.*\n){1000}((?:.*\n){2000})", text)
    if not found or delimiter == " " or '"' in text or "\r" in text or "\0" in text:
        return text, []
    # The lines before the cut are tested too, so that the tail has the width of most of the head.
    body = text[found.start(1) :].rstrip("\n")
    codes = np.frombuffer(f"{body}\n".encode(), np.uint8)
    is_break = codes == 10
    ends, starts = is_break[is_break | (codes == ord(delimiter))], codes[np.flatnonzero(is_break)[:-1] + 1]
    width = int(ends.argmax()) + 1
    is_regular = len(ends) == width * (len(starts) + 1) and ends[width - 1 :: width].all()
    if not is_regular or np.isin(starts, list(f"\n\t #{delimiter}".encode())).any() or len(starts) < 2000:
        return text, []
    cells = body.replace("\n", delimiter).split(delimiter)
    return text[: found.end()], [cells[2000 * width + k :: width] for k in range(width)]


def _rows(path: Path, text: str, delimiter: str) -> tuple[list[Sequence[str]], list[int]]:
    """The rows that hold anything, and the line of each."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Sequence[str]] = []
    lines: list[int] = []
    try:
        for row in reader:
            if row and (row[0][:1].isdigit() or not _is_blank(row, bool(rows))):
                rows.append(tuple(row))  # the collector soon stops walking a tuple of text, but never a list
                lines.append(reader.line_num)
    except csv.Error as error:
        raise HawkesError(f"{path}, line {reader.line_num}: is not CSV ({error}); check its quotes") from None
    return rows, lines


def _is_blank(row: list[str], is_below_others: bool) -> bool:
    """An empty row or a comment. A comment at the top may be the header, and #N/A is a bad entry."""
    is_comment = row[0].startswith("#") and not re.match(r"#(N/A|[A-Z/0-9]+[!?])", row[0])
    return not "".join(row).strip() or row[0].startswith("sep=") or (is_comment and is_below_others and not row[1:])


def _first_row_of_data(rows: list[Sequence[str]]) -> int | None:
    """The first row that has a value wherever most rows do. What is above it must be titles and a header."""
    sample = rows[:200]
    body = sample[len(sample) // 2 :]
    valued = [
        k
        for k in range(max(map(len, body), default=0))
        if 2 * sum(len(row) > k and is_value(row[k]) for row in body) >= len(body)
    ]
    for number, row in enumerate(sample if valued else ()):
        cells = [row[k] for k in valued if len(row) > k]
        is_numbering = (
            len(row) > 1
            and [cell for cell in row if cell] == [str(k) for k in range(sum(map(bool, row)))]
            and number == 0
        )
        if any(map(is_value, cells)) and not row[0].startswith("#") and not (is_numbering and not row[0]):
            is_title = (
                len(cells) < len(valued) and number + 1 < len(sample) and not any(map(is_value, sample[number + 1]))
            )
            if not is_title:
                # A bad first row must not pass for the header, below the real one.
                previous = sample[number - 1] if number > 1 else []
                was_data = (
                    len(previous) == len(row) > 0
                    and len(sample[number - 2]) == len(row)
                    and _is_bad_entry(previous, valued)
                )
                return number - was_data
    return None


def _is_bad_entry(row: Sequence[str], valued: list[int]) -> bool:
    return any(
        re.fullmatch(r"|n/?a|nan|nat|null|none|\?|-|#.*|.*[0-9].*", row[k].strip(), re.IGNORECASE) for k in valued[:1]
    )


def _has_decimal_commas(path: Path, rows: list[Sequence[str]], above: Sequence[str] | None) -> bool:
    """Whether rows that were split at commas are one column of numbers with decimal commas."""
    if not all(len(row) <= 2 and re.fullmatch(r"-?[0-9]+(,[0-9]+)?", ",".join(row).strip()) for row in rows):
        return False
    if above is not None:
        return len(above) == 1 and len(above[0].split()) <= 2
    return any(len(row) == 1 or re.match("0[0-9]", row[1]) for row in rows)
