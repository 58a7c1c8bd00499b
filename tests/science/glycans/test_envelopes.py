import numpy as np
from pytest import approx

from qckit.science.glycans.envelopes import Centroids, EnvelopeFinder

FINDER = EnvelopeFinder("free", 3, 15, 900)
# H3N4F1, 1462.5444 Da, with two protons.
MZ = np.array([732.2795, 732.7812, 733.2828])
HEIGHTS = np.array([100.0, 66.0, 29.0])


def spectrum(peaks, noise=0.0, polarity=1):
    return Centroids(MZ[peaks], HEIGHTS[peaks], polarity, noise)


def test_spectra_that_are_searched_together_share_no_peaks():
    spectra = [spectrum([0]), spectrum([1]), spectrum([]), spectrum([0, 1, 2]), spectrum([0, 1], polarity=-1)]
    found = FINDER.find(spectra)
    assert [own["charge"].tolist() for own in found] == [[], [], [], [2], [-2]]
    assert found[3]["mass_da"][0] == approx(1462.5444, abs=0.001)
    assert found[3]["heights"][0].tolist() == [0, 100, 66, 29, 0, 0, 0, 0]


def test_each_spectrum_is_held_to_its_own_noise():
    found = FINDER.find([spectrum([0, 1, 2], noise=40), spectrum([0, 1, 2], noise=30)])
    assert [len(own) for own in found] == [0, 1]
