"""From the points of an LC-MS scan to its peaks."""

import numpy as np

from qckit.model.spectrum import Floats

_PROFILE_SPACING = 2e-5
_MOST_PROFILE_STEP = 0.11
"""Points further apart in m/z belong to different peaks."""
_SAME_PEAK = 1e-5
"""Centroids closer than this share of their m/z are one peak."""


def centroids(mz: Floats, intensity: Floats, centroided: bool | None) -> tuple[Floats, Floats]:
    """Profile spectra are reduced to their apexes. Some say they are centroided, but the zeros between peaks tell."""
    positive = intensity > 0
    may_be_profile = len(mz) >= 3 and (not centroided or np.count_nonzero(positive) / len(mz) < 0.8)
    if not may_be_profile or (centroided is not False and np.median(np.diff(mz) / mz[1:]) > _PROFILE_SPACING):
        return _merged(mz[positive], intensity[positive])
    return apexes(mz, intensity)


def apexes(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Of a profile spectrum: each maximum, placed by the Gaussian through it and its two neighbours."""
    gaps, padded = np.diff(mz, prepend=-np.inf, append=np.inf), np.pad(np.maximum(intensity, 0), 1)
    joined = gaps < _MOST_PROFILE_STEP
    before, after = np.where(joined[:-1], padded[:-2], 0), np.where(joined[1:], padded[2:], 0)
    tops = np.flatnonzero((intensity > before) & (intensity >= after))
    # The logarithm of a Gaussian is a parabola, and three points fix its vertex.
    with np.errstate(all="ignore"):
        below, above = gaps[tops], gaps[tops + 1]
        rise, fall = (np.log(intensity[tops] / side[tops]) for side in (before, after))
        offset = (rise * above**2 - fall * below**2) / (2 * (rise * above + fall * below))
    return mz[tops] + np.where(np.isfinite(offset), offset, 0), intensity[tops]


def _merged(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """An envelope takes one peak at each isotope step, so the other half of a split centroid would be lost."""
    is_apart = mz[1:] - mz[:-1] > _SAME_PEAK * mz[1:]
    if is_apart.all():
        return mz, intensity
    firsts = np.concatenate([[0], np.flatnonzero(is_apart) + 1])
    sums = np.add.reduceat(intensity, firsts)
    return np.add.reduceat(mz * intensity, firsts) / sums, sums
