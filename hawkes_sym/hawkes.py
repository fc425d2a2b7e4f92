"""`Hawkes`, the model that users hold. It reads their arguments into a `Process`, and answers for that."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import sympy as sp

from hawkes_sym.adapters.from_networkx import EdgeWeight, as_graph, read_graph
from hawkes_sym.adapters.from_tick import read_tick
from hawkes_sym.errors import HawkesError, TooLargeError, brief, require_integer
from hawkes_sym.kernels.constructors import one_strength
from hawkes_sym.kernels.part import describe
from hawkes_sym.model import summaries
from hawkes_sym.model.assembly import assemble
from hawkes_sym.model.frames import aligned
from hawkes_sym.model.latex import model_display, model_in_notebook
from hawkes_sym.model.matrices import GivenBaseline, GivenKernels, GivenMatrix, read_exponentials, read_kernels
from hawkes_sym.model.process import Process
from hawkes_sym.scalars.exact import substitution
from hawkes_sym.scalars.symbols import by_name
from hawkes_sym.scalars.types import Parameter, SymbolOrName

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import sparray

#: A law for the name of each mark. `laws/reading.py` says what a law may be.
GivenMarks: TypeAlias = Mapping[SymbolOrName, object]

#: `Hawkes.symbolic` makes a symbol for each pair of types, so this many make ten thousand.
MAX_SYMBOLIC_TYPES = 100
#: The repr of a model with more types than this gives only their number.
_MOST_TYPES_SHOWN = 4


class Hawkes:
    """A linear Hawkes process. Models are immutable.

    The rate of type i at time t is ``baseline[i]`` plus ``kernel[i][j](t - u)`` for each earlier event of type j at u.
    Any value may be a number, a SymPy expression, or text such as ``"n*beta"``, whose names become positive parameters.

    Parameters
    ----------
    baseline : value, or one for each type
        The rate without any events, in a list or in a dict by name. It may be an expression in the clock time t, a
        `Tabulated` or a `Histogram`.
    kernel : Kernel or expression in t, or d x d nested lists of them with 0 for none
        ``kernel[i][j]`` is the effect of a type-j event on the rate of type i.
    names : sequence, optional
        A name for each type. By default they come from the labels of a data frame or a dict, or are 0, 1, 2, ...
    marks : dict, optional
        A law for each name that stands for a random mark, such as ``{"Y": "exponential(m)"}``. Each event draws
        every mark afresh. None for a law leaves its raw moments as the parameters ``Y_1``, ``Y_2``, ...

    Raises
    ------
    HawkesError
        If the shapes or the names do not fit, a value cannot be read, a baseline is negative, or a mark stands outside
        a kernel's amplitude or has no mean there. An unstable model is refused only when a stationary result is asked.

    Warns
    -----
    InhibitionWarning
        If a kernel is negative.

    Examples
    --------
    >>> import hawkes_sym as hs
    >>> hs.Hawkes(["mu", 2], [[hs.Exponential("a", 1), 0], ["t*exp(-t)", 0]], names=["shock", "echo"])
    Hawkes(baseline=[mu, 2], kernel=[[a*exp(-t), 0], [t*exp(-t), 0]], names=['shock', 'echo'])
    """

    __slots__ = ("_process",)
    _process: Process

    def __init__(
        self,
        baseline: GivenBaseline,
        kernel: GivenKernels,
        *,
        names: Sequence[Hashable] | None = None,
        marks: GivenMarks | None = None,
    ) -> None:
        names, (kernels,), rates = aligned(names, {"kernel": kernel}, baseline)
        self._process = assemble(rates, read_kernels(kernels), names, marks)

    @classmethod
    def _of(cls, process: Process) -> Hawkes:
        model = object.__new__(cls)
        model._process = process
        return model

    @classmethod
    def exponential(
        cls,
        baseline: GivenBaseline,
        *,
        alpha: GivenMatrix | sparray | None = None,
        branching: GivenMatrix | sparray | None = None,
        beta: GivenMatrix | sparray,
        names: Sequence[Hashable] | None = None,
        marks: GivenMarks | None = None,
    ) -> Hawkes:
        """A model with the kernels ``alpha * exp(-beta*t)``, or ``branching * beta * exp(-beta*t)``.

        Matrices may be nested lists, data frames, or NumPy, SciPy sparse or SymPy matrices. The entry ``[i][j]`` is the
        effect of type j on type i. A numeric network of over 12 types is held in arrays, and may be very large.

        Parameters
        ----------
        baseline : value, or one for each type
            As for `Hawkes`.
        alpha : value or d x d matrix, optional
            The kernels' heights at 0. Give either this or `branching`.
        branching : value or d x d matrix, optional
            The kernels' integrals, alpha/beta.
        beta : value or matrix
            The decays: one value, d x d, a column (one for each receiver) or a row (one for each source).
        names : sequence, optional
            A name for each type, as for `Hawkes`.
        marks : dict, optional
            A law for each mark, as for `Hawkes`.

        Returns
        -------
        Hawkes
            The model.

        Raises
        ------
        HawkesError
            If both or neither of `alpha` and `branching` are given, a decay is not positive, or `beta` is a flat list;
            and as for `Hawkes`.

        Warns
        -----
        InhibitionWarning
            If a kernel is negative.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes.exponential("mu", branching="n", beta=2)
        Hawkes(baseline=[mu], kernel=[[2*n*exp(-2*t)]])
        """
        what = one_strength(alpha, branching)
        given = {what: alpha if what == "alpha" else branching, "beta": beta}
        names, (strength, decays), rates = aligned(names, given, baseline)
        return cls._of(assemble(rates, read_exponentials(strength, what, decays), names, marks))

    @classmethod
    def symbolic(cls, d: int = 1, *, marks: GivenMarks | None = None) -> Hawkes:
        """The general exponential model with one decay.

        Its parameters are ``mu``, ``alpha`` and ``beta``; or for several types ``mu_i``, ``alpha_ij`` and ``beta``.
        Past ten types the heights are ``alpha_i_j``.

        Parameters
        ----------
        d : int, default 1
            The number of types, at most 100.
        marks : dict, optional
            A law for each mark, as for `Hawkes`. A mark with the name of a height makes that height random.

        Returns
        -------
        Hawkes
            The model.

        Raises
        ------
        HawkesError
            If `d` is not a positive whole number, or `marks` is not valid.
        TooLargeError
            If `d` is above 100.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes.symbolic(2).parameters
        (alpha_00, alpha_01, alpha_10, alpha_11, beta, mu_0, mu_1)
        """
        if require_integer("d", d) == 1:
            return cls.exponential("mu", alpha="alpha", beta="beta", marks=marks)
        if d > MAX_SYMBOLIC_TYPES:
            raise TooLargeError(f"d={d} is past the limit of {MAX_SYMBOLIC_TYPES} symbolic types; give numbers")
        separator = "_" if d > 10 else ""
        alpha = [[f"alpha_{i}{separator}{j}" for j in range(d)] for i in range(d)]
        return cls.exponential([f"mu_{i}" for i in range(d)], alpha=alpha, beta="beta", marks=marks)

    @classmethod
    def from_graph(
        cls,
        graph: nx.Graph,
        baseline: GivenBaseline,
        *,
        beta: GivenMatrix = 1,
        weight: EdgeWeight = "weight",
        marks: GivenMarks | None = None,
    ) -> Hawkes:
        """An exponential model from a NetworkX graph, in which an edge u -> v means that u excites v.

        Parameters
        ----------
        graph : networkx.Graph
            Of any class. Undirected edges act both ways, and parallel edges add. The nodes become the `names`.
        baseline : value, or one for each node
            In a dict by node, or in the order of the types. That is the order of the nodes, except that nodes which
            are the numbers 0 to d - 1 are sorted.
        beta : value or matrix, default 1
            The decays, as for `Hawkes.exponential`.
        weight : str, function or None, default "weight"
            The attribute of an edge that is its branching, which is 1 where it is missing; or a function of
            ``(u, v, data)``, as in NetworkX. None gives every edge the branching 1.
        marks : dict, optional
            A law for each mark, as for `Hawkes`.

        Returns
        -------
        Hawkes
            The model.

        Raises
        ------
        HawkesError
            If the graph has no nodes, the keys of `baseline` are not its nodes, or no edge has the attribute that was
            named; and as for `Hawkes.exponential`.

        Warns
        -----
        InhibitionWarning
            If a weight is negative.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> import networkx as nx
        >>> hs.Hawkes.from_graph(nx.DiGraph([("a", "b", {"weight": 0.5})]), 1).rates.tolist()
        [1.0, 1.5]
        """
        names, rates, branching = read_graph(graph, baseline, weight)
        return cls.exponential(rates, branching=branching, beta=beta, names=names, marks=marks)

    @classmethod
    def from_tick(cls, simulator_or_fitted_learner: object, *, marks: GivenMarks | None = None) -> Hawkes:
        """The model of one of tick's simulators or fitted learners.

        Parameters
        ----------
        simulator_or_fitted_learner : object
            Any of them that describes a linear Hawkes process. Only its attributes are read, so tick is not imported.
        marks : dict, optional
            A law for each mark, as for `Hawkes`.

        Returns
        -------
        Hawkes
            The model.

        Raises
        ------
        HawkesError
            If a learner is not fitted or estimates no kernels, or if the object has no baseline and kernels.

        Warns
        -----
        InhibitionWarning
            If a kernel is negative.

        Examples
        --------
        A stand-in has the attributes of a fitted ``HawkesExpKern``:

        >>> import hawkes_sym as hs
        >>> from types import SimpleNamespace
        >>> hs.Hawkes.from_tick(SimpleNamespace(baseline=[1.0], adjacency=[[0.5]], decays=2.0))
        Hawkes(baseline=[1], kernel=[[exp(-2*t)]])
        """
        baseline, coupling = read_tick(simulator_or_fitted_learner)
        return cls._of(assemble(baseline, coupling, None, marks))

    @property
    def dim(self) -> int:
        """The number of types.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes.symbolic(3).dim
        3
        """
        return self._process.dim

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The name of each type, which is its number if none was given.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes({"buy": 1, "sell": 2}, [[0, 0], [0, 0]]).names
        ('buy', 'sell')
        """
        return self._process.names or tuple(range(self.dim))

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The model's symbols, sorted by name.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes("mu", hs.PowerLaw("n", "c", 2)).parameters
        (c, mu, n)
        """
        return by_name(self._process.symbols)

    @property
    def branching_matrix(self) -> np.ndarray | sparray | sp.ImmutableMatrix:
        """G, the integrals of the kernels: an array, or a SymPy matrix if symbolic.

        A network of more than 12 types that was given as a sparse matrix has a sparse one.

        The entry ``[i, j]`` is the mean number of children of type i that one event of type j has.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes.symbolic().branching_matrix
        Matrix([[alpha/beta]])
        """
        return summaries.branching_matrix(self._process)

    @property
    def rates(self) -> np.ndarray | sp.ImmutableMatrix:
        """The stationary rates ``(I - G)^-1 mu``: an array, or a SymPy column if symbolic.

        Raises
        ------
        HawkesError
            If the baseline varies in time, or a large network has symbols.
        UnstableModelError
            If there is no stationary state.
        TooLargeError
            If the kernels have over 30 symbols.

        Warns
        -----
        AccuracyWarning
            If a large network is so nearly critical that digits are lost.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes.exponential("mu", branching="n", beta=2).rates[0]
        mu/(1 - n)
        """
        return summaries.stationary_rates(self._process)

    @property
    def spectral_radius(self) -> float | sp.Expr:
        """The largest modulus of an eigenvalue of G: a float, or an expression for a small symbolic model.

        A model without negative kernels is stable just when this is below 1.

        Raises
        ------
        HawkesError
            If G has symbols, and three or more types all reach each other.
        TooLargeError
            If the iteration for a large network does not converge.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes.exponential(1, branching=[[0, "a"], ["b", 0]], beta=1).spectral_radius
        sqrt(a)*sqrt(b)
        """
        return summaries.spectral_radius(self._process)

    def subs(
        self, /, *arguments: Mapping[SymbolOrName, Parameter] | Parameter | Sequence[object], **values: Parameter
    ) -> Hawkes:
        """The model with parameters replaced by numbers or by other expressions.

        Parameters
        ----------
        *arguments : dict, or a parameter and its value
            Replacements as SymPy takes them. A parameter is given as its symbol or its name.
        **values : number, str or SymPy expression
            Replacements by name.

        Returns
        -------
        Hawkes
            A new model.

        Raises
        ------
        HawkesError
            If a name is not a parameter, or a value is out of its range.

        Warns
        -----
        InhibitionWarning
            If a kernel becomes negative.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> hs.Hawkes.symbolic().subs({"alpha": "n*beta"}, mu=2)
        Hawkes(baseline=[2], kernel=[[beta*n*exp(-beta*t)]])
        """
        named: list[object] = list(values)
        if len(arguments) == 1 and isinstance(arguments[0], Mapping):
            named += arguments[0]
        # Any moment of an unspecified law may be set, although the model itself holds only some.
        known = by_name([*self.parameters, *self._process.marks.moment_parameters(named)])
        return self._of(self._process.subs(substitution(arguments, values, known)))

    def to_graph(self) -> nx.DiGraph:
        """The network as a NetworkX graph.

        Returns
        -------
        networkx.DiGraph
            An edge u -> v means that u excites v, and has its branching as ``weight``. Each node has its ``baseline``.

        Raises
        ------
        HawkesError
            If a baseline is a table.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> graph = hs.Hawkes.exponential(1, branching=[[0, 0], [0.5, 0]], beta=1, names=["a", "b"]).to_graph()
        >>> list(graph.edges(data="weight"))
        [('a', 'b', 0.5)]
        """
        return as_graph(self._process, self.names)

    def latex(self) -> str:
        """The model as LaTeX.

        Returns
        -------
        str
            An amsmath display of the equation that defines the rates, with the baselines, the kernels and the marks.

        Examples
        --------
        >>> import hawkes_sym as hs
        >>> r"\\alpha" in hs.Hawkes.symbolic().latex()
        True
        """
        return model_display(self._process)

    def _repr_latex_(self) -> str:
        return model_in_notebook(self._process)

    def __repr__(self) -> str:
        if self.dim > _MOST_TYPES_SHOWN:
            return f"<Hawkes model of {self.dim} types>"
        process, types = self._process, range(self.dim)
        pairs = process.kernels()
        rows = [", ".join(describe(pairs.get((i, j), ())) for j in types) for i in types]
        arguments = [f"baseline={process.baseline_text()}", f"kernel=[{', '.join(f'[{row}]' for row in rows)}]"]
        if process.names:
            arguments.append(f"names={list(process.names)}")
        if process.marks:
            laws = {mark.name: str(law) for mark, law in process.marks.laws}
            arguments.append(f"marks={laws}")
        return f"Hawkes({', '.join(arguments)})"


def in_unit(model: Hawkes, unit: str | None) -> Hawkes:
    """The same model, known to count its time in a unit. With None, it is left as it is."""
    return model_of(replace(process_of(model), unit=unit)) if unit else model


def model_of(process: Process) -> Hawkes:
    """The public face of a process."""
    return Hawkes._of(process)  # noqa: SLF001


def process_of(model: object) -> Process:
    """What stands behind a model. Anything else is refused."""
    if not isinstance(model, Hawkes):
        raise HawkesError(f"model = {brief(model)} is not a model; build one with Hawkes(baseline, kernel)")
    return model._process  # noqa: SLF001
