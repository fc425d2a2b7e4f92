"""What the warnings and errors of fits share."""

from __future__ import annotations

from collections.abc import Collection

#: The likelihood refuses binned counts and unobserved marks, so the advice states its condition.
USE_LIKELIHOOD = 'for exact times, use method="likelihood"'
#: Below this p-value a result warns that the data reject the model.
REJECTED = 1e-4
#: The most names that a warning lists.
_MOST_LISTED = 8


def listed_names(names: Collection[str]) -> str:
    text = ", ".join(sorted(names)[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        text += f" and {len(names) - _MOST_LISTED} more"
    return text
