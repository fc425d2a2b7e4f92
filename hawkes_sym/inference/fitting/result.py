"""What `fit` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from hawkes_sym.hawkes import Hawkes
from hawkes_sym.model.event_summary import EventSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        The standard error of each. It is infinite for a parameter that is not identified.
    model : Hawkes
        The model with the estimates in place of its symbols.
    p_value : float
        Small if the model does not describe the data. NaN if there are no more statistics than parameters.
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
    model: Hawkes
    p_value: float
    warnings: tuple[str, ...]
    _evidence: Evidence
    _events: EventSummary | None = None

    @property
    def covariance(self) -> np.ndarray:
        """The covariance matrix of the estimates, in the order of `values`.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes("mu", 0)
        >>> hs.fit(model, hs.simulate(model.subs(mu=1), 500, seed=1)).covariance.shape
        (1, 1)
        """
        return self._evidence.covariance

    @property
    def windows(self) -> tuple[float, ...]:
        """The lengths of the windows whose cumulants were matched.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> model = hs.Hawkes("mu", 0)
        >>> hs.fit(model, hs.simulate(model.subs(mu=1), 500, seed=1), windows=[1, 4]).windows
        (1.0, 4.0)
        """
        return self._evidence.windows

    def __repr__(self) -> str:
        width = max(map(len, ["parameter", *self.values]))
        lines = [f"{'parameter':{width}}  {'value':>12}  {'stderr':>10}"]
        lines += [f"{name:{width}}  {value:12.5g}  {self.stderr[name]:10.2g}" for name, value in self.values.items()]
        lines += self._evidence.lines(self.p_value)
        lines += self._events.lines() if self._events else []
        lines += [f"warning: {text}" for text in self.warnings]
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the data's cumulants against the window, with bars of two standard errors, and the fitted curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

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


def events_of(result: Fit) -> EventSummary | None:
    """What a fit was given."""
    return result._events  # noqa: SLF001
