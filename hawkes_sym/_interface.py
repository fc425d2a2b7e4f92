"""The public names. Everything else in the package is private, whatever its spelling."""

from hawkes_sym.cumulants.expansion import collapse, tree_expansion
from hawkes_sym.cumulants.quantities import (
    count_cumulant,
    count_moment,
    cumulant,
    cumulant_density,
    integrated_cumulant,
    moment,
    polyspectrum,
)
from hawkes_sym.errors import (
    AccuracyWarning,
    HawkesError,
    InhibitionWarning,
    NoClosedFormError,
    TooLargeError,
    UnstableModelError,
)
from hawkes_sym.files.model_files import load_model
from hawkes_sym.formula.formula import Formula
from hawkes_sym.hawkes import Hawkes
from hawkes_sym.inference.estimators import estimate_cumulant
from hawkes_sym.inference.fitting.fit import fit
from hawkes_sym.inference.likelihood.residuals import residuals
from hawkes_sym.inference.likelihood.scoring import log_likelihood
from hawkes_sym.inference.reading import read_events
from hawkes_sym.inference.verification import verify
from hawkes_sym.kernels.constructors import Erlang, Exponential, Histogram, PowerLaw, Tabulated
from hawkes_sym.kernels.kernel import Kernel
from hawkes_sym.model.history import History
from hawkes_sym.model.initial_rate import InitialRate
from hawkes_sym.model.observables import Compensator, Count, Queue, Rate, ShotNoise
from hawkes_sym.networks.motif_listing import motifs
from hawkes_sym.networks.motif_series import motif_expansion
from hawkes_sym.networks.tensors import cumulant_tensor
from hawkes_sym.render.tree_pictures import draw_trees, tikz
from hawkes_sym.simulation.simulate import simulate
from hawkes_sym.tree_engine.enumeration import count_trees, tree_shapes, trees
from hawkes_sym.tree_engine.terms import tree_term
from hawkes_sym.tree_engine.tree import Tree

__all__ = [
    "AccuracyWarning",
    "Compensator",
    "Count",
    "Erlang",
    "Exponential",
    "Formula",
    "Hawkes",
    "HawkesError",
    "Histogram",
    "History",
    "InhibitionWarning",
    "InitialRate",
    "Kernel",
    "NoClosedFormError",
    "PowerLaw",
    "Queue",
    "Rate",
    "ShotNoise",
    "Tabulated",
    "TooLargeError",
    "Tree",
    "UnstableModelError",
    "collapse",
    "count_cumulant",
    "count_moment",
    "count_trees",
    "cumulant",
    "cumulant_density",
    "cumulant_tensor",
    "draw_trees",
    "estimate_cumulant",
    "fit",
    "integrated_cumulant",
    "load_model",
    "log_likelihood",
    "moment",
    "motif_expansion",
    "motifs",
    "polyspectrum",
    "read_events",
    "residuals",
    "simulate",
    "tikz",
    "tree_expansion",
    "tree_shapes",
    "tree_term",
    "trees",
    "verify",
]
