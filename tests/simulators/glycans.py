"""Synthetic LC-MS/MS runs and fluorescence traces with known shares. It uses nothing of qckit's own science.

`python -m tests.simulators.glycans` writes the inputs of the examples and known-answer cases again.
"""

import gzip
import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tests.simulators.mzml_writer import document, spectrum
from tests.support import ROOT

PROTON, STEP = 1.00727647, 1.003355
# C, H, N and O of each residue, and of water with each label.
ATOMS = {"H": (6, 10, 0, 5), "N": (8, 13, 1, 5), "F": (6, 10, 0, 4), "S": (11, 17, 1, 8), "G": (11, 17, 1, 9)}
ENDS = {"free": (0, 2, 0, 1), "RapiFluor-MS": (17, 23, 5, 2)}
MASSES = np.array([12, 1.00782503, 14.00307401, 15.99491462])
HEAVY = ((0.9893, 0.0107), (0.999885, 0.000115), (0.99636, 0.00364), (0.99757, 0.00038, 0.00205))
NEUAC_IONS = {274.0921: 40, 292.1027: 25, 657.2349: 50}
NEUGC_IONS = {290.0870: 40, 308.0976: 25, 673.2298: 50}
COMMON_IONS = {204.0866: 60, 366.1395: 100, 528.1923: 15}


def atoms(composition, label="free"):
    counts = re.findall(r"([A-Z])(\d+)", composition)
    return sum((np.array(ATOMS[letter]) * int(count) for letter, count in counts), np.array(ENDS[label]))


def mass(composition, label="free"):
    return float(atoms(composition, label) @ MASSES)


@cache
def pattern(counts):
    shares = np.ones(1)
    for count, heavy in zip(counts, HEAVY, strict=True):
        for _ in range(count):
            shares = np.convolve(shares, heavy)[:7]
    return shares


@dataclass
class Species:
    composition: str
    percent: float
    time_min: float
    fragments: dict | None = None
    """Intensity by m/z, of an MS/MS spectrum at the apex."""
    shift_da: float = 0.0
    isotopes: tuple | None = None


def lc_ms_run(
    species,
    *,
    label="free",
    polarity=1,
    span=(9.0, 15.0),
    step=0.025,
    noise_peaks=20,
    seed=0,
    extra=(),
    error_ppm=0,
    contaminant_mz=None,
):
    """Peaks are Gaussian (σ = 0.08 min), 70 % at charge 2 and 30 % at 3. `extra` peaks are in every scan.

    A contaminant has one charge and 5 % of the signal, and elutes near the end.
    """
    random, spectra = np.random.default_rng(seed), []
    ions = [
        (
            own,
            (mass(own.composition, label) + own.shift_da + STEP * np.arange(len(shares))) / z + polarity * PROTON,
            shares * part,
        )
        for own in species
        for shares in [np.array(own.isotopes or pattern(tuple(atoms(own.composition, label))))]
        for z, part in ((2, 0.7), (3, 0.3))
    ]
    if contaminant_mz:
        ions.append(
            (Species("", 5, span[1] - 0.35), contaminant_mz + STEP * np.arange(3), np.array([0.55, 0.33, 0.12]))
        )
    for time in np.arange(*span, step):
        peaks = [*extra, *zip(random.uniform(400, 2000, noise_peaks), random.uniform(10, 30, noise_peaks), strict=True)]
        for own, mz, shares in ions:
            mz = mz * (1 + error_ppm * 1e-6)
            heights = 2e4 * own.percent * shares * np.exp(-(((time - own.time_min) / 0.08) ** 2) / 2)
            heights = heights * random.normal(1, 0.02, len(mz))
            peaks += [
                peak for peak in zip(mz * random.normal(1, 1.5e-6, len(mz)), heights, strict=True) if peak[1] > 10
            ]
        spectra.append(spectrum(len(spectra), round(time, 4), *_merged(peaks), polarity=polarity, number_type="<f4"))
        for own, mz, _ in ions[::2]:
            if own.fragments and time <= own.time_min < time + step:
                fragments = np.array(sorted(own.fragments.items())).T * [[1], [100]]
                keys = {"polarity": polarity, "precursor": (round(mz[0] * (1 + error_ppm * 1e-6), 4), 2)}
                spectra.append(spectrum(len(spectra), round(time + step / 2, 4), *fragments, **keys))
    return document(spectra)


def _merged(peaks):
    """Peaks within 20 ppm become one, as on a time-of-flight instrument."""
    mz, heights = np.array(sorted(peaks)).reshape(-1, 2).T
    groups = np.cumsum(np.diff(mz, prepend=0) > 2e-5 * mz) - 1
    sums = np.bincount(groups, heights)
    return np.bincount(groups, mz * heights) / sums, np.round(sums)


def y_ions(label, *compositions):
    return {round(mass(own, label) + PROTON, 4): 90 / (2 + number % 4) for number, own in enumerate(compositions)}


def fluorescence_trace(peaks, *, shift=0.0, stretch=1.0, noise=0.002, seed=0, end=40.0, top=None, step=0.01):
    """`peaks` are (time, area), Gaussian with σ = 0.07 min, on a drifting baseline and after the free dye."""
    time = np.arange(0, end, step)
    signal = 0.5 - 0.005 * time + np.random.default_rng(seed).normal(0, noise, len(time))
    for apex, area in [(2.0, 300), *peaks]:
        signal += area / 100 * np.exp(-(((time - apex * stretch - shift) / 0.07) ** 2) / 2) / (0.07 * 2.506628)
    return "time_min,fluorescence\n" + "".join(
        f"{x:.2f},{y:.4f}\n" for x, y in zip(time, signal.clip(max=top), strict=True)
    )


def as_empower(trace, name):
    """The same trace as Empower exports it."""
    points = trace.partition("\n")[2].replace(",", "\t")
    return f'"SampleName"\t"Channel"\n"{name}"\t"ACQUITY FLR ChA"\n{points}'


def minutes_of(gu):
    """The retention of the simulated column."""
    return 21 * np.log(gu) - 21.7


def dextran_peaks():
    """Each rung is smaller than the one before, and has a small impurity beside it."""
    rungs = [(minutes_of(gu), 40 * 0.8 ** (gu - 4)) for gu in range(4, 16)]
    return rungs + [(time + 0.6, 0.04 * area) for time, area in rungs]


def with_adducts(species, sodium=0.03, ammonium=0.02):
    """Each glycan loses these shares to its adducts."""
    forms = ((0, 1 - sodium - ammonium), (21.98194, sodium), (17.02655, ammonium))
    return [
        replace(own, percent=own.percent * share, shift_da=shift_da, fragments=None if shift_da else own.fragments)
        for own in species
        for shift_da, share in forms
    ]


def murine_species(alpha_gal):
    """`alpha_gal` is the share of H7N4F1, which H3N4F1 makes up to 100 %."""
    core = y_ions("RapiFluor-MS", "N1", "N1F1", "N2F1", "H1N2F1", "H2N2F1", "H3N2F1", "H3N3F1", "H4N3F1")
    return [
        Species("H3N3F1", 2, 9.6),
        Species("H3N4F1", 54 - alpha_gal, 10.2),
        Species("H5N2", 4, 10.7),
        Species("H4N4F1", 22, 11.2),
        Species("H4N4F1", 8, 11.55),
        Species("H5N4F1", 4, 12.2),
        Species("H5N4F1S1", 1, 12.8, COMMON_IONS | NEUAC_IONS | core),
        Species("H5N4F1G1", 3, 13.3, COMMON_IONS | NEUGC_IONS | core),
        Species("H7N4F1", alpha_gal, 13.8, COMMON_IONS | {528.1923: 95} | core),
        Species("H6N4F1G1", 2, 14.3, COMMON_IONS | NEUGC_IONS | {528.1923: 70} | core),
    ]


def murine_peaks(alpha_gal):
    times = (13.1, 15.2, 16.4, 17.9, 18.3, 20.6, 21.7, 22.6, 23.9, 24.8, 26.1)
    return list(zip(times, (2, 52.5 - alpha_gal, 4, 22, 8, 5, 0.5, 1, 3, alpha_gal, 2), strict=True))


def murine_run(species, **keys):
    return lc_ms_run(species, label="RapiFluor-MS", **keys)


def write_inputs():
    cases = ROOT / "qckit/qualification/cases"
    runs = ROOT / "examples/glycan-lc-ms"
    traces = ROOT / "examples/glycan-fluorescence"
    for lot, alpha_gal, seed in (("001", 5, 1), ("002", 6, 2)):
        run = murine_run(with_adducts(murine_species(alpha_gal)), seed=seed, error_ppm=10 + 2 * seed)
        (runs / f"synthetic-25C{lot}.mzML.gz").write_bytes(gzip.compress(run, mtime=0))
        trace = fluorescence_trace(murine_peaks(alpha_gal), shift=0.3 * seed - 0.42, seed=seed)
        (traces / f"synthetic-25B{lot}.csv").write_text(trace)
    control = murine_run(with_adducts(murine_species(5.5)), seed=3, error_ppm=11)
    (runs / "synthetic-RS-1.mzML.gz").write_bytes(gzip.compress(control, mtime=0))
    (runs / "synthetic-blank.mzML.gz").write_bytes(gzip.compress(murine_run([Species("H3N4F1", 0.1, 10.2)]), mtime=0))
    for name, peaks in (("RS-1", murine_peaks(5.5)), ("blank", [(15.2, 0.3)]), ("dextran", dextran_peaks())):
        (traces / f"synthetic-{name}.arw").write_text(as_empower(fluorescence_trace(peaks, seed=len(name)), name))
    species = [Species("H3N4F1", 80, 9.5), Species("H7N4F1", 10, 10.0)]
    species += [
        Species("H5N4F1G1", 6, 10.4, COMMON_IONS | NEUGC_IONS),
        Species("H6N4S1", 4, 10.9, COMMON_IONS | NEUAC_IONS),
    ]
    run = lc_ms_run(species, span=(9.0, 11.4), step=0.04, noise_peaks=5)
    (cases / "glycan-masses@1/run/synthetic.mzML.gz").write_bytes(gzip.compress(run, mtime=0))
    trace = fluorescence_trace([(6, 70), (7, 20), (8, 4), (9, 6)], shift=0.3, end=12, step=0.02, noise=0.0005)
    (cases / "glycan-profile@1/chromatogram/synthetic.csv").write_text(trace)

    late = {"shift": 1.0, "end": 26, "step": 0.025, "noise": 0.0005}
    peaks = [(minutes_of(gu), area) for gu, area in ((5.8, 60), (6.2, 9), (6.6, 23), (7.5, 8))]
    for name, own in (("synthetic", peaks), ("synthetic-dextran", dextran_peaks()[:6])):
        trace = as_empower(fluorescence_trace(own, **late), name)
        (cases / f"glycan-profile@2/ladder/{name}.arw").write_text(trace)
    species = [Species("H3N4F1", 55, 9.4), Species("H4N4F1", 35, 9.8), Species("H5N4F1", 10, 10.2)]
    keys = {"span": (9.0, 11.0), "step": 0.05, "noise_peaks": 5, "error_ppm": 18}
    for name, own in (("clean", []), ("spiked", [Species("H7N4F1", 3, 10.6)])):
        run = lc_ms_run(with_adducts([*species, *own]), **keys)
        (cases / f"glycan-masses@2/library/synthetic-{name}.mzML.gz").write_bytes(gzip.compress(run, mtime=0))


if __name__ == "__main__":
    write_inputs()
