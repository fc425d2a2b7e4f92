"""Exceptions and warnings, and the few checks that every layer needs."""

from __future__ import annotations

import difflib
import importlib
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType


class HawkesError(ValueError):
    """Bad input. The message names the argument, its value and the remedy."""


class UnstableModelError(HawkesError):
    """The quantity needs a stationary process, and the model has none."""


class NoClosedFormError(HawkesError):
    """The quantity has no closed form for this model; it can still be evaluated."""


class TooLargeError(HawkesError):
    """The work asked for is past a stated limit."""


class InhibitionWarning(UserWarning):
    """A kernel is negative somewhere, so results hold for the linear approximation only."""


class AccuracyWarning(UserWarning):
    """A number may be less accurate than asked; the message estimates its error."""


_silenced: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


@contextmanager
def without_warning(category: type[Warning]) -> Iterator[None]:
    """For values that the user never gave. Unlike a warnings filter, it leaves other threads alone."""
    token = _silenced.set((*_silenced.get(), category))
    try:
        yield
    finally:
        _silenced.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside this package."""
    if category in _silenced.get():
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("hawkes_sym", "functools", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def brief(value: object) -> str:
    """A value's repr, cut to fit in a one-line message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 70 else text[:67] + "..."


def suggest(word: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest known one, and the choices."""
    choices = [str(name) for name in known]
    if not choices:
        return "there are none to choose from"
    listed = ", ".join(choices[:12]) + (", ..." if len(choices) > 12 else "")
    near = difflib.get_close_matches(str(word), choices[:5000], n=1)
    return (f"did you mean {near[0]!r}? The choices are " if near else "the choices are ") + listed


def require_choice(argument: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, str | int) or value not in choices:
        raise HawkesError(f"{argument}={brief(value)} is not known; {suggest(value, choices)}")


def require_integer(argument: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise HawkesError(f"{argument}={brief(value)} is not allowed; give a whole number, {least} or more")
    return int(value)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise ImportError(
            f'this needs {package}: run pip install "hawkes_sym[{extra}]", or pip install {package}'
        ) from error
