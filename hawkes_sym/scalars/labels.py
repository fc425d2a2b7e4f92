"""Labels and masks on users' arrays, which must be honoured or refused, never dropped."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hawkes_sym.errors import HawkesError, brief, suggest


def require_unmasked(value: Any, what: str) -> None:
    rows = value if isinstance(value, list | tuple) and len(value) < 10_000 else [value]
    if any(isinstance(row, np.ma.MaskedArray) and np.ma.is_masked(row) for row in rows):
        raise HawkesError(f"{what} has masked entries; fill them in with .filled(...), or leave them out")


def has_labels(value: Any) -> bool:
    """Whether a value is a dict, or a pandas series whose index is more than a count."""
    if isinstance(value, Mapping):
        return True
    return hasattr(value, "keys") and getattr(value, "ndim", 0) == 1 and not is_count(value.keys())


def is_count(labels: Sequence[Hashable]) -> bool:
    return list(labels) == list(range(len(labels)))


def match_labels(labels: Sequence[Hashable], names: Sequence[Hashable], what: str) -> list[int]:
    """The position among the labels of each name. If they differ only in case or in type, that is forgiven."""
    for key in (lambda name: name, str, lambda name: str(name).casefold()):
        positions = {key(label): k for k, label in enumerate(labels)}
        if len(positions) == len(labels) == len(names) and set(positions) == set(map(key, names)):
            return [positions[key(name)] for name in names]
    if (odd := next((label for label in labels if key(label) not in set(map(key, names))), None)) is not None:
        raise HawkesError(f"{what} has the label {brief(odd)}, which is not one of the names; {suggest(odd, names)}")
    raise HawkesError(f"{what} has the labels {brief(list(labels))}; give each of {brief(list(names))} once")


def equal_rows(keys: np.ndarray) -> Iterator[tuple[tuple[Any, ...], np.ndarray]]:
    """Each distinct row of `keys`, with the positions where it stands."""
    order = np.lexsort(keys.T) if keys.shape[1] else np.arange(len(keys))
    starts = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    for members in np.split(order, starts) if len(keys) else ():
        yield tuple(keys[members[0]].tolist()), members
