"""The values of a command's options, as click hands them over. `commands` says what each one means."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """Where a result goes, and in which format."""

    form: str
    output: str | None
    plot: str | None = None


@dataclass(frozen=True, kw_only=True)
class ModelOptions(OutputOptions):
    """A model file, and values for its parameters."""

    model: str | None
    encoding: str | None
    settings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class CumulantOptions(ModelOptions):
    """Which cumulant is asked for. The fields with defaults are options of only some commands."""

    order: int | None
    types: str | None
    max_terms: int | None
    observables: tuple[str, ...] = ()
    moment: bool = False
    windows: str | None = None
    start: str = "stationary"
    tolerance: float | None = None
    bin: str | None = None
    at: str | None = None


@dataclass(frozen=True, kw_only=True)
class FormulaOptions(CumulantOptions):
    """The options of the commands that print a formula."""

    columns: int
    name: str | None
    digits: int | None
    plain: bool


@dataclass(frozen=True, kw_only=True)
class MotifOptions(CumulantOptions):
    """The options of `motifs`."""

    max_edges: int
    shapes: bool


@dataclass(frozen=True, kw_only=True)
class VerifyOptions(CumulantOptions):
    """The options of `verify`."""

    quantity: str
    seed: int | None
    precision: float


@dataclass(frozen=True, kw_only=True)
class TreeOptions(OutputOptions):
    """The options of `trees`."""

    order: int
    count: bool
    shapes: bool
    kind: str
    columns: int


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How a file of events is read, by `fit` and by the start "History(...)"."""

    time: str | None = None
    type: str | None = None
    pool: bool = False
    marks: str | None = None
    recording: str | None = None
    one_recording: bool = False
    unit: str | None = None
    begin: str | None = None
    end: str | None = None
    bin: float | None = None
    day_first: bool | None = None
    overnight: bool | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True, kw_only=True)
class FitOptions(ModelOptions, ReadingOptions):
    """The options of `fit`. Its `output` is the fitted model; the report goes to standard output."""

    events: tuple[str, ...]
    guesses: tuple[str, ...]
    orders: str | None
    windows: str | None
    method: str
    since: str | None
