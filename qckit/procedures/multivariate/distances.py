"""How far each lot lies from the reference lots in all attributes at once, and what drives that."""

from dataclasses import dataclass

import numpy as np

from qckit.model.spectrum import Floats
from qckit.model.wording import listed
from qckit.procedures.multivariate.matrix import Matrix, Settings
from qckit.science.arrays import Flags
from qckit.science.statistics.multivariate import Components, ResidualLimits, fit_components, residual_limits

_MOST_DRIVERS = 3


@dataclass(frozen=True)
class Distances:
    """Of every lot of a matrix, at one end of ranges."""

    names: list[str]
    """The attributes in which the reference lots vary. They are the columns of the arrays here."""
    components: Components
    limit: float
    residual_limits: ResidualLimits | None
    """Only where components were dropped."""
    t2: Floats
    q: Floats
    scores: Floats
    parts: Floats
    """How much of each lot's squared distance each attribute alone explains."""
    distances_sd: Floats
    outside: Flags
    unseen: dict[int, str]
    """By a lot's row, how it differs from the reference lots in a way that no distance measures."""

    def limit_missed(self, row: int) -> str:
        """Name the first limit that a lot outside misses: T², Q or that of one attribute."""
        if self.t2[row] > self.limit or not self.residual_limits:
            return "T²"
        return "Q" if self.q[row] > self.residual_limits.q else "one attribute"

    def drivers(self, row: int) -> str:
        """Name the attributes with the largest parts, each with its own distance from the reference mean."""
        parts = self.parts[row]
        largest = [n for n in np.argsort(-parts)[:_MOST_DRIVERS] if parts[n] >= 0.5 * parts.max()]
        return listed(f"{self.names[n]} ({self.distances_sd[row, n]:+.1f} SD)" for n in largest)


def measure(matrix: Matrix, results: Floats, reference: Flags, settings: Settings) -> Distances | None:
    """Return the distances from the lots marked `reference`, or None where those vary in nothing."""
    numbers = matrix.transformed(results)
    varies = np.ptp(numbers[reference], axis=0) > 1e-12 * np.abs(numbers[reference]).max(axis=0)
    if not varies.any():
        return None
    lots = numbers[:, varies]
    components = fit_components(lots[reference], min(settings.components or 0, int(reference.sum()) - 2) or None)
    t2 = components.t2(lots)
    limit = components.t2_limit(settings.confidence)
    outside = t2 > limit
    guards = None
    # The log ratios of one whole sum to zero, so each whole has one direction in which no lot can differ.
    if components.used < varies.sum() - sum(varies[list(whole)].all() for whole in matrix.wholes):
        guards = residual_limits(lots[reference], components, settings.confidence)
        outside |= guards.exceeded_by(components, lots)
    return Distances(
        names=[subject.name for subject, own in zip(matrix.subjects, varies, strict=True) if own],
        components=components,
        limit=limit,
        residual_limits=guards,
        t2=t2,
        q=components.q(lots),
        scores=components.scores(lots, 2),
        parts=components.contributions(lots),
        distances_sd=components.scaled(lots),
        outside=outside,
        unseen=_unseen(matrix, results, numbers, varies, reference),
    )


def _unseen(matrix: Matrix, results: Floats, numbers: Floats, varies: Flags, reference: Flags) -> dict[int, str]:
    rows = np.flatnonzero(matrix.has_other_total(results, reference))
    unseen = dict.fromkeys(rows.tolist(), "its shares have another total")
    for column in np.flatnonzero(~varies).tolist():
        differs = ~np.isclose(numbers[:, column], numbers[reference, column][0], rtol=1e-9, atol=1e-12)
        why = f"it differs in {matrix.subjects[column].name}, in which the reference lots do not vary"
        unseen |= dict.fromkeys(np.flatnonzero(differs).tolist(), why)
    return unseen
