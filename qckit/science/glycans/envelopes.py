"""The isotope envelopes in mass spectra, whatever they belong to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qckit.model.spectrum import Floats
from qckit.science.arrays import Flags, Ints
from qckit.science.glycans.masses import Label, typical_pattern
from qckit.science.isotopes import CARBON_13_STEP_DA, PROTON_DA

ISOTOPES = 7
"""Peaks of an envelope that are followed, from the monoisotopic one."""
MOST_MASS_DA = 6_500
"""Above this, a glycan's monoisotopic peak is too small to be sure of."""
ENVELOPE = np.dtype([("scan", "i4"), ("charge", "i1"), ("mass_da", "f8"), ("heights", "f8", ISOTOPES + 1)])
"""`heights` begins one isotope step below the monoisotopic peak."""
Envelopes = NDArray[np.void]

_MASS_STEP_DA = 50
_CROWDED_PEAKS = 1_000
_LEAST_NOISES = 3
_START_SHARE = 0.25
"""An envelope starts at a peak whose neighbour one step below has less than this share of its height."""
_LEAST_SHARES = (0.3, 0.2)
"""Of the height that is expected of the second and the third peak."""
_MOST_REACH_STEPS = 0.2
_NO_PEAK = -1


def noise_level(intensity: Floats) -> float:
    """In a crowded spectrum most peaks are noise, and would make envelopes by chance. A sparse one was thresholded."""
    return float(np.median(intensity)) if len(intensity) >= _CROWDED_PEAKS else 0.0


def expected_pattern(mass_da: float, label: Label) -> Floats:
    return typical_pattern(round(mass_da / _MASS_STEP_DA) * _MASS_STEP_DA, label, ISOTOPES + 1)


class Centroids(NamedTuple):
    """One spectrum, in the order of its m/z."""

    mz: Floats
    intensity: Floats
    polarity: int
    noise: float


class _Peaks:
    """The peaks of several spectra in one row. The last place has no height and stands for `_NO_PEAK`."""

    def __init__(self, spectra: Sequence[Centroids], tolerance: float) -> None:
        self._tolerance = tolerance
        counts = [*(len(own.mz) for own in spectra), 1]
        self.scan = np.repeat(np.arange(len(counts)), counts)
        self.polarity = np.repeat([*(own.polarity for own in spectra), 0], counts)
        self.mz = np.concatenate([*(own.mz for own in spectra), [0.0]])
        self.heights = np.concatenate([*(own.intensity for own in spectra), [0.0]])
        self.is_tall = self.heights > _LEAST_NOISES * np.repeat([*(own.noise for own in spectra), 0.0], counts)
        self.mz_to_next_tall = self._mz_to_next(self.is_tall)
        self._last_places = np.cumsum(counts) - 1
        # numpy orders complex numbers by their real part first, so one search serves all the spectra.
        self._order = self.scan + 1j * self.mz

    def mass_da(self, places: Ints, charge: int) -> Floats:
        return charge * (self.mz[places] - self.polarity[places] * PROTON_DA)

    def neighbours(self, places: Ints, step: float) -> Ints:
        """For each of these peaks, return the taller of the two around its m/z + step that are near enough."""
        scan = self.scan[places]
        mz = self.mz[places]
        wanted = mz + step
        reach = np.minimum(mz * self._tolerance, _MOST_REACH_STEPS * abs(step))

        def if_near(others: Ints) -> Ints:
            return np.where((np.abs(self.mz[others] - wanted) <= reach) & (self.scan[others] == scan), others, _NO_PEAK)

        after = np.minimum(self._order.searchsorted(scan + 1j * wanted), self._last_places[scan])
        left = if_near(after - 1)
        right = if_near(after)
        return np.where(self.heights[left] > self.heights[right], left, right)

    def are_starts(self, places: Ints, step: float) -> Flags:
        """Return whether each peak is so much taller than the one a step below that an envelope starts there."""
        return self.heights[self.neighbours(places, -step)] < _START_SHARE * self.heights[places]

    def _mz_to_next(self, is_wanted: Flags) -> Floats:
        """Return how far above each peak the next wanted one of its spectrum lies; 0 if it is wanted itself."""
        last = len(is_wanted) - 1
        following = np.minimum.accumulate(np.where(is_wanted, np.arange(len(is_wanted)), last)[::-1])[::-1]
        return np.where(self.scan[following] == self.scan, self.mz[following] - self.mz, np.inf)


class EnvelopeFinder:
    def __init__(self, label: Label, most_charge: int, tolerance_ppm: float, lightest_da: float) -> None:
        self._charges = range(most_charge, 0, -1)
        self._tolerance = tolerance_ppm * 1e-6
        self._lightest_da = lightest_da
        patterns = np.array([expected_pattern(mass, label) for mass in range(0, MOST_MASS_DA + 1, _MASS_STEP_DA)])
        self._least_ratios = patterns[:, 1:3] / patterns[:, :1] * _LEAST_SHARES

    def find(self, spectra: Sequence[Centroids]) -> list[Envelopes]:
        """Return the envelopes of each spectrum. Many spectra at once are searched much faster than one by one.

        High charges go first, since every other peak of a 2+ envelope looks like a 1+. Mere pairs of peaks go last.
        """
        peaks = _Peaks(spectra, self._tolerance)
        chains = {charge: self._chains(peaks, charge) for charge in self._charges}
        is_free = np.ones(len(peaks.mz), bool)
        is_free[_NO_PEAK] = False
        found = np.concatenate(
            [
                self._take(peaks, is_free, chains[charge], charge, least_peaks)
                for least_peaks in (3, 2)
                for charge in self._charges
            ]
        )
        found = found[np.argsort(found["scan"], kind="stable")]
        return np.split(found, np.searchsorted(found["scan"], range(1, len(spectra))))

    def _chains(self, peaks: _Peaks, charge: int) -> Ints:
        """Return a row for each possible envelope: the place of the peak below its start, and those of its isotopes."""
        step = CARBON_13_STEP_DA / charge
        firsts = self._firsts(peaks, charge)
        chains = np.full((len(firsts), ISOTOPES + 1), _NO_PEAK)
        chains[:, 0] = peaks.neighbours(firsts, -step)
        chains[:, 1] = firsts
        rows = np.arange(len(firsts))
        for column in range(2, ISOTOPES + 1):
            following = peaks.neighbours(chains[rows, column - 1], step)
            goes_on = following != _NO_PEAK
            goes_on[goes_on] = ~peaks.are_starts(following[goes_on], step)
            rows = rows[goes_on]
            chains[rows, column] = following[goes_on]
        return chains

    def _firsts(self, peaks: _Peaks, charge: int) -> Ints:
        """Return the peaks at which an envelope may start. Its first or second peak must stand out of the noise."""
        step = CARBON_13_STEP_DA / charge
        places = np.flatnonzero(peaks.mz_to_next_tall[:-1] <= (1 + 2 * _MOST_REACH_STEPS) * step)
        mass_da = peaks.mass_da(places, charge)
        places = places[(mass_da >= self._lightest_da - 1) & (mass_da <= MOST_MASS_DA)]
        seconds = peaks.neighbours(places, step)
        places = places[(seconds != _NO_PEAK) & (peaks.is_tall[places] | peaks.is_tall[seconds])]
        return places[peaks.are_starts(places, step)]

    def _take(self, peaks: _Peaks, is_free: Flags, chains: Ints, charge: int, least_peaks: int) -> Envelopes:
        """Return the envelopes that the free peaks make, and mark their peaks as taken."""
        chains = chains[is_free[chains[:, 1]]]
        is_unbroken = np.logical_and.accumulate(is_free[chains[:, 1:]], axis=1)
        chains[:, 1:][~is_unbroken] = _NO_PEAK
        mass_da = peaks.mass_da(chains[:, 1], charge)
        least_heights = self._least_ratios[np.rint(mass_da / _MASS_STEP_DA).astype(int)] * peaks.heights[chains[:, 1:2]]
        is_enough = peaks.heights[chains[:, 2:4]] >= least_heights
        is_envelope = is_enough[:, : least_peaks - 1].all(axis=1)
        chains = chains[is_envelope]
        envelopes = np.empty(len(chains), ENVELOPE)
        envelopes["scan"] = peaks.scan[chains[:, 1]]
        envelopes["charge"] = peaks.polarity[chains[:, 1]] * charge
        envelopes["mass_da"] = mass_da[is_envelope]
        envelopes["heights"] = peaks.heights[chains] * is_free[chains]
        is_free[chains[:, 1:]] = False
        return envelopes
