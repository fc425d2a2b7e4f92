"""`read_events`: from a table or arrays to events by type."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from hawkes_sym.errors import HawkesError, TooLargeError, brief
from hawkes_sym.files.event_tables import Column, Columns, as_column, is_value, read_columns
from hawkes_sym.files.event_times import SECONDS, Times, bad_entry, read_moment, read_numbers, read_times_column
from hawkes_sym.files.tables import counts_off
from hawkes_sym.memory import require_memory
from hawkes_sym.model.events import observed_span, read_mark_columns
from hawkes_sym.scalars.exact import exact, is_sequence
from hawkes_sym.simulation.events import Events
from hawkes_sym.simulation.simulate import positive_number

_TIME_NAMES = (
    "timestamp|timestamps|time ?stamp|date_?-? ?time|event_?time|epoch|unix.*",
    "date|datum",
    r"times?|t|ts|zeit|time\W.*|time_.*",
)
_TYPE_NAMES = "type|types|event_?type|kind|node|neuron|unit_?id|channel|side|label|category|dimension|component|typ"
MAX_TYPES = 100_000


def read_events(
    source: Any,
    *,
    time: Any = None,
    type: Any = None,
    marks: Any = None,
    unit: str | None = None,
    begin: Any = None,
    end: Any = None,
    bin: float | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
) -> Events:
    """Events from a file, a data frame, a dict of columns, an array, or one array of times for each type.

    Parameters
    ----------
    time, type : column, optional
        A column goes by name, in any case, or by position from 0. Without them, columns with usual names are
        taken. ``type=False`` pools all events. `time` may be a pair of columns, for a date and a clock time.
    marks : column, list of columns, or dict from a mark's name to its column
    unit : "second", "minute", "hour" or "day", optional
        Dates and Unix stamps count in this unit from `begin`, or from the first event.
    begin, end : number or date, optional
        The observed span. Events outside it are left out.
    bin : float, optional
        The source holds counts in consecutive bins of this width, with a column for each type.
    day_first : bool, optional
        For dates such as 01/02/2024, where no entry settles it.
    encoding : str, optional
        The code page of a file that is not Unicode.

    Examples
    --------
    >>> events = read_events({"time": [2.5, 0.5, 1.0], "side": ["buy", "sell", "buy"]})
    >>> events.names, events.times
    (('buy', 'sell'), [array([1. , 2.5]), array([0.5])])
    """
    if unit is not None:
        singular = str(unit).strip().lower().removesuffix("s")
        if singular not in SECONDS:
            raise HawkesError(
                f"unit={brief(unit)} is not known; give one of {', '.join(SECONDS)}. It is the unit of the result: "
                "Unix stamps in milliseconds or less are recognised by their size"
            )
        unit = singular
    is_by_type = time is None and type is None and _is_by_type(source)
    if bin is not None:
        table = (
            Columns(list(map(as_column, source)), None, "the array") if is_by_type else read_columns(source, encoding)
        )
        return _from_counts(table, time, type, marks, positive_number(bin, "bin"), begin, end)
    if is_by_type:
        return _from_arrays(source, marks, unit, begin, end, day_first)
    table = read_columns(source, encoding)
    chosen, mark_columns = _time_columns(table, time, type), _mark_columns(table, marks)
    column = table.columns[chosen[0]]
    if len(chosen) > 1:
        column = [" ".join(map(str, cells)) for cells in zip(*(table.columns[k] for k in chosen))]
    times = read_times_column(column, table.place, day_first, unit is not None)
    codes, names = _types(table, type, [*chosen, *mark_columns.values()], time is None)
    values = {
        name: read_numbers(table.columns[k], table.place, f"mark {name}").astype(float)
        for name, k in mark_columns.items()
    }
    return _assembled(times, codes, names, values, unit, begin, end, day_first)


def _is_by_type(source: Any) -> bool:
    """Whether the source has one array for each type, as tick's lists do, and not one row for each event."""
    if not isinstance(source, list | tuple) or not source or not all(map(is_sequence, source)):
        return False
    lengths = set(map(len, source))
    return len(lengths) > 1 or len(source) <= max(8, min(lengths)) or min(lengths) > 8


def _from_arrays(source: Any, marks: Any, unit: str | None, begin: Any, end: Any, day_first: bool | None) -> Events:
    if any(len(row) and is_sequence(next(iter(row))) for row in source):
        raise HawkesError("source holds several recordings; read each of them, and give the list to fit")
    columns = [as_column(row) for row in source]
    codes, filled = np.repeat(np.arange(len(columns)), list(map(len, columns))), [x for x in columns if len(x)]
    joined = np.concatenate(filled) if filled else np.zeros(0)
    times = read_times_column(as_column(joined), lambda k: f"the array of type {codes[k]}", day_first, unit is not None)
    given = read_mark_columns(marks, [np.empty(len(column)) for column in columns])
    values = {name: np.concatenate(rows) for name, rows in given.items()}
    return _assembled(times, codes, tuple(range(len(columns))), values, unit, begin, end, day_first)


def _named(table: Columns, pattern: str) -> list[int]:
    return [k for k, name in enumerate(table.header or ()) if re.fullmatch(pattern, str(name).strip(), re.IGNORECASE)]


def _sample(column: Column) -> list[str]:
    return [str(cell).strip() for cell in column[:: 1 + len(column) // 500]]


def _time_columns(table: Columns, time: Any, type_: Any) -> list[int]:
    if time is not None:
        return [table.find(key, "time") for key in (time if isinstance(time, list | tuple) else [time])]
    stamps, dates, times = (_named(table, pattern) for pattern in _TIME_NAMES)
    if (
        not stamps
        and len(dates) == len(times) == 1
        and all(":" in cell[:3] for cell in _sample(table.columns[times[0]]))
    ):
        return dates + times
    if len(named := stamps or dates + times) == 1:
        if (
            len(table.columns) > 1
            and all(":" in cell[:3] for cell in _sample(table.columns[named[0]]))
            and _named(table, "year|month|day")
        ):
            raise HawkesError(
                f"{table.source}: the column {table.name(named[0])!r} has no dates; give time=(date, clock)"
            )
        return named
    taken = [] if type_ is None or type_ is False else [table.find(type_, "type")]
    samples = {k: _sample(column) for k, column in enumerate(table.columns) if k not in taken}
    found = named or [k for k, cells in samples.items() if 2 * sum(map(is_value, cells)) > len(cells) or not cells]
    if len(found) > 1 and not named:  # a column of row numbers, or of a few codes, holds no times
        found = [k for k in found if not _is_numbering(table.columns[k]) and not _is_coded(table.columns[k])]
    if len(found) != 1:
        choices = ", ".join(table.name(k) for k in range(min(12, len(table.columns))))
        raise HawkesError(
            f"{table.source}: cannot tell which column holds the times; give time= (--time) one of {choices}"
        )
    return found


def _is_numbering(column: Column) -> bool:
    return counts_off([str(cell).strip() for cell in column[:200]])


def _is_coded(column: Column) -> bool:
    distinct = {
        str(cell).strip() for cell in set(column[:20_000] if isinstance(column, list) else column[:20_000].tolist())
    }
    return 2 * len(distinct) <= min(len(column), 2000) and all(
        re.fullmatch(r"-?[0-9]{1,4}(\.0+)?", cell) for cell in distinct
    )


def _mark_columns(table: Columns, marks: Any) -> dict[str, int]:
    if isinstance(marks, Mapping):
        return {str(name): table.find(key, "marks") for name, key in marks.items()}
    keys = [] if marks is None else list(marks) if is_sequence(marks) else [marks]
    return {
        key if isinstance(key, str) else table.name(table.find(key, "marks")): table.find(key, "marks") for key in keys
    }


def _types(table: Columns, type_: Any, taken: list[int], is_guessing: bool) -> tuple[np.ndarray, tuple[Hashable, ...]]:
    """Each row's type as a number, and the names in that order."""
    found = [] if type_ is False else [table.find(type_, "type")] if type_ is not None else _named(table, _TYPE_NAMES)
    found = found if type_ is not None else [k for k in found if k not in taken]
    others = [k for k in range(len(table.columns)) if k not in taken and not _is_numbering(table.columns[k])]
    if type_ is None and table.header is None and len(others) == 1 and is_guessing:
        other = table.columns[others[0]]
        found = others if _is_coded(other) or not any(map(is_value, _sample(other))) else found
    if len(found) > 1:
        choices = " or ".join(map(table.name, found))
        raise HawkesError(f"{table.source}: the types may be in {choices}; give type= (--type), or type=False to pool")
    if not found:
        return np.zeros(len(table.columns[taken[0]]), int), (0,)
    column = table.columns[found[0]]
    cells = column if isinstance(column, list) else column.tolist()
    labels = {cell: _label(cell) for cell in set(cells)}
    if None in labels.values():
        k = next(k for k, cell in enumerate(cells) if labels[cell] is None)
        raise bad_entry(table.place(k), cells[k], "type")
    names = sorted(set(labels.values()), key=lambda name: (isinstance(name, str), name))
    if len(names) > MAX_TYPES:
        raise TooLargeError(f"{table.source}: has {len(names)} types, past the limit of {MAX_TYPES}; check type=")
    spellings: dict[str, Hashable] = {}
    for name in (name for name in names if len(str(name)) > 1):
        plain = unicodedata.normalize("NFKC", str(name)).casefold().rstrip(".")
        if (first := spellings.setdefault(plain, name)) != name:
            raise HawkesError(
                f"{table.source}: the types {first!r} and {name!r} look like one, spelled two ways; rename one"
            )
    numbers = {name: k for k, name in enumerate(names)}
    codes = {cell: numbers[label] for cell, label in labels.items()}
    return np.fromiter(map(codes.__getitem__, cells), int, len(cells)), tuple(names)


def _label(cell: Any) -> Any:
    text = str(cell).strip()
    if re.fullmatch(r"[-+]?[0-9]{1,18}([.,]0*)?", text):
        return int(re.split("[.,]", text)[0])
    return None if text.lower() in ("", "nan", "<na>", "n/a", "#n/a", "null") else text


def _assembled(
    times: Times,
    codes: np.ndarray,
    names: tuple[Hashable, ...],
    marks: dict[str, np.ndarray],
    unit: str | None,
    begin: Any,
    end: Any,
    day_first: bool | None,
) -> Events:
    values = times.values
    if not len(values) and (end is None or times.is_dated):
        raise HawkesError("there are no events to tell the observed span from; give end")
    if times.is_dated:
        scale, given = (
            1e9 * SECONDS[unit or "second"],
            None if begin is None else read_moment(begin, "begin", day_first),
        )
        if given is not None and not given.is_dated and begin != 0:
            raise HawkesError(f"begin={brief(begin)} is no date, and the times are dates; give a date")
        origin = int(values.min()) if given is None or not given.is_dated else int(given.values[0])
        last = None if end is None else read_moment(end, "end", day_first)
        end = last and ((int(last.values[0]) - origin) / scale if last.is_dated else last.values[0])
        # The difference of two dates may not fit in 64 bits, but that of their seconds does.
        values, begin = ((values // 10**9 - origin // 10**9) * 1e9 + (values % 10**9 - origin % 10**9)) / scale, 0
    elif unit is not None and unit != "second" and np.abs(values).max(initial=0) > 1e8:
        raise HawkesError(
            f"the times are no dates or Unix stamps, so unit={unit!r} has nothing to convert; leave it out"
        )
    values = values.astype(float)
    begin, end = (None if x is None else float(exact(x, "begin or end")) for x in (begin, end))
    first, last_time = observed_span([values], begin, end, lenient=True)
    kept = np.flatnonzero((first <= values) & (values <= last_time))
    order = kept[np.lexsort((values[kept], codes[kept]))]
    bounds = np.cumsum(np.bincount(codes[kept], minlength=len(names)))[:-1]
    split = {name: np.split(column[order], bounds) for name, column in marks.items()}
    return Events(np.split(values[order], bounds), names, last_time, first, split)


def _from_counts(table: Columns, time: Any, type_: Any, marks: Any, width: float, begin: Any, end: Any) -> Events:
    """Each counted event is put at the middle of its bin, and the result remembers the bins."""
    if marks is not None:
        raise HawkesError("counts in bins have no marks; leave out marks, or give a row for each event")
    clocks = (
        [table.find(time, "time")]
        if time is not None
        else [k for x in (*_TIME_NAMES, "bin|") for k in _named(table, x)]
    )
    chosen = [k for k in range(len(table.columns)) if k not in clocks]
    if type_ is not None and type_ is not False:
        chosen = [table.find(key, "type") for key in (type_ if isinstance(type_, list | tuple) else [type_])]
    if not chosen:
        raise HawkesError(f"{table.source}: has no column of counts; give type= the columns that hold them")
    for k in clocks[:1]:
        steps = np.diff(read_times_column(table.columns[k], table.place, None, False).values)
        if len(steps) and len(wrong := np.flatnonzero((steps <= 0) | (np.abs(steps / np.median(steps) - 1) > 0.2))):
            raise HawkesError(
                f"{table.place(wrong[0] + 1)}: does not follow the bin before it; give every bin, in order"
            )
    first = 0.0 if begin is None else float(exact(begin, "begin"))
    count = len(table.columns[chosen[0]]) if end is None else int((float(exact(end, "end")) - first) / width + 1e-9)
    times = []
    for k in chosen:
        counts = read_numbers(table.columns[k], table.place, "count")
        if len(wrong := np.flatnonzero((counts < 0) | (counts % 1 != 0))):
            raise bad_entry(table.place(wrong[0]), counts[wrong[0]].item(), "count")
        if not 0 < count <= len(counts) or (end is None and count < len(counts)):
            raise HawkesError(
                f"{table.source}: has {len(counts)} bins where {count} are needed; check end, and the columns"
            )
        require_memory(16 * counts.sum(dtype=float), "this many events", "give fewer bins")
        times.append(np.repeat(first + width * (np.arange(count) + 0.5), counts[:count].astype(int)))
    if type_ is False:
        times, chosen = [np.sort(np.concatenate(times))], chosen[:1]
    names = (
        tuple(range(len(chosen)))
        if table.header is None or len(chosen) == 1
        else tuple(table.header[k] for k in chosen)
    )
    return Events(times, names, first + width * count, first, {}, bin=width)
