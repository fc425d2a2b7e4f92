"""How models, kernels and observables reach the typesetter, which is in a layer above them."""

from __future__ import annotations

import importlib


def as_latex(subject: object, in_notebook: bool = True) -> str:
    """The one call that goes up the layers. It is made by name, so that nothing below depends on how LaTeX is set."""
    return importlib.import_module("hawkes_sym.render.models").to_latex(subject, in_notebook)
