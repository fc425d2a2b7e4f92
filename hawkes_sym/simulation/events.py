"""`Events`, the result of `simulate` and of `read_events`."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from hawkes_sym.errors import AccuracyWarning, HawkesError, warn, without_warning
from hawkes_sym.hawkes import Hawkes, process_of
from hawkes_sym.intensity.terms import require_marks
from hawkes_sym.laws.law import Law
from hawkes_sym.model.event_summary import EventSummary, count_ties
from hawkes_sym.model.events import EventRecord, in_order_of_model
from hawkes_sym.model.immigration import Immigration
from hawkes_sym.model.marks import Mark, as_marks
from hawkes_sym.model.observables import Observable, Rate, constant_of, read_observable
from hawkes_sym.model.readings import Intensity, Leaf, Reading, Service, with_shared_services
from hawkes_sym.model.starts import EMPTY
from hawkes_sym.progress import progress
from hawkes_sym.render.plots import raster, rate_paths
from hawkes_sym.scalars.arrays import as_floats
from hawkes_sym.scalars.in_numpy import vectorised
from hawkes_sym.scalars.symbols import symbols_of
from hawkes_sym.simulation.effects import background, duration_of_effect
from hawkes_sym.simulation.paths import ModelRates, OwnEffects
from hawkes_sym.simulation.run import SimulatedRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The even steps at which a rate is drawn.
_PLOT_POINTS = 600
#: The rate is also drawn on both sides of each jump, or of an even selection of at most this many.
_MAX_JUMPS = 10_000
#: And at these shares of the way to the next jump, so that a quick fall is not drawn as a slow one.
_SHARES_OF_FALL = (0.003, 0.03, 0.2, 0.5)
#: Up to this many types, each has a curve of its own. Matplotlib's default cycle has as many colours.
_MAX_CURVES = 10


@dataclass(eq=False, repr=False)
class Events(EventRecord):
    """One recording of events, as `simulate` and `read_events` return it.

    Each list has an array for each type, in order of time. `fit`, `estimate_cumulant` and `History` take the whole
    object. Printing it shows what was read: the columns, the events of each type, the span, the unit and the ties.

    Attributes
    ----------
    times : list of numpy.ndarray
        The times of the events, in the layout that tick uses.
    names : tuple
        The name of each type, or its number if it has none.
    begin, end : float
        The span that was simulated or observed.
    marks : dict
        For each mark's name, its values, in a list like `times`.
    bin : float or None
        The width of the bins, if only counts in bins were read. The times are then the middles of the bins.
    unit : str or None
        The unit that the times count in, such as "day". It is None for plain numbers whose unit was not given.
    clusters : list of numpy.ndarray
        For a simulation, the number of each event's cluster.
    parents : list of numpy.ndarray
        For a simulation, the position of each event's parent.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> events = hs.read_events([[2.5, 1.0], [0.5]], end=3)
    >>> events
    <3 events of 2 types on (0, 3]>
    read from the array: times from one list for each type
    events by type: 0: 2; 1: 1
    span: 0 to 3; unit: not stated; ties: 0
    >>> events.times[0].tolist()
    [1.0, 2.5]
    """

    _run: SimulatedRun | None = None

    @cached_property
    def clusters(self) -> list[np.ndarray]:
        """The number of each event's cluster, in a list like `times`.

        A cluster is an immigrant with all its descendants. Its number is negative if it began before the start.

        Raises
        ------
        HawkesError
            If the events were read, and not simulated.

        Examples
        --------
        Without excitation, every event is a cluster of its own.

        >>> import hawkes_sym as hs
        >>> events = hs.simulate(hs.Hawkes.exponential(1, branching=0, beta=1), 10, seed=1)
        >>> len(set(events.clusters[0])) == len(events.times[0])
        True
        """
        return self._simulation("ancestry").clusters()

    @cached_property
    def parents(self) -> list[np.ndarray]:
        """The position of each event's parent in ``numpy.concatenate(times)``, in a list like `times`.

        It is -1 for an immigrant, and -2 if the parent came before the start.

        Raises
        ------
        HawkesError
            If the events were read, and not simulated.

        Examples
        --------
        After an empty start, the first event is an immigrant.

        >>> import hawkes_sym as hs
        >>> events = hs.simulate(hs.Hawkes.exponential(1, branching=0.5, beta=1), 10, seed=1, start="empty")
        >>> int(events.parents[0][0])
        -1
        """
        return self._simulation("ancestry").parents()

    def path(self, observable: Observable, times: ArrayLike, *, model: Hawkes | None = None) -> np.ndarray:
        """The values of an observable along the recording.

        Events that were read are taken to have none before `begin`. The work grows about linearly with the events and
        the times. Random service times are drawn from a simulation's own seed, so they are the same at every call.

        Parameters
        ----------
        observable : Count, Rate, Compensator, ShotNoise, Queue or a linear combination of them
            It must have one symbol, in its times, as ``Rate("t")`` and ``Count(0, "t")`` have. It may also hold marks.
        times : float or array of floats
            The values that the symbol takes.
        model : Hawkes, optional
            A numeric model, such as that of a fit, whose rates and compensators are followed. Types are then numbered
            in its order. By default it is the model of a simulation.

        Returns
        -------
        numpy.ndarray
            The observable at each of `times`, in the same shape.

        Raises
        ------
        HawkesError
            If the observable does not have just one symbol, or a window is reversed or reaches outside the recording.
            For events that were read: if a rate lacks a model or a mark, or a queue has random service times.

        Warns
        -----
        AccuracyWarning
            For a rate, a compensator, a shot noise or a queue near the beginning of a stationary run. The run does not
            hold the events before it, so the path is too low there.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> events = hs.simulate(hs.Hawkes.exponential(1, branching=0.5, beta=1), 10, seed=1, start="empty")
        >>> events.path(hs.Count(0, "t"), [0, 10]).tolist() == [0, len(events.times[0])]
        True
        """
        immigration = self._immigration(model)
        events = self
        if immigration is not None:
            events = in_order_of_model(self, immigration.process.dim, immigration.process.names)
        leaf, variable = _with_one_variable(observable, events, immigration)
        (leaf,) = with_shared_services([leaf], self._service_laws)
        points = as_floats(times, "times").astype(float)

        total = np.zeros(points.size) + vectorised(constant_of(observable), (variable,))(points.ravel())
        for reading in leaf:
            # A row for each point, with the reading's one or two times.
            rows = np.column_stack([vectorised(time, (variable,))(points.ravel()) for time in reading.times])
            given = rows[:, -len(reading.given_times) :]
            is_inside = (self.begin <= given) & (given <= self.end)
            if not is_inside.all() or (np.diff(rows) < 0).any():
                raise HawkesError(f"the times of {observable} must rise, and lie in [{self.begin:g}, {self.end:g}]")
            total += events._path_of(reading, rows, immigration)  # noqa: SLF001
        return total.reshape(points.shape)

    def _immigration(self, model: Hawkes | None) -> Immigration | None:
        """The model and the start to follow. Events that were read have nothing before them."""
        if model is None:
            return self._run.immigration if self._run else None
        return Immigration(process_of(model), self._run.immigration.start if self._run else EMPTY)

    def _path_of(self, reading: Reading, rows: np.ndarray, immigration: Immigration | None) -> np.ndarray:
        if rows.min(initial=np.inf) < self._unsure_until(reading):
            warn("a stationary run lacks the events before 0, so the path is too low near 0", AccuracyWarning)
        if not reading.counts_own_event:
            if immigration is None:
                raise HawkesError("events that were read have no model, and so no rate; give one, as model=fit.model")
            return ModelRates(self, immigration).path(reading, rows)
        path = OwnEffects(self, self._drawn).path(reading, rows)
        if immigration and immigration.start.adds_immigration:
            path += [background(reading, row, immigration) for row in progress(rows.tolist(), "following the path")]
        return path

    def _unsure_until(self, reading: Reading) -> float:
        """Up to when a reading lacks what the events before a stationary run would add."""
        if self._run is None or not self._run.immigration.has_past:
            return -np.inf
        return duration_of_effect(reading, self._run.process)

    def plot(self, ax: Axes | None = None, *, rate: bool = False, model: Hawkes | None = None) -> Axes:
        """Draw the events as a raster, or the rates along the recording.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        rate : bool, optional
            By default each type is a row of ticks, coloured by cluster for a simulation. If true, each type's rate is
            drawn, or with over ten types their sum. A rate is dotted where it lacks the events before a stationary run.
        model : Hawkes, optional
            The model whose rates are drawn, as for `path`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        HawkesError
            If `rate` is true, and events that were read are given no `model`.
        ImportError
            If Matplotlib is not installed.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> import matplotlib.pyplot as plt
        >>> ax = hs.simulate(hs.Hawkes.exponential(1, branching=0.5, beta=1), 10, seed=1).plot()
        >>> ax.get_xlabel()
        'time'
        >>> plt.close(ax.figure)
        """
        if rate:
            return self._plot_rates(ax, model)
        if model is not None:
            raise HawkesError("a raster shows no model; add rate=True to draw the model's rates")
        clusters = None if self._run is None else self.clusters
        return raster(ax, self.times, clusters, self.names, (self.begin, self.end))

    def __repr__(self) -> str:
        counts = tuple(map(len, self.times))
        provenances = (self._provenance,) if self._provenance else ()
        spans = ((self.begin, self.end),)
        summary = EventSummary(self.names, counts, spans, self.unit, self.bin, count_ties(self.times), provenances)
        heading = f"<{sum(counts)} events of {len(self.names)} types on ({self.begin:g}, {self.end:g}]>"
        return "\n".join([heading, *summary.lines()])

    def _simulation(self, task: str) -> SimulatedRun:
        if self._run is None:
            raise HawkesError(f"{task} is known only for simulated events; use simulate")
        return self._run

    @cached_property
    def _service_laws(self) -> list[Law]:
        """The distinct laws of the queues that have been followed. `with_shared_services` adds to it."""
        return []

    def _drawn(self, key: sp.Symbol | Service) -> np.ndarray:
        """A mark or a service time of every event, in the order of ``np.concatenate(times)``."""
        if isinstance(key, sp.Symbol):
            require_marks([key.name], self.marks)
            return np.concatenate(self.marks[key.name])
        # The seed depends on the law and not on its place among the others, so paths may be asked for in any order.
        values = key.law.spread()
        fingerprint = hashlib.sha256(values.tobytes() + key.law.log_chance(values).tobytes()).digest()
        rng = np.random.default_rng([self._simulation("a random service time").service_seed, *fingerprint])
        return key.law.sample(rng, sum(map(len, self.times)))

    def _plot_rates(self, ax: Axes | None, model: Hawkes | None) -> Axes:
        """Draw the rate of each type, or of all together."""
        names = self.names
        if model is not None:
            names = in_order_of_model(self, process_of(model).dim, process_of(model).names).names
        jumps = np.sort(np.concatenate(self.times))
        jumps = jumps[:: 1 + len(jumps) // _MAX_JUMPS]
        falls = jumps + np.outer(_SHARES_OF_FALL, np.diff(jumps, append=self.end))
        even = np.linspace(self.begin, self.end, _PLOT_POINTS)
        times = np.concatenate([even, jumps, np.nextafter(jumps, np.inf), falls.ravel()])
        times = np.unique(np.minimum(times, self.end))

        rates = {name: Rate("t", name) for name in names} if len(names) <= _MAX_CURVES else {"all": Rate("t")}
        with without_warning(AccuracyWarning):  # the dotted line says it
            paths = {name: self.path(observable, times, model=model) for name, observable in rates.items()}
        return rate_paths(ax, times, paths, self._unsure_until(Intensity(times=())))


def _with_one_variable(
    observable: Observable, events: Events, immigration: Immigration | None
) -> tuple[Leaf, sp.Symbol]:
    """An observable's readings, and the one symbol in their times. Any other symbol must be a mark."""
    is_numbered = events.names == tuple(range(len(events.names)))
    leaf = read_observable(observable, len(events.names), None if is_numbered else events.names)
    names = {*events.marks, *(mark.name for mark, _ in (immigration.process.marks.laws if immigration else ()))}
    leaf = tuple(reading.subs(as_marks(reading.symbols, names)) for reading in leaf)
    variables = symbols_of(time for reading in leaf for time in reading.times)
    has_parameters = any(not isinstance(symbol, Mark) for reading in leaf for symbol in reading.symbols)
    has_parameters |= not constant_of(observable).free_symbols <= variables
    if len(variables) != 1 or has_parameters:
        raise HawkesError(f'{observable} must have one symbol, in its times, as Rate("t") has; give the rest numbers')
    (variable,) = variables
    return leaf, variable
