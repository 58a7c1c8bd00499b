"""Onset and midpoint of a transition: a logistic step on a sloping line."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, fdtri

from qckit.model.spectrum import Floats

LEAST_STEPS = 7
_NOT_WHOLE = "the series does not cover a whole transition, with two steps before and two after it"
_PARAMETERS = 5
_TANGENT = 2.0
"""The tangent at the midpoint meets the lines before and after the step this many widths away."""
_LARGEST_MISFIT = 0.05
_STEEP_END = 0.25
"""Of the whole change, in the first or last tenth of the steps. A drift that only bends has less."""


@dataclass(frozen=True, eq=False)
class Transition:
    midpoint: float
    midpoint_uncertainty: float
    onset: float
    onset_uncertainty: float
    fitted: Floats


def main_component(spectra: Floats) -> Floats:
    """The course of the first principal component, turned so that it ends higher than it begins."""
    scores, sizes, _ = np.linalg.svd(spectra - spectra.mean(axis=0), full_matrices=False)
    course = scores[:, 0] * sizes[0]
    return course if course[-1] >= course[0] else -course


def is_cut_off(steps: Floats, course: Floats, transition: Transition | str) -> bool:
    """Return whether the series begins or ends within a transition."""
    if transition != _NOT_WHOLE:
        return False
    changes = np.diff(np.interp(steps[0] + np.ptp(steps) * np.array([0, 0.1, 0.9, 1]), steps, course))
    return bool(np.abs(changes[[0, -1]]).max() > _STEEP_END * np.ptp(course))


def fit_transition(steps: Floats, course: Floats) -> Transition | str:
    """The transition, or why the series does not show one."""
    from scipy.optimize import least_squares

    if len(steps) < LEAST_STEPS:
        return f"{len(steps)} steps are too few to fit a transition; it takes {LEAST_STEPS}"
    none = "the series shows no transition beyond a steady drift"
    if not np.ptp(course):
        return none
    span = steps[-1] - steps[0]
    t, y = (steps - steps[0]) / span, (course - course.min()) / np.ptp(course)

    def design(shape: Floats) -> Floats:
        return np.stack([np.ones_like(t), t, expit((t - shape[0]) / shape[1])], axis=1)

    def misfit(shape: Floats) -> Floats:
        columns = design(shape)
        return y - columns @ np.linalg.lstsq(columns, y)[0]

    starts = [np.array([m, w]) for m in np.linspace(0.04, 0.96, 24) for w in (0.01, 0.03, 0.06, 0.12)]
    start = min(starts, key=lambda shape: float(np.sum(misfit(shape) ** 2)))
    shape = least_squares(misfit, start, bounds=([-0.5, 1e-4], [1.5, 1]), xtol=1e-12, ftol=1e-12, gtol=1e-14).x
    (midpoint, width), residual, freedom = shape, misfit(shape), len(t) - _PARAMETERS
    height, variance = np.linalg.lstsq(design(shape), y)[0][2], float(residual @ residual) / freedom
    straight = y - np.polyval(np.polyfit(t, y, 1), t)
    if straight @ straight - residual @ residual <= max(3 * variance * fdtri(3, freedom, 0.99), 1e-10):
        return none
    place = (t - midpoint) / width
    if min(np.sum(place < -_TANGENT), np.sum(place > _TANGENT)) < 2:
        return _NOT_WHOLE
    if np.sum(np.abs(place) < 1.5 * _TANGENT) < 2:
        return "the change is too sudden for the steps to trace it"
    if np.sqrt(variance) > _LARGEST_MISFIT * abs(height):
        return "the series does not follow a single transition, or is too noisy"
    slope = -height * expit(place) * expit(-place) / width
    jacobian = np.column_stack([design(shape), slope, slope * place])
    covariance = variance * np.linalg.pinv(jacobian.T @ jacobian)[3:, 3:]
    to_onset = np.array([1, -_TANGENT])
    return Transition(
        float(steps[0] + span * midpoint),
        float(span * np.sqrt(covariance[0, 0])),
        float(steps[0] + span * (to_onset @ shape)),
        float(span * np.sqrt(max(to_onset @ covariance @ to_onset, 0))),
        course - residual * np.ptp(course),
    )
