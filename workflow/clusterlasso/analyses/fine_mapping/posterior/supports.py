"""What one effect can fall on, its support: a feature, or a module of features that act together.

Each candidate is the centre of one support of each kind. A tight module is the centre with its most
correlated features. A loose one is a few drawn from a wider neighbourhood: without these, a
neighbourhood in which some features act would be taken for one in which all do.

Candidates are chosen by the response, so their nearest among themselves would add up to an effect
even in pure noise. Only a centre's nearest among all features count as its neighbours.

Numbers in brackets are the formulas of docs/model.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from clusterlasso.analyses.fine_mapping.posterior.priors import KINDS, Kind
from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.largest import largest_columns

_SAME_CORRELATION = 1e-5  # float32 products of the same two features differ by less
_LEAST_SQUARE = 1e-6  # members may cancel, and a square is divided by


class Supports(NamedTuple):
    """The support of kind k at centre c has the members `members[first_row[k]:end_row[k], c]`.

    Centres run along the last axis, so that loops over them vectorise. Tight kinds share their
    rows, from row 0. Each loose kind has further rows, which the sampler changes.
    """

    neighbours: np.ndarray  # ranks × centres: the nearest candidates, from the centre itself
    neighbour_signs: np.ndarray  # of their correlations with the centre
    members: np.ndarray  # rows × centres
    signs: np.ndarray  # rows × centres: s of (2)
    first_row: np.ndarray  # for each kind
    end_row: np.ndarray
    reach: np.ndarray  # kinds × centres: how many neighbours the members may come from
    prior: np.ndarray  # kinds × centres: ω̄ w f of (4) and (5). What is left out takes the rest of 1
    kind_shares: np.ndarray  # ω̄

    @classmethod
    def of(
        cls,
        correlations: np.ndarray,
        centre_priors: np.ndarray,
        nearest: np.ndarray,
        kinds: Sequence[Kind] = KINDS,
    ) -> "Supports":
        """`centre_priors` are w of (5). `nearest` (centres × WIDEST_REACH) has the centres' largest
        |r| with any features, in falling order from the 1 with themselves."""
        count = len(centre_priors)
        # A neighbourhood of most of the candidates would be a background.
        kinds = [kind for kind in kinds if kind.reach <= max(count / 2, 1)]
        sizes, reaches, shares = map(np.array, zip(*kinds, strict=True))
        shares = shares / shares.sum()

        strengths = np.abs(correlations) + np.eye(count, dtype=np.float32)  # the centre comes first
        ranked = largest_columns(strengths, reaches.max())
        neighbours = np.ascontiguousarray(ranked.T, np.uint32)
        negative = np.take_along_axis(correlations, ranked, axis=1).T < 0
        neighbour_signs = np.ascontiguousarray(np.where(negative, -1, 1), np.float32)

        tight = sizes == reaches
        end_row = np.where(tight, sizes, sizes[tight].max() + (sizes * ~tight).cumsum())
        # The loose rows get placeholders, until `draw_members` fills them.
        ranks = np.minimum(np.arange(end_row.max()), len(neighbours) - 1)

        among_candidates = np.take_along_axis(strengths, ranked, axis=1)
        true_neighbours = np.array(
            [_count_true_neighbours(among_candidates, nearest, reach) for reach in reaches]
        )
        all_are_candidates = comb(true_neighbours, sizes[:, None]) / comb(reaches, sizes)[:, None]
        return cls(
            neighbours=neighbours,
            neighbour_signs=neighbour_signs,
            members=neighbours[ranks],
            signs=neighbour_signs[ranks],
            first_row=end_row - sizes,
            end_row=end_row,
            reach=np.maximum(true_neighbours, sizes[:, None]),
            prior=(np.outer(shares, centre_priors) * all_are_candidates).astype(np.float32),
            kind_shares=shares,
        )

    def copy_for_chain(self) -> "Supports":
        """A chain changes the loose modules' members, and nothing else."""
        return self._replace(members=self.members.copy(), signs=self.signs.copy())

    def divide_among_members(self, values: np.ndarray) -> np.ndarray:
        """For each candidate, its even part of the values (tight kinds × centres) that hold it."""
        total = np.zeros(values.shape[1])
        for size, of_kind in zip(self.end_row, values, strict=False):
            total += np.bincount(self.neighbours[:size].ravel(), np.tile(of_kind / size, size))
        return total


def _count_true_neighbours(
    among_candidates: np.ndarray, among_all: np.ndarray, reach: int
) -> np.ndarray:
    """How many of each centre's `reach` nearest features are candidates, from their falling |r|."""
    weakest = among_all[:, reach - 1, None] - _SAME_CORRELATION
    return (among_candidates[:, :reach] >= weakest).sum(axis=1)


@inner
def is_loose(supports: Supports, kind: int) -> bool:
    return supports.first_row[kind] > 0


@inner
def draw_members(supports: Supports, kind: int, centre: int) -> None:
    """Draw a loose module's members from their prior: any of the neighbours, equally likely."""
    for row in range(supports.first_row[kind], supports.end_row[kind]):
        while not propose_member(supports, kind, centre, row, row):
            pass


@inner
def propose_member(supports: Supports, kind: int, centre: int, row: int, end_row: int) -> bool:
    """Put a random neighbour in this row, unless the module has it in a row before `end_row`."""
    rank = np.random.randint(0, supports.reach[kind, centre])
    for other_row in range(supports.first_row[kind], end_row):
        if supports.members[other_row, centre] == supports.neighbours[rank, centre]:
            return False
    supports.members[row, centre] = supports.neighbours[rank, centre]
    supports.signs[row, centre] = supports.neighbour_signs[rank, centre]
    return True


@inner
def quadratic_forms(
    supports: Supports, gram: np.ndarray, kind: int, start: int, end: int, out: np.ndarray
) -> None:
    """out[kind, start:end] = sᵀ gram s. That is v of (2) for the correlations, and q of (9) for
    the Gram matrix of a background."""
    members, signs = supports.members, supports.signs
    first_row, end_row = supports.first_row[kind], supports.end_row[kind]
    for centre in range(start, end):
        total = 0.0
        for row in range(first_row, end_row):
            member, with_earlier = members[row, centre], 0.0
            for earlier in range(first_row, row):
                with_earlier += signs[earlier, centre] * gram[member, members[earlier, centre]]
            total += 2 * signs[row, centre] * with_earlier + gram[member, member]
        out[kind, centre] = max(total, _LEAST_SQUARE)


@inner
def signed_sums(supports: Supports, values: np.ndarray, out: np.ndarray) -> None:
    """out = sᵀ values, for every support. That is t of (9) for the products with the residual."""
    members, signs, count = supports.members, supports.signs, values.size
    for kind in range(len(out)):
        sums, first_row, end_row = out[kind], supports.first_row[kind], supports.end_row[kind]
        if kind and not is_loose(supports, kind):  # a tight module extends the one before
            first_row, smaller = supports.end_row[kind - 1], out[kind - 1]
            for c in range(count):
                sums[c] = smaller[c]
        else:
            sums[:] = 0
        for row in range(first_row, end_row, 2):  # two at a time halves the stores
            next_row = min(row + 1, end_row - 1)
            paired = np.float32(next_row - row)  # 0 for an odd last row
            one, two = members[row], members[next_row]
            sign_one, sign_two = signs[row], signs[next_row]
            for c in range(count):
                sums[c] += sign_one[c] * values[one[c]] + paired * sign_two[c] * values[two[c]]
