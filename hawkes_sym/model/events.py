"""Event times by type, with their marks: simulated, read from a file, or given as arrays."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.scalars.exact import as_floats, is_sequence
from hawkes_sym.scalars.labels import require_unmasked


@dataclass(eq=False, repr=False)
class EventRecord:
    """The events of one recording on (begin, end]. Each list has an array for each type, in order of time."""

    times: list[np.ndarray]
    names: tuple[Hashable, ...]
    end: float
    begin: float
    marks: dict[str, list[np.ndarray]]
    #: The width of the bins, if only their counts are known. The times are then the middles of the bins.
    bin: float | None = field(default=None, kw_only=True)


def read_times(events: Any, has_model: bool = False) -> tuple[list[np.ndarray], tuple[Hashable, ...] | None]:
    """Private copies of each type's times, as floats or 64-bit integers, and the types' names if they have any.

    Many short rows look like a table of events. That is refused, unless a model will check the number of types.
    """
    if isinstance(events, EventRecord):
        is_numbered = events.names == tuple(range(len(events.times)))
        return [row.copy() for row in events.times], None if is_numbered else events.names
    names = tuple(events) if isinstance(events, Mapping) else None
    events = list(events.values()) if isinstance(events, Mapping) else events
    if not is_sequence(events) or (not len(events) and names is not None):
        raise HawkesError(f"events = {brief(events)} is not a list of arrays; give one array of times for each type")
    shape: tuple[int, ...] = getattr(events, "shape", ())
    is_table = len(shape) == 2 and (hasattr(events, "columns") or shape[0] > shape[1])
    if (
        not shape
        and not has_model
        and len(events) > 8
        and all(isinstance(row, list | tuple | np.ndarray) for row in events)
    ):
        is_table = {len(row) for row in events} in ({1}, {2}, {3})
    if is_table:
        raise HawkesError(
            "events looks like a table with a row for each event; pass it to read_events and name its time column, "
            "or give a list with one array of times for each type"
        )
    rows = list(events) if len(events) and is_sequence(next(iter(events))) else [events]
    times = []
    for k, row in enumerate(rows):
        require_unmasked(row, f"events[{k}]")
        array = as_floats(row, f"events[{k}]")
        if array.ndim != 1 or not np.isfinite(array).all():
            raise HawkesError(
                f"events[{k}] is not a flat array of finite times; remove NaN, and give one array for each type"
            )
        times.append(array.astype(np.int64 if array.dtype.kind in "iu" else float))
    return times, names


def read_mark_columns(marks: Any, times: list[np.ndarray]) -> dict[str, list[np.ndarray]]:
    if marks is None:
        return {}
    if not isinstance(marks, Mapping):
        raise HawkesError(f'marks={brief(marks)} is not a dict; give {{"M": [one array for each type]}}')
    found = {}
    for name, given in marks.items():
        is_nested = is_sequence(given) and len(given) and is_sequence(next(iter(given)))
        rows = list(given) if is_nested else [given]
        for row in rows:
            require_unmasked(row, f"marks[{name!r}]")
        columns = [as_floats(row, f"marks[{name!r}]").astype(float) for row in rows]
        if [column.shape for column in columns] != [row.shape for row in times]:
            raise HawkesError(
                f"marks[{name!r}] has {[column.size for column in columns]} values for "
                f"{[row.size for row in times]} events; give one array for each type, in the order of its times"
            )
        found[str(name)] = columns
    return found


def observed_span(
    times: list[np.ndarray], begin: float | None, end: float | None, window: float = 0.0, lenient: bool = False
) -> tuple[float, float]:
    """By default a record ends at its last event, and begins at 0 unless the silence after 0 is far too long for that.

    It then begins at the first event. Where that is a guess, it is refused unless `lenient`.
    """
    filled = [row for row in times if len(row)]
    if not filled and end is None:
        raise HawkesError("there are no events to tell the observed span from; give end")
    last = float(max(row.max() for row in filled)) if end is None else end
    if begin is None:
        begin = float(min((row.min() for row in filled), default=0.0))
        length = last - begin
        if 0 <= begin <= max(window, 0.01 * length, 30 * length / max(1, sum(map(len, filled)))):
            begin = 0.0
        elif 0 < begin < min(1e8, 100 * length) and not lenient:
            raise HawkesError(
                f"the first event is at {begin:g}, and the record may begin there or at 0; give begin to say which"
            )
    if not -math.inf < begin <= last < math.inf:
        raise HawkesError(f"the span from begin={begin:g} to end={last:g} is reversed or not finite; correct it")
    return begin, last
