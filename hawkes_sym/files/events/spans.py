"""The observed span: `begin` and `end` as users give them, and times counted from an origin in a unit."""

from __future__ import annotations

import datetime
import numbers
import re
from typing import NamedTuple, TypeAlias

import numpy as np

from hawkes_sym.errors import AccuracyWarning, HawkesError, brief, warn
from hawkes_sym.files.events.columns import ArrayColumn, Column, ObjectColumn
from hawkes_sym.files.events.contents import Content, content_of_cell
from hawkes_sym.files.events.numbers import is_number
from hawkes_sym.files.events.options import CellOptions
from hawkes_sym.files.events.time_values import read_time_column
from hawkes_sym.files.events.times import UNITS, EventTimes, TimeKind
from hawkes_sym.files.events.zones import DAY, NO_ZONE, SECOND, offset_text
from hawkes_sym.scalars.exact import exact
from hawkes_sym.scalars.parsing import is_written_as_date
from hawkes_sym.scalars.types import RealNumber

#: One time, as users give it.
TimeOrDate: TypeAlias = (
    RealNumber | str | datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64
)


class CountedTimes(NamedTuple):
    """The times of one recording and its bounds, as floats. A bound is None if it was not given."""

    times: np.ndarray
    begin: float | None
    end: float | None
    #: The date or the clock time that 0 stands for, if there is one.
    origin: str | None


def is_date(bound: TimeOrDate | None) -> bool:
    """Whether a bound is a date, a clock time or a duration, and not a number or arithmetic."""
    if bound is None or isinstance(bound, np.datetime64 | np.timedelta64):
        return bound is not None
    text = str(bound).strip()
    if isinstance(bound, numbers.Real) or is_number(text):
        return False
    return content_of_cell(text) is not Content.WORDS or is_written_as_date(text)


def read_plain_time(bound: TimeOrDate, what: str) -> float:
    """A bound of times that have no dates: a number, or text such as "1/2"."""
    if is_date(bound):
        raise HawkesError(
            f"{what}={brief(bound)} is a date or a clock time, and these times count in plain numbers; give a number"
        )
    try:
        number = exact(bound, what)
    except HawkesError:
        number = None
    if number is None or not number.is_number or not number.is_real:
        raise HawkesError(f"{what}={brief(bound)} is not a time; give a number, or a date such as 2024-01-31 09:30")
    return float(number)


def time_since_origin(bound: TimeOrDate, what: str, origin: str, unit: str | None) -> float:
    """A date or a clock time on the clock of some events, whose 0 stands for `origin` as `Timeline.text` writes it."""
    times = read_time_column(ObjectColumn([origin]), "", lambda _: "the origin", CellOptions(None, wants_stamps=True))
    return Timeline(times, unit, None, None).position(bound, what)


class Timeline:
    """Counts the times of a column from `begin`, or else from a recording's first event, in a unit."""

    def __init__(
        self,
        times: EventTimes,
        unit: str | None,
        begin: TimeOrDate | None,
        end: TimeOrDate | None,
        overnight: bool | None = None,
    ) -> None:
        self._times = times
        self._overnight = overnight
        self._given = {"begin": begin, "end": end}
        self._bounds = {what: self._read_bound(bound, what) for what, bound in self._given.items() if bound is not None}
        #: The unit of the result, which is None for plain numbers unless it was given.
        self.unit = unit if times.kind is TimeKind.NUMBERS else unit or "second"

    def _read_bound(self, bound: TimeOrDate, what: str) -> EventTimes | float:
        """A bound as one time of some kind, or as a plain number."""
        if self._times.kind is TimeKind.NUMBERS:
            return read_plain_time(bound, what)
        if not is_date(bound) and not (self._times.kind.is_dated and is_number(str(bound))):
            return read_plain_time(bound, what)
        is_numpy = isinstance(bound, np.datetime64 | np.timedelta64 | float)
        column: Column = ArrayColumn(np.array([bound])) if is_numpy else ObjectColumn([bound])
        name = "unix" if re.fullmatch("[0-9]{10}", str(bound)) else ""  # and never YYYYMMDDHH
        read = read_time_column(column, name, lambda _: what, CellOptions(self._times.day_first, wants_stamps=True))
        is_before_all = bool(len(self._times.values)) and read.values[0] < self._times.values.min()
        if read.kind is TimeKind.NUMBERS or (what == "end" and is_before_all and not is_date(bound)):
            return read_plain_time(bound, what)  # a length, even if it is as large as a Unix stamp
        if read.kind.is_dated and not self._times.kind.is_dated:
            raise HawkesError(f"{what}={brief(bound)} has a date, and the times have none; give a clock time")
        if self._times.zone is NO_ZONE and read.zone.offset_at(int(read.values[0])):
            warn(
                f"{what}={brief(bound)} has a zone and the times have none, so they are taken to be in UTC; "
                f"if they are local, give {what} without a zone",
                AccuracyWarning,
            )
        return read

    def counted(self, values: np.ndarray) -> CountedTimes:
        """Some of the column's values, which make up one recording. Its end may be before its beginning."""
        if self._times.kind is TimeKind.NUMBERS:
            begin, end = (self._number(what) for what in ("begin", "end"))
            if not len(values) and end is None:
                raise HawkesError("there are no events to tell the observed span from; give end")
            return CountedTimes(values.astype(float, copy=False), begin, end, None)
        if not len(values) and len(self._bounds) < 2:
            raise HawkesError("there are no events to tell the observed span from; give begin and end")
        origin = self.origin(values)
        last = self.last(values, origin)
        end = self._number("end") if last is None else (last - origin) / self.nanoseconds_per_unit
        return CountedTimes(_nanoseconds_since(origin, values) / self.nanoseconds_per_unit, 0.0, end, self.text(origin))

    def position(self, bound: TimeOrDate, what: str) -> float:
        """Where a time lies, counted from the first of the column."""
        read = self._read_bound(bound, what)
        if not isinstance(read, EventTimes):
            return read
        self._given[what] = bound
        values = self._times.values
        return (self._instant(read, what, values) - self.origin(values)) / self.nanoseconds_per_unit

    @property
    def nanoseconds_per_unit(self) -> float:
        return float(UNITS[self.unit or "second"])

    def _number(self, what: str) -> float | None:
        bound = self._bounds.get(what)
        return bound if isinstance(bound, float) else None

    def origin(self, values: np.ndarray) -> int:
        """The time that becomes 0. A `begin` of 0 is midnight or no time at all, and for dates the first event."""
        begin = self._bounds.get("begin")
        if isinstance(begin, EventTimes):
            return self._instant(begin, "begin", values)
        if begin is not None and not self._times.kind.is_dated:
            return round(begin * self.nanoseconds_per_unit)
        if begin or not len(values):
            raise HawkesError(f"begin={brief(self._given['begin'])} is no date, and the times are dates; give a date")
        return int(values.min())

    def last(self, values: np.ndarray, origin: int) -> int | None:
        """The time that `end` gives. None if there is no `end`, or it is a number that counts from the origin."""
        end = self._bounds.get("end")
        if isinstance(end, EventTimes):
            last = self._instant(end, "end", values)
            return last + DAY if self._overnight and not end.kind.is_dated and last < origin else last
        if end is not None and self._number("begin"):  # two numbers are on one scale
            return round(end * self.nanoseconds_per_unit)
        return None

    def _instant(self, bound: EventTimes, what: str, values: np.ndarray) -> int:
        """A bound in the nanoseconds of the column. It takes from the events the day and the zone that it lacks."""
        instant = int(bound.values[0])
        if self._times.kind.is_dated and not bound.kind.is_dated:
            instant += self._only_day(what, values) * DAY
        if bound.zone is not NO_ZONE:
            return instant
        offsets = self._times.zone.offsets_for(instant)
        if len(offsets) > 1:
            raise HawkesError(
                f"{what}={brief(self._given[what])} may be at {' or '.join(map(offset_text, sorted(offsets)))} "
                "from UTC, as the events' zone changes; add one of those to it"
            )
        return instant - min(offsets)

    def _only_day(self, what: str, values: np.ndarray) -> int:
        """The local day of all the events, for a bound that is a clock time."""
        ends = (int(values.min()), int(values.max())) if len(values) else ()
        days = {(end + self._times.zone.offset_at(end)) // DAY for end in ends}
        if len(days) != 1:
            raise HawkesError(
                f"{what}={brief(self._given[what])} has no date, and the events are not all on one day; "
                "add the date, or make each day a recording with recording="
            )
        return days.pop()

    def text(self, instant: int) -> str:
        """One of the column's times, as its zone shows it."""
        zone = self._times.zone
        offset = zone.offset_at(instant)
        local = instant + offset
        if self._times.kind.is_dated:
            whole = str(np.datetime64(local // SECOND, "s")).replace("T", " ")
        else:
            minutes, seconds = divmod(abs(local) // SECOND, 60)
            whole = f"{'-' if local < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
            local = abs(local)
        fraction = f".{local % SECOND:09}".rstrip("0").rstrip(".")
        return whole + fraction + ("" if zone is NO_ZONE else offset_text(offset))


def _nanoseconds_since(origin: int, dates: np.ndarray) -> np.ndarray:
    """The differences as floats. That of two dates may not fit in 64 bits, but that of their seconds does."""
    origin_seconds, origin_nanoseconds = divmod(origin, SECOND)
    differences = (dates // SECOND - origin_seconds) * float(SECOND)
    differences += dates % SECOND - origin_nanoseconds
    return differences
