"""What `fit` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from hawkes_sym.hawkes import Hawkes
from hawkes_sym.model.event_summary import EventSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The covariance matrix of this many parameters takes 8 MB. That of 100 types with all their couplings takes 800 MB.
_MOST_AT_ONCE = 1000


class Criteria(NamedTuple):
    """The numbers by which fits to the same events are compared."""

    log_likelihood: float
    aic: float
    bic: float


class Evidence(Protocol):
    """What one method of fitting leaves behind, beside the estimates."""

    @property
    def covariance(self) -> np.ndarray: ...

    @property
    def windows(self) -> tuple[float, ...]: ...

    def lines(self, p_value: float) -> list[str]:
        """How well the model did, for the printed result."""

    def plot(self, ax: Axes | None) -> Axes: ...


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. Printing it gives a table of the parameters, the test, what was read, and any warnings.

    Attributes
    ----------
    values : dict
        The estimate of each parameter, by name.
    stderr : dict
        The standard error of each. It is infinite for a parameter that is not identified, and NaN for one that
        places an end of a mark's law.
    covariance : numpy.ndarray
        The covariance matrix of the estimates, in the order of `values`.
    model : Hawkes
        The model with the estimates in place of its symbols.
    p_value : float
        Small if the model does not describe the data. For the likelihood it is that of the `residuals`. For the
        cumulants it tests the statistics that are left over, and is NaN if there are none.
    warnings : tuple of str
        The text of the warnings that the fit gave.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> model = hs.Hawkes.exponential("mu", branching="n", beta=1)
    >>> result = hs.fit(model, hs.simulate(model.subs(mu=1, n=0.3), 2000, seed=1), windows=[1, 4])
    >>> list(result.values), abs(result.values["n"] - 0.3) < 3 * result.stderr["n"], result.warnings
    (['mu', 'n'], True, ())
    """

    values: dict[str, float]
    stderr: dict[str, float]
    covariance: np.ndarray = field(init=False)
    model: Hawkes
    p_value: float
    warnings: tuple[str, ...]
    _evidence: Evidence
    _criteria: Criteria | None = None
    _events: EventSummary | None = None

    def __post_init__(self) -> None:
        if len(self.values) <= _MOST_AT_ONCE:
            object.__setattr__(self, "covariance", self._evidence.covariance)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> np.ndarray:
            """The covariance of very many parameters is built only when it is asked for."""
            if name == "covariance":
                return self._evidence.covariance
            raise AttributeError(f"'Fit' object has no attribute {name!r}")

    @property
    def windows(self) -> tuple[float, ...]:
        """The lengths of the windows whose cumulants were matched. A fit by likelihood has none.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes("mu", 0)
        >>> hs.fit(model, hs.simulate(model.subs(mu=1), 500, seed=1), windows=[1, 4]).windows
        (1.0, 4.0)
        """
        return self._evidence.windows

    @property
    def log_likelihood(self) -> float | None:
        """The greatest log-likelihood, without that of the marks. None for a fit by cumulants.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> result = hs.fit(hs.Hawkes("mu", 0), hs.read_events([[1.0, 2.5, 3.0]], end=3), method="likelihood")
        >>> round(result.log_likelihood, 6)
        -3.0
        """
        return self._criteria and self._criteria.log_likelihood

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, 2 k - 2 log L, for the k parameters in the rates. None for a fit by cumulants.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> result = hs.fit(hs.Hawkes("mu", 0), hs.read_events([[1.0, 2.5, 3.0]], end=3), method="likelihood")
        >>> round(result.aic, 6)
        8.0
        """
        return self._criteria and self._criteria.aic

    @property
    def bic(self) -> float | None:
        """Schwarz's criterion, k log n - 2 log L, for the n events that were scored. None for a fit by cumulants.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> result = hs.fit(hs.Hawkes("mu", 0), hs.read_events([[1.0, 2.5, 3.0]], end=3), method="likelihood")
        >>> round(result.bic, 6)
        7.098612
        """
        return self._criteria and self._criteria.bic

    def __repr__(self) -> str:
        width = max(map(len, ["parameter", *self.values]))
        lines = [f"{'parameter':{width}}  {'value':>12}  {'stderr':>10}"]
        for name, value in self.values.items():
            error = self.stderr[name]
            lines.append(f"{name:{width}}  {value:12.{_digits(value, error)}g}  {error:10.2g}")
        lines += self._evidence.lines(self.p_value)
        lines += self._events.lines() if self._events else []
        lines += [f"warning: {text}" for text in self.warnings]
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fit against the data.

        For the likelihood, that is the QQ plot of the residuals, and beside it the rate along the recording with the
        most events. For the cumulants, it is their values against the window, with the fitted curves and the misfit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. A second panel takes part of their place, and is in ``ax.figure.axes``.

        Raises
        ------
        ImportError
            If Matplotlib is not installed.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> from matplotlib.figure import Figure
        >>> model = hs.Hawkes("mu", 0)
        >>> result = hs.fit(model, hs.simulate(model.subs(mu=1), 500, seed=1), windows=[1, 4])
        >>> result.plot(Figure().subplots()).get_xlabel()
        'window $T$'
        """
        return self._evidence.plot(ax)


def _digits(value: float, error: float) -> int:
    """Five, or as many as reach the first digit of the error, as a time on a Unix clock needs."""
    if not 0 < error < abs(value):
        return 5
    return min(max(5, 2 + int(math.log10(abs(value) / error))), 15)


def events_of(result: Fit) -> EventSummary | None:
    """What a fit was given."""
    return result._events  # noqa: SLF001
