"""From the envelopes of a whole run to chromatographic peaks: one for each mass and isomer, over all its charges."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qckit.model.spectrum import Floats
from qckit.science.glycans.envelopes import Envelopes, expected_pattern
from qckit.science.glycans.masses import Label
from qckit.science.glycans.peaks import smoothed, split_at_valleys
from qckit.science.isotopes import CARBON_13_STEP_DA

LEAST_SCANS = 3
"""In which a mass must be seen to make a peak."""
VALLEY_SHARE = 0.3
"""Isomers are split at a valley that lies this share below the lower of their apexes."""
LEAST_ISOTOPE_FIT, GOOD_ISOTOPE_FIT = 0.9, 0.95
"""Cosines. Instruments distort patterns a little, so a good fit is searched for other glycans only."""
LEAST_LIGHTER_SHARE, LEAST_HEAVIER_SHARE = 0.03, 0.15
"""The share of an envelope from which it is held to hide another ion. A lighter one has a peak of its own to show."""
_LEAST_APEX_SHARE = 0.7
_LEAST_SHAPE_FIT = 0.9
_MOST_GAP_SCANS = 4
_HEAVIER_STEPS = (1, 2, 3, 4)


@dataclass(frozen=True, eq=False)
class Eluted:
    mass_da: float
    """Neutral and monoisotopic, as if every charge were a proton."""
    charges: tuple[int, ...]
    time_min: Floats
    intensity: Floats
    """The extracted ion chromatogram: all isotopes of all charges."""
    area: float
    isotope_fit: float
    """The cosine between the envelope and a glycan's."""
    doubt: str = ""
    """Why the mass cannot be trusted."""
    steady: bool = False
    """Whether the ion is there all through the run, as background is."""
    cut: bool = False
    """Whether the run begins or ends well within the peak."""

    @property
    def apex_min(self) -> float:
        return float(self.time_min[smoothed(self.intensity).argmax()])


def find_peaks(
    envelopes: Envelopes, time_min: Floats, label: Label, spread_ppm: float, near_a_glycan: Callable[[float], bool]
) -> list[Eluted]:
    """`time_min` is that of each scan; `spread_ppm` is how far one ion's mass may wander between scans."""
    step_min = np.gradient(time_min) if len(time_min) > 1 else np.ones(1)
    least_scans, peaks = min(LEAST_SCANS, len(time_min)), []
    for group in _by_mass(envelopes, spread_ppm, least_scans):
        trace = np.bincount(group["scan"], group["heights"].sum(axis=1), len(time_min)).astype(float)
        steady = len(trace) >= 50 and np.count_nonzero(trace) > 0.8 * len(trace) and trace.max() < 5 * np.median(trace)
        for start, stop in [(0, len(trace))] if steady else _isomers(trace, least_scans):
            own = group[(group["scan"] >= start) & (group["scan"] < stop)]
            weights, heights = own["heights"][:, 1], trace[start:stop]
            edge = max(trace[0] if start == 0 else 0, trace[-1] if stop == len(trace) else 0)
            peak = Eluted(
                float(own["mass_da"] @ weights / weights.sum()),
                tuple(sorted(set(own["charge"].tolist()), key=abs)),
                time_min[start:stop],
                heights.copy(),
                float(heights @ step_min[start:stop]),
                isotope_fit=0.0,
                steady=bool(steady),
                cut=bool(edge >= 0.2 * heights.max()),
            )
            peaks += _checked(peak, own["heights"].sum(axis=0), label, near_a_glycan)
    return sorted(peaks, key=lambda peak: (peak.mass_da, peak.time_min[0]))


def elute_together(peak: Eluted, other: Eluted) -> bool:
    """Return whether the first peak has its apex at the other's and follows its shape, as its adduct would."""
    beside = np.interp(peak.time_min, other.time_min, other.intensity, left=0, right=0)
    at_apex = np.interp(peak.apex_min, other.time_min, other.intensity, left=0, right=0)
    is_at_apex = at_apex >= _LEAST_APEX_SHARE * other.intensity.max()
    return bool(is_at_apex) and _cosine(peak.intensity, beside) >= _LEAST_SHAPE_FIT


def _by_mass(envelopes: Envelopes, spread_ppm: float, least_scans: int) -> Iterator[Envelopes]:
    """The tallest envelope that is left gathers those around its mass."""
    envelopes = envelopes[np.argsort(envelopes["mass_da"], kind="stable")]
    mass = np.ascontiguousarray(envelopes["mass_da"])
    reach = np.minimum(mass * spread_ppm * 1e-6, 0.4)
    first, last = np.searchsorted(mass, mass - reach), np.searchsorted(mass, mass + reach, "right")
    free = np.ones(len(mass), bool)
    tallest = np.argsort(-envelopes["heights"][:, 1], kind="stable")
    for seed in tallest[(last - first)[tallest] >= least_scans].tolist():
        if free[seed]:
            members = first[seed] + np.flatnonzero(free[first[seed] : last[seed]])
            free[members] = False
            if len(members) >= least_scans:
                yield envelopes[members]


def _isomers(trace: Floats, least_scans: int) -> Iterator[tuple[int, int]]:
    """The first scan of each peak, and the one after its last."""
    seen = np.flatnonzero(trace)
    gaps = np.flatnonzero(seen[1:] - seen[:-1] > _MOST_GAP_SCANS) + 1
    for after_gap, before_gap in pairwise([0, *gaps.tolist(), len(seen)]):
        if before_gap - after_gap < least_scans:
            continue
        first = int(seen[after_gap])
        stop = int(seen[before_gap - 1]) + 1
        valleys = [first + span.end for span in split_at_valleys(smoothed(trace[first:stop]), 0, VALLEY_SHARE)[:-1]]
        for start, end in zip([first, *valleys], [*valleys, stop], strict=True):
            if np.count_nonzero(trace[start:end]) >= least_scans:
                yield start, end


def _checked(peak: Eluted, heights: Floats, label: Label, near_a_glycan: Callable[[float], bool]) -> list[Eluted]:
    """The peak with its isotope check. What other ions add to its envelope is set apart, and never assigned."""
    pattern = expected_pattern(peak.mass_da, label)
    heights = heights[: np.flatnonzero(heights)[-1] + 1] / heights.sum()
    peak = replace(peak, isotope_fit=_cosine(heights, _shifted(pattern, 0, len(heights))))
    glycans = [step for step in _HEAVIER_STEPS if near_a_glycan(peak.mass_da + step * CARBON_13_STEP_DA)]
    shares, fit = _unmixed(heights, pattern, glycans)
    if fit < GOOD_ISOTOPE_FIT:
        shares, fit = _unmixed(heights, pattern, _HEAVIER_STEPS)
    others = {-1: shares[-1]} if shares[-1] >= LEAST_LIGHTER_SHARE else {}
    heavier = {step: share for step, share in shares.items() if step > 0}
    if sum(heavier.values()) >= LEAST_HEAVIER_SHARE:
        others[max(heavier, key=heavier.__getitem__)] = sum(heavier.values())
    if fit < LEAST_ISOTOPE_FIT or sum(others.values()) > 0.5:
        return [replace(peak, doubt="its isotope pattern is not a glycan's")]
    doubt = f"it overlaps the isotopes of {peak.mass_da:.3f}"
    hidden = [
        replace(_part(peak, share), mass_da=peak.mass_da + shift * CARBON_13_STEP_DA, doubt=doubt)
        for shift, share in others.items()
    ]
    return [_part(peak, 1 - sum(others.values())), *hidden]


def _unmixed(heights: Floats, pattern: Floats, heavier: Sequence[int]) -> tuple[dict[int, float], float]:
    """The share of each ion, by its isotope steps from the envelope's own, and how well they fit together."""
    from scipy.optimize import nnls

    steps = [-1, 0, *(step for step in heavier if step + 1 < len(heights))]
    basis = np.column_stack([_shifted(pattern, step, len(heights)) for step in steps])
    lighter = heights[0] / pattern[0]
    parts = basis * [lighter, *nnls(basis[:, 1:], heights - lighter * basis[:, 0])[0]]
    shares = parts.sum(axis=0) / parts.sum()
    return dict(zip(steps, shares.tolist(), strict=True)), _cosine(heights, parts.sum(axis=1))


def _shifted(pattern: Floats, steps: int, length: int) -> Floats:
    return np.concatenate([np.zeros(steps + 1), pattern])[:length]


def _part(peak: Eluted, share: float) -> Eluted:
    return replace(peak, intensity=peak.intensity * share, area=peak.area * float(share))


def _cosine(first: Floats, second: Floats) -> float:
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second)))
