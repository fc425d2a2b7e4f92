"""The covariance of the estimates, as the inverse of the observed information.

Each group of amplitudes meets the other groups only through the parameters that are no amplitudes. So the covariance
is that of each group with those held still, plus what their own covariance adds as the amplitudes follow them. The
whole matrix is never needed for the errors.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hawkes_sym.inference.likelihood.profile import GroupMaximum, Slopes
from hawkes_sym.memory import require_memory

#: The data do not see a direction whose information is below this share of what its parameters have one by one.
_LEAST_INFORMATION = 1e-11
#: A parameter is not identified if more than this share of such a direction is its own.
_UNSEEN_SHARE = 1e-3


class CovarianceBlock(NamedTuple):
    """The covariance of some parameters."""

    names: list[str]
    covariance: np.ndarray


@dataclass(frozen=True)
class Covariances:
    """A matrix that is ``following @ shared @ following.T`` plus some blocks. Its rows are the `names`."""

    names: list[str]
    blocks: Sequence[CovarianceBlock]
    following: np.ndarray
    shared: np.ndarray
    #: The parameters that are not identified.
    lost: frozenset[str]
    #: Variances from elsewhere, for parameters whose covariances are not known.
    apart: Mapping[str, float]

    def variances(self) -> dict[str, float]:
        found = dict(zip(self.names, np.einsum("pq,pq->p", self.following @ self.shared, self.following).tolist()))
        for names, covariance in self.blocks:
            for name, variance in zip(names, np.diag(covariance)):
                found[name] += variance
        return found | dict(self.apart) | dict.fromkeys(self.lost, np.inf)

    def matrix(self) -> np.ndarray:
        require_memory(8 * len(self.names) ** 2, "the covariance matrix", "use stderr")
        positions = {name: k for k, name in enumerate(self.names)}
        matrix = self.following @ self.shared @ self.following.T
        for names, covariance in self.blocks:
            rows = [positions[name] for name in names]
            matrix[np.ix_(rows, rows)] += covariance
        unknown = [positions[name] for name in (*self.lost, *self.apart)]
        matrix[unknown] = matrix[:, unknown] = np.nan
        np.fill_diagonal(matrix, list(self.variances().values()))
        return matrix


def _seen_and_unseen(matrix: np.ndarray, diagonal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Columns that span the directions in which a matrix is positive, and those in which it is 0 beside a diagonal."""
    sizes = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    values, directions = np.linalg.eigh(matrix / sizes / sizes[:, None])
    is_seen = values > _LEAST_INFORMATION
    return directions[:, is_seen] / sizes[:, None], directions[:, ~is_seen] / sizes[:, None]


def _inverse_along(matrix: np.ndarray, seen: np.ndarray) -> np.ndarray:
    return seen @ np.linalg.solve(seen.T @ matrix @ seen, seen.T)


def _has_share(directions: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """For each parameter, whether it has a real share in some of these directions."""
    return np.linalg.norm(directions, axis=1) * np.sqrt(np.where(diagonal > 0, diagonal, 1)) > _UNSEEN_SHARE


class _Eliminated(NamedTuple):
    """What is left of a matrix of all the parameters once the amplitudes are solved for."""

    #: The information on the others.
    information: np.ndarray
    #: How each parameter follows each of the others.
    following: np.ndarray


def covariances(
    groups: Sequence[GroupMaximum],
    names: list[str],
    free: list[str],
    held: CovarianceBlock,
    has_kinks: bool,
) -> Covariances:
    """For all the `names`. The `free` ones were fitted beside the amplitudes, given the `held` ones."""
    others = free + held.names
    positions = {name: k for k, name in enumerate(names)}
    blocks, lost = [], set()
    diagonal = np.zeros(len(names))
    slopes = [group.of_events or Slopes.zeros(len(group.names) + len(group.varied)) for group in groups]
    for group, of_events in zip(groups, slopes):
        count = len(group.names)
        own = of_events.score_products[:count, :count]
        seen, unseen = _seen_and_unseen(own, np.diag(own))
        blocks.append(CovarianceBlock(group.names, _inverse_along(own, seen)))
        lost |= {name for name, has_share in zip(group.names, _has_share(unseen, np.diag(own))) if has_share}
        diagonal[[positions[name] for name in group.names + group.varied]] += np.diag(of_events.score_products)

    def eliminated(matrices: list[np.ndarray]) -> _Eliminated:
        found = _Eliminated(np.zeros((len(others), len(others))), np.zeros((len(names), len(others))))
        found.following[[positions[name] for name in others], range(len(others))] = 1
        for group, block, matrix in zip(groups, blocks, matrices):
            count, columns = len(group.names), [others.index(name) for name in group.varied]
            followed = -block.covariance @ matrix[:count, count:]
            found.following[np.ix_([positions[name] for name in group.names], columns)] = followed
            found.information[np.ix_(columns, columns)] += matrix[count:, count:] + matrix[count:, :count] @ followed
        return found

    # The products of scores are exactly singular along a direction that changes no rate, so they tell which those are.
    fitted = slice(len(free))
    chosen = by_scores = eliminated([own.score_products for own in slopes])
    seen, unseen = _seen_and_unseen(by_scores.information[fitted, fitted], diagonal[[positions[x] for x in free]])
    lost |= {name for name, own in zip(names, _has_share(by_scores.following[:, fitted] @ unseen, diagonal)) if own}
    # On a boundary the observed information need not be positive. Then the products of scores stand in for it.
    observed = eliminated([own.information for own in slopes])
    if not has_kinks and (np.linalg.eigvalsh(seen.T @ observed.information[fitted, fitted] @ seen) > 0).all():
        chosen = observed

    inverse = _inverse_along(chosen.information[fitted, fitted], seen)
    after_held = np.vstack([-inverse @ chosen.information[fitted, len(free) :], np.eye(len(held.names))])
    shared = after_held @ held.covariance @ after_held.T
    shared[fitted, fitted] += inverse
    return Covariances(names, blocks, chosen.following, shared, frozenset(lost), {})
