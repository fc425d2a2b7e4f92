"""A column of times, in any of the usual spellings, without losing digits or guessing."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple, cast

import numpy as np

from hawkes_sym.errors import HawkesError, brief
from hawkes_sym.files.event_tables import Column, is_value
from hawkes_sym.files.tables import NUMBER

SECONDS = {
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86400,
}
SECONDS |= {"week": 604_800, "year": 31_557_600}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DATE = re.compile(
    r"(?P<a>[0-9]{1,4}|[A-Za-z]{3,9})[-/. ] ?(?P<b>[0-9]{1,2}|[A-Za-z]{3,9}),?[-/. ] ?(?P<c>[0-9]{1,4})"
    r"(?:(?:T|,? +)(?P<clock>.*))?"
)
_CLOCK = re.compile(
    r"(?P<h>[0-9]{1,2}):(?P<m>[0-5][0-9])(?::(?P<s>[0-5][0-9]|60)(?:[.,](?P<f>[0-9]+))?)? ?(?P<half>[AaPp][Mm])? ?"
    r"(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[-+])(?P<zh>[0-9]{1,2}):?(?P<zm>[0-9]{2})?)?"
)
_Place = Callable[[int], str]


class Times(NamedTuple):
    #: Plain numbers; or for dates and Unix stamps, nanoseconds since 1970 as integers.
    values: np.ndarray
    is_dated: bool


def bad_entry(place: str, cell: object, what: str) -> HawkesError:
    found = "is empty" if str(cell).strip() == "" else f"is {brief(cell)}"
    return HawkesError(f"{place}: the {what} {found}; correct the row, or take it out")


def read_numbers(column: Column, place: _Place, what: str) -> np.ndarray:
    """Integers if all the entries are, and else floats."""
    if isinstance(column, list):
        cells = column
        for convert, kind in ((int, np.int64), (float, float), (None, float)):
            with suppress(ValueError, OverflowError):
                cells = cells if convert else _with_points(cells, place, what)
                column = np.fromiter(map(convert or float, cells), kind, len(cells))
                break
        else:
            k = next(k for k, cell in enumerate(cells) if not NUMBER.fullmatch(cell.strip()))
            raise bad_entry(place(k), column[k], what)
    assert isinstance(column, np.ndarray)
    if column.dtype.kind not in "biuf":
        raise HawkesError(f"the {what} holds dates; give numbers")
    if len(wrong := np.flatnonzero(~np.isfinite(column))):
        raise bad_entry(place(wrong[0]), column[wrong[0]].item(), what)
    return column.astype(float if column.dtype.kind == "f" else np.int64)


def _with_points(cells: list[str], place: _Place, what: str) -> list[str]:
    """Numbers with decimal commas or thousands separators, as Python reads them."""
    cells = [re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3})", "", cell.strip().replace("−", "-")) for cell in cells]
    commas = [k for k, cell in enumerate(cells) if "," in cell]
    english, german = (
        all(
            re.fullmatch(rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+)(\{mark}[0-9]*)?([eE][-+]?[0-9]+)?", c)
            for c in cells
            if is_value(c)
        )
        for group, mark in (",.", ".,")
    )
    if commas and english and german:
        raise HawkesError(
            f"{place(commas[0])}: the comma in {cells[commas[0]]!r} may mark decimals or thousands; "
            f"write each {what} with a decimal point and no separators"
        )
    if english or german:
        return [cell.replace(",", "") if english else cell.replace(".", "").replace(",", ".") for cell in cells]
    return cells


def read_times_column(column: Column, place: _Place, day_first: bool | None, has_unit: bool) -> Times:
    """With a unit, numbers as large as Unix stamps are read as those."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "Mm":
        if len(wrong := np.flatnonzero(np.isnat(column))):
            raise bad_entry(place(wrong[0]), "NaT", "time")
        if np.abs(column.astype(f"{column.dtype.kind}8[D]").astype(np.int64)).max(initial=0) > 106_000:
            raise _too_old()
        return Times(column.astype(f"{column.dtype.kind}8[ns]").astype(np.int64), True)
    sample = column[:: 1 + len(column) // 50] if isinstance(column, list) else []
    if 2 * sum(
        bool(
            (_DATE.match(cell.strip()) and len(re.findall(r"[0-9]{3}", cell)) < 3 + 3 * (":" in cell))
            or _CLOCK.fullmatch(cell.strip())
        )
        for cell in sample
    ) > len(sample):
        return Times(_dates([cell.strip() for cell in column], place, day_first), True)
    numbers = read_numbers(column, place, "time")
    if not len(numbers) or not (has_unit or np.abs(numbers).max() > 2**53):
        return Times(numbers, False)
    low, high = float(numbers.min()), float(numbers.max())
    # Stamps from 1973 to 2096 tell their own unit.
    scale = next((10 ** (9 - k) for k in (0, 3, 6, 9) if 1e8 * 10**k <= low and high < 4e9 * 10**k), None)
    if scale is None:
        return Times(numbers, False)
    if numbers.dtype.kind == "i":
        return Times(numbers * scale, True)
    if isinstance(column, list) and max(map(len, column)) > 15:
        return Times(np.array([int(Decimal(cell) * scale) for cell in _with_points(column, place, "time")]), True)
    whole = np.floor(numbers)
    return Times(whole.astype(np.int64) * scale + np.round((numbers - whole) * scale).astype(np.int64), True)


def _too_old() -> HawkesError:
    return HawkesError("a date is outside the years 1680 to 2260; give the times as numbers")


def _dates(cells: list[str], place: _Place, day_first: bool | None) -> np.ndarray:
    """Nanoseconds since 1970."""
    zoned = sum(cell[-1:] == "Z" for cell in cells)
    if (
        zoned in (0, len(cells))
        and re.match("(1[7-9]|2[01])[0-9]{2}-[0-9]{2}-", min(cells))
        and max(cells) < "22"
        and min(map(len, cells)) >= 10
    ):
        with suppress(ValueError):  # the quick way, for ISO dates without offsets
            if not any("+" in cell or "-" in cell[10:] for cell in cells):
                return np.array([cell[:-1] for cell in cells] if zoned else cells, "M8[ns]").astype(np.int64)
    days: dict[tuple[str, ...], int] = {}
    keys, clocks, zones = [], np.zeros(len(cells), np.int64), np.zeros(len(cells), bool)
    for k, cell in enumerate(cells):
        date = _DATE.fullmatch(cell)
        clock = _CLOCK.fullmatch((date["clock"] or "0:00") if date else cell)
        if clock is None or int(clock["h"]) > (12 if clock["half"] else 24):
            raise bad_entry(place(k), cell, "time")
        keys.append(key := date.group("a", "b", "c") if date else ())
        days.setdefault(key, k)
        clocks[k], zones[k] = _nanoseconds(clock), bool(clock["zone"])
    if zones.any() and not zones.all():
        k = int(np.argmax(zones != zones[0]))
        raise HawkesError(
            f"{place(k)}: {cells[k]!r} differs from the first time in having a zone; give all or none one"
        )
    if () in days and len(days) > 1:
        raise bad_entry(place(days[()]), cells[days[()]], "time")
    numbers: dict[Any, int] = {(): 0} if () in days else _day_numbers(days, cells, place, day_first)
    if max(map(abs, numbers.values())) > 106_000:
        raise _too_old()
    return np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys)) * 86_400 * 10**9 + clocks


def _nanoseconds(clock: re.Match[str]) -> int:
    hours, minutes, seconds, fraction, half, _, sign, zone_hours, zone_minutes = clock.groups()
    whole = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
    offset = (60 * int(zone_hours) + int(zone_minutes or 0)) * (1 if sign == "+" else -1) if sign else 0
    return ((60 * whole + int(minutes) - offset) * 60 + int(seconds or 0)) * 10**9 + int(
        (fraction or "")[:9].ljust(9, "0")
    )


def _day_numbers(
    days: dict[tuple[str, ...], int], cells: list[str], place: _Place, day_first: bool | None
) -> dict[tuple[str, ...], int]:
    """Days since 1970, for each distinct date."""

    def number(key: tuple[str, ...], is_day_first: bool) -> int | None:
        a, b, c = key
        year, month, day = (
            (a, b, c)
            if len(a) == 4 and a.isdigit()
            else (c, b, a)
            if b.isalpha() or (is_day_first and a.isdigit())
            else (c, a, b)
        )
        with suppress(ValueError):
            full = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 69 else 1900)
            date = datetime.date(
                full, int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1, int(day)
            )
            return date.toordinal() - datetime.date(1970, 1, 1).toordinal()
        return None

    readings = [
        {key: number(key, choice) for key in days} for choice in ((True, False) if day_first is None else (day_first,))
    ]
    whole = [reading for reading in readings if None not in reading.values()]
    if not whole:
        best = min(readings, key=lambda reading: list(reading.values()).count(None))
        k = min(days[key] for key, value in best.items() if value is None)
        raise bad_entry(place(k), cells[k], "date")
    if whole[0] != whole[-1]:
        k = min(days[key] for key in days if whole[0][key] != whole[-1][key])
        raise HawkesError(
            f"{place(k)}: every date in the column, such as {cells[k]!r}, is ambiguous between day first and month "
            "first; give day_first=True or day_first=False (--day-first or --month-first)"
        )
    return cast(dict[tuple[str, ...], int], whole[0])


def read_moment(value: Any, what: str, day_first: bool | None) -> Times:
    """One time, such as `begin`."""
    column = np.array([value]) if isinstance(value, np.datetime64 | numbers.Real) else [str(value)]
    return read_times_column(column, lambda _: what, day_first, True)
