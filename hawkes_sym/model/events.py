"""Event times by type, with their marks: simulated, read from a file, or given as arrays."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeGuard, TypeVar

import numpy as np

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.model.event_summary import Provenance
from hawkes_sym.scalars.arrays import as_floats, is_sequence
from hawkes_sym.scalars.labels import labels_missing, match_labels, require_unmasked, sorted_labels

_RecordT = TypeVar("_RecordT", bound="EventRecord")

#: More lists than this, all of one, two or three entries, are taken for the rows of a table and not for types.
_MOST_SHORT_TYPES = 8
#: A record plainly begins at 0 if the wait for its first event is within this share of its length, or this many
#: mean gaps between events.
_SHORT_SHARE, _SHORT_GAPS = 0.01, 30
#: It plainly does not if that wait is this many times its length, or as large as a clock's count of seconds.
_LONG_MULTIPLE, _CLOCK_TIME = 100, 1e8


@dataclass(eq=False, repr=False)
class EventRecord:
    """The events of one recording on (begin, end].

    Parameters
    ----------
    times : list of arrays
        For each type, the times of its events, in order.
    names : tuple
        The name of each type, or its number.
    end, begin : float
        The ends of the observed span.
    marks : dict
        For the name of each mark, a list of arrays like `times` with its value at each event.
    bin : float, optional
        The width of the bins, if only their counts are known. The times are then the middles of the bins.
    unit : str, optional
        The unit that the times count in, if that is known.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> events = hs.simulate(hs.Hawkes.exponential([1, 2], branching=[[0.5, 0], [0, 0.5]], beta=1), 10, seed=0)
    >>> events.names, float(events.begin), float(events.end), len(events.times)
    ((0, 1), 0.0, 10.0, 2)
    """

    times: list[np.ndarray]
    names: tuple[Hashable, ...]
    end: float
    begin: float
    marks: dict[str, list[np.ndarray]]
    bin: float | None = field(default=None, kw_only=True)
    unit: str | None = field(default=None, kw_only=True)
    _provenance: Provenance | None = field(default=None, kw_only=True)


def provenance_of(events: EventRecord) -> Provenance | None:
    """Where events came from, if they were read."""
    return events._provenance  # noqa: SLF001


def has_types_from_source(events: object) -> TypeGuard[EventRecord]:
    """Whether events were read with their types, so that a type which they do not name had no events."""
    provenance = provenance_of(events) if isinstance(events, EventRecord) else None
    return provenance is not None and provenance.has_types


def rows_of_types(own: Sequence[Hashable], names: Sequence[Hashable], what: str) -> list[int | None]:
    """For each of `names`, its position among a recording's `own` types, or None. Each of those must be in `names`."""
    order = match_labels([*own, *labels_missing(own, names)], names, what)
    return [row if row < len(own) else None for row in order]


def _with_types(events: _RecordT, names: Sequence[Hashable]) -> _RecordT:
    """The events with these types, in this order. Those that they lack have no events."""
    order = rows_of_types(events.names, names, "a recording")

    def arranged(rows: list[np.ndarray]) -> list[np.ndarray]:
        return [np.zeros(0) if k is None else rows[k] for k in order]

    marks = {name: arranged(rows) for name, rows in events.marks.items()}
    return replace(events, times=arranged(events.times), names=tuple(names), marks=marks)


def with_absent_types(events: _RecordT, dim: int, names: tuple[Hashable, ...] | None) -> _RecordT:
    """Events that were read with only some of a model's types, with the others added. Other events stay as they are."""
    # Without names or a type 0, the numbers may as well count from 1.
    if len(events.times) < dim and has_types_from_source(events) and (names or 0 in events.names):
        return _with_types(events, names or range(dim))
    return events


def require_as_many_types(count: int, dim: int) -> None:
    if count != dim:
        raise HawkesError(
            f"the model has {dim} types and the events have {count}; "
            "give a model with as many, or pool the events with type=False"
        )


def in_order_of_model(events: _RecordT, dim: int, names: tuple[Hashable, ...] | None) -> _RecordT:
    """The events with the types of a model, in its order and under its names if it has any."""
    events = with_absent_types(events, dim, names)
    require_as_many_types(len(events.times), dim)
    if not names:
        return events
    if dim == 1 or events.names == tuple(range(dim)):
        return replace(events, names=names)
    match_labels(events.names, names, "events")  # which refuses other names
    return _with_types(events, names)


def with_shared_types(recordings: Sequence[_RecordT]) -> list[_RecordT]:
    """Recordings that were read apart, each with the types of all, if they evidently lack only those without events.

    So it is if one of them has all the types, or if they are numbered and share some. Other names may be mistyped.
    """
    name_sets = [set(events.names) for events in recordings]
    every = set().union(*name_sets)
    if all(names == every for names in name_sets) or not all(map(has_types_from_source, recordings)):
        return list(recordings)
    are_numbered = all(isinstance(name, int) for name in every)
    share_some = len(every) < sum(map(len, name_sets))
    if every in name_sets or (are_numbered and share_some):
        return [_with_types(events, sorted_labels(every)) for events in recordings]
    return list(recordings)


def read_times(events: object, has_model: bool = False) -> tuple[list[np.ndarray], tuple[Hashable, ...] | None]:
    """Private copies of each type's times, as floats or 64-bit integers, and the types' names if they have any.

    Many short rows look like a table of events. That is refused, unless a model will check the number of types.
    """
    if isinstance(events, EventRecord):
        is_numbered = events.names == tuple(range(len(events.times)))
        return [row.copy() for row in events.times], None if is_numbered else events.names
    names = None
    if isinstance(events, Mapping):
        names = tuple(events)
        events = list(events.values())
    if not _holds_entries(events) or names == ():
        raise HawkesError(f"events = {brief(events)} is not a list of arrays; give one array of times for each type")
    if _looks_like_table(events, has_model):
        raise HawkesError(
            "events looks like a table with a row for each event; pass it to read_events and name its time column, "
            "or give a list with one array of times for each type"
        )
    return [_one_types_times(row, f"events[{k}]") for k, row in enumerate(_by_type(events))], names


def _holds_entries(value: object) -> TypeGuard[Sequence[object]]:
    return is_sequence(value)


def _by_type(value: object) -> list[object]:
    """The arrays of a list of arrays. A flat array is that of the only type."""
    if _holds_entries(value) and len(value) and is_sequence(next(iter(value))):
        return list(value)
    return [value]


def _looks_like_table(events: Sequence[object], has_model: bool) -> bool:
    if shape := getattr(events, "shape", ()):
        return len(shape) == 2 and (hasattr(events, "columns") or shape[0] > shape[1])
    if has_model or len(events) <= _MOST_SHORT_TYPES:
        return False
    lengths = set()
    for row in events:
        if not isinstance(row, list | tuple | np.ndarray):
            return False
        lengths.add(len(row))
    return lengths in ({1}, {2}, {3})


def _one_types_times(row: object, what: str) -> np.ndarray:
    require_unmasked(row, what)
    array = as_floats(row, what)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise HawkesError(f"{what} is not a flat array of finite times; remove NaN, and give one array for each type")
    return array.astype(np.int64 if array.dtype.kind in "iu" else float)


def read_mark_columns(marks: object, times: list[np.ndarray]) -> dict[str, list[np.ndarray]]:
    """For the name of each mark, its values in arrays that match the times."""
    if marks is None:
        return {}
    if not isinstance(marks, Mapping):
        raise HawkesError(f'marks={brief(marks)} is not a dict; give {{"M": [one array for each type]}}')
    found = {}
    for name, given in marks.items():
        what, rows = f"marks[{name!r}]", _by_type(given)
        for row in rows:
            require_unmasked(row, what)
        columns = [as_floats(row, what).astype(float) for row in rows]
        if [column.shape for column in columns] != [row.shape for row in times]:
            raise HawkesError(
                f"{what} has {[column.size for column in columns]} values for "
                f"{[row.size for row in times]} events; give one array for each type, in the order of its times"
            )
        found[str(name)] = columns
    return found


def observed_span(
    times: list[np.ndarray], begin: float | None, end: float | None, window: float = 0.0, lenient: bool = False
) -> tuple[float, float]:
    """The beginning and the end of a record, with defaults for those that are None.

    A record ends at its last event. It begins at 0, unless the silence after 0 is far too long for that: longer than
    `window`, and than the events make likely. It then begins at its first event. In between the two it is not clear
    which is meant, and the record is refused unless `lenient`.
    """
    filled = [row for row in times if len(row)]
    if end is None:
        if not filled:
            raise HawkesError(
                "there are no events to tell the observed span from; give end, for a fit through read_events"
            )
        end = float(max(row.max() for row in filled))
    if begin is None:
        begin = _default_begin(filled, end, window, lenient)
    if not -math.inf < begin <= end < math.inf:
        raise HawkesError(f"the span from begin={begin:g} to end={end:g} is reversed or not finite; correct it")
    return begin, end


def _default_begin(times: list[np.ndarray], end: float, window: float, lenient: bool) -> float:
    first = float(min((row.min() for row in times), default=0.0))
    length = end - first
    count = max(1, sum(map(len, times)))
    if 0 <= first <= max(window, _SHORT_SHARE * length, _SHORT_GAPS * length / count):
        return 0.0
    if 0 < first < min(_CLOCK_TIME, _LONG_MULTIPLE * length) and not lenient:
        raise HawkesError(
            f"the first event is at {first:g}, and the record may begin there or at 0; give begin to say which, "
            "for a fit through read_events"
        )
    return first
