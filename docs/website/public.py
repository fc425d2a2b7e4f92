"""The objects that users meet: the names of `hawkes_sym`, the classes of results, and their members.

The reference shows these, and tests/test_docstrings.py checks their docstrings.
"""

import dataclasses
import dis
import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import hawkes_sym as hs
from hawkes_sym.codegen.functions import Function


def _returned_by(function: Callable[..., object]) -> type:
    function = inspect.unwrap(function)
    return function.__globals__[function.__annotations__["return"]]


#: The names of `import hawkes_sym as hs`.
EXPORTED: dict[str, Any] = {name: getattr(hs, name) for name in hs.__all__}

#: The classes that users receive and never construct. They are not exported.
RESULTS: dict[str, type] = {
    result.__name__: result
    for result in (
        _returned_by(hs.simulate),
        _returned_by(hs.fit),
        _returned_by(hs.residuals),
        _returned_by(hs.estimate_cumulant),
        _returned_by(hs.verify),
        _returned_by(hs.motif_expansion),
        Function,
        hs.Count.__base__,
    )
}

PUBLIC = EXPORTED | RESULTS


def members(owner: type) -> dict[str, Any]:
    """The methods and properties of a class, without those that it inherits from another public class."""
    found = {}
    for base in owner.__mro__:
        is_documented_elsewhere = base is not owner and base in PUBLIC.values()
        if is_documented_elsewhere or not base.__module__.startswith("hawkes_sym"):
            break
        for name, member in vars(base).items():
            if name.startswith("_") and name != "__call__":
                continue
            if isinstance(member, classmethod | staticmethod):
                found.setdefault(name, getattr(owner, name))
            elif inspect.isfunction(member) or is_property(member):
                found.setdefault(name, member)
    return found


def is_property(member: object) -> bool:
    return isinstance(member, property | cached_property)


def fields(owner: type) -> list[str]:
    """The names of a class's public attributes that hold plain data."""
    if dataclasses.is_dataclass(owner):
        names = [field.name for field in dataclasses.fields(owner)]
    else:
        names = [*inspect.get_annotations(owner), *_assigned_in_constructor(owner)]
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def _assigned_in_constructor(owner: type) -> list[str]:
    if not inspect.isfunction(constructor := vars(owner).get("__init__")):
        return []
    return [step.argval for step in dis.get_instructions(constructor) if step.opname == "STORE_ATTR"]
