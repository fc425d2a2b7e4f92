"""Write the reference: a page for each public name, which Sphinx fills from its docstring."""

import inspect
import re
from pathlib import Path

import hawkes_sym as hs
from docs.website import public

GROUPS = {
    "Models": ["Hawkes", "load_model"],
    "Kernels": ["Exponential", "Erlang", "PowerLaw", "Tabulated", "Histogram", "Kernel"],
    "Quantities": [
        "count_cumulant",
        "count_moment",
        "cumulant",
        "moment",
        "cumulant_density",
        "integrated_cumulant",
        "polyspectrum",
    ],
    "Observables": ["Count", "Rate", "Compensator", "ShotNoise", "Queue", "Observable"],
    "Starts": ["InitialRate", "History"],
    "Formulas": ["Formula", "Function"],
    "Networks": ["cumulant_tensor", "motif_expansion", "motifs", "MotifExpansion"],
    "Trees": [
        "trees",
        "count_trees",
        "tree_shapes",
        "tree_term",
        "tree_expansion",
        "collapse",
        "tikz",
        "draw_trees",
        "Tree",
    ],
    "Events and fits": [
        "simulate",
        "read_events",
        "fit",
        "log_likelihood",
        "residuals",
        "estimate_cumulant",
        "verify",
        "Events",
        "Fit",
        "Residuals",
        "Estimate",
        "Verification",
    ],
    "Errors and warnings": [
        "HawkesError",
        "UnstableModelError",
        "NoClosedFormError",
        "TooLargeError",
        "InhibitionWarning",
        "AccuracyWarning",
    ],
}

INTRODUCTION = """Reference
=========

.. currentmodule:: hawkes_sym

Every name of ``import hawkes_sym as hs``, and the classes of the results. ``help`` gives the same text.
"""
NOT_EXPORTED = "The package returns objects of this class. The class itself is not exported."


def write(destination: Path) -> None:
    """Write the reference's pages into a new folder."""
    destination.mkdir()
    # Sphinx names an object by where it is told to find it. This holds only in the process that builds the site.
    for name, result in public.RESULTS.items():
        setattr(hs, name, result)
    for name in public.PUBLIC:
        (destination / f"{_file_name(name)}.rst").write_text(_page(name), encoding="utf-8")
    (destination / "index.rst").write_text(_index(), encoding="utf-8")


def with_links(markdown: str) -> str:
    """The text, with a link to the reference on each piece of inline code that opens with a public name."""

    def linked(code: re.Match[str]) -> str:
        if code["name"] not in public.PUBLIC:
            return code[0]
        return f"[{code[0]}](reference/{_file_name(code['name'])}.rst)"

    # The first alternative passes over what is a link already.
    return re.sub(r"\[[^\]]*\]\(|`(?P<name>\w*)[^`]*`", linked, markdown)


def _file_name(name: str) -> str:
    """Classes have a prefix, since `fit` and `Fit` would be one file on macOS and Windows."""
    return f"class-{name}" if inspect.isclass(public.PUBLIC[name]) else name


def _page(name: str) -> str:
    value = public.PUBLIC[name]
    lines = [name, "=" * len(name), "", ".. currentmodule:: hawkes_sym", ""]
    if name in public.RESULTS:
        lines += [NOT_EXPORTED, "", f".. autoclass:: {name}()", *_members(value)]
    elif not inspect.isclass(value):
        lines.append(f".. autofunction:: {name}")
    elif issubclass(value, BaseException):
        lines += [f"A kind of :class:`{value.__base__.__name__}`.", "", f".. autoexception:: {name}"]
    else:
        lines += [f".. autoclass:: {name}", *_members(value)]
    return "\n".join(lines) + "\n"


def _members(owner: type) -> list[str]:
    lines = []
    for name, member in public.members(owner).items():
        directive = "autoproperty" if public.is_property(member) else "automethod"
        lines += ["", f"   .. {directive}:: {name}"]
    return lines


def _index() -> str:
    lines = [INTRODUCTION]
    for title, names in GROUPS.items():
        lines += [title, "-" * len(title), "", ".. autosummary::", "   :nosignatures:", ""]
        lines += [f"   {name}" for name in names]
        lines += ["", ".. toctree::", "   :hidden:", ""]
        lines += [f"   {_file_name(name)}" for name in names]
        lines.append("")
    return "\n".join(lines)
