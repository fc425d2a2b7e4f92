"""The covariance of the estimates, as the inverse of the observed information.

Each group of amplitudes meets the other groups only through the parameters that are no amplitudes. So the covariance
is that of each group with those held still, plus what their own covariance adds as the amplitudes follow them. The
whole matrix is never needed for the errors.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hawkes_sym.inference.likelihood.groups import GroupMaximum, Slopes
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
    """What is left of an information matrix once the amplitudes are solved for.

    With A among a group's amplitudes, B between those and the other parameters, and C among the others, the
    amplitudes follow the others by -A^-1 B. The information on the others is the sum of C - B' A^-1 B over the groups.
    """

    information: np.ndarray
    #: A row for each parameter, and a column for each of the others.
    following: np.ndarray


class _Groups:
    """The groups' matrices, with the places of their rows among all the `names` and among the `others`."""

    def __init__(self, groups: Sequence[GroupMaximum], names: list[str], others: list[str]) -> None:
        self.groups, self.names, self.others = groups, names, others
        self.positions = {name: k for k, name in enumerate(names)}
        self.slopes = [group.of_events or Slopes.zeros(len(group.names) + len(group.varied)) for group in groups]
        #: For each group, A^-1 as far as it exists, and the amplitudes for which it does not.
        self.blocks: list[CovarianceBlock] = []
        self.lost: set[str] = set()
        #: The information on each parameter by itself.
        self.diagonal = np.zeros(len(names))
        for group, slopes in zip(groups, self.slopes):
            among_amplitudes = slopes.score_products[: len(group.names), : len(group.names)]
            diagonal = np.diag(among_amplitudes)
            seen, unseen = _seen_and_unseen(among_amplitudes, diagonal)
            self.blocks.append(CovarianceBlock(group.names, _inverse_along(among_amplitudes, seen)))
            self.lost.update(itertools.compress(group.names, _has_share(unseen, diagonal)))
            self.diagonal[self.rows(group.names + group.varied)] += np.diag(slopes.score_products)

    def rows(self, names: list[str]) -> np.ndarray:
        return np.array([self.positions[name] for name in names], int)

    def eliminated(self, matrices: Iterable[np.ndarray]) -> _Eliminated:
        """From one matrix for each group."""
        size = len(self.others)
        information, following = np.zeros((size, size)), np.zeros((len(self.names), size))
        following[self.rows(self.others), np.arange(size)] = 1
        for group, block, matrix in zip(self.groups, self.blocks, matrices):
            count = len(group.names)
            columns = np.array([self.others.index(name) for name in group.varied], int)
            between = matrix[:count, count:]
            followed = -block.covariance @ between
            following[np.ix_(self.rows(group.names), columns)] = followed
            information[np.ix_(columns, columns)] += matrix[count:, count:] + between.T @ followed
        return _Eliminated(information, following)


def covariances(
    groups: Sequence[GroupMaximum], names: list[str], free: list[str], held: CovarianceBlock, has_kinks: bool
) -> Covariances:
    """For all the `names`. The `free` ones were fitted beside the amplitudes, given the `held` ones."""
    found = _Groups(groups, names, free + held.names)
    count = len(free)

    # The products of scores are exactly singular along a direction that changes no rate, so they tell which those are.
    by_scores = found.eliminated(slopes.score_products for slopes in found.slopes)
    seen, unseen = _seen_and_unseen(by_scores.information[:count, :count], found.diagonal[found.rows(free)])
    is_lost = _has_share(by_scores.following[:, :count] @ unseen, found.diagonal)
    lost = found.lost.union(itertools.compress(names, is_lost))

    # On a boundary the observed information need not be positive. Then the products of scores stand in for it.
    observed = found.eliminated(slopes.information for slopes in found.slopes)
    is_positive = (np.linalg.eigvalsh(seen.T @ observed.information[:count, :count] @ seen) > 0).all()
    information, following = observed if is_positive and not has_kinks else by_scores

    # The free parameters have their own errors, and also follow the errors of the held ones.
    inverse = _inverse_along(information[:count, :count], seen)
    following_held = np.vstack([-inverse @ information[:count, count:], np.eye(len(held.names))])
    shared = following_held @ held.covariance @ following_held.T
    shared[:count, :count] += inverse
    return Covariances(names, found.blocks, following, shared, frozenset(lost), {})
