"""The structural reporter signals in a pure spectrum, named from a table. They inform; no result depends on them."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from qckit.model.spectrum import Floats
from qckit.science.nmr.integrals import lorentzian
from qckit.science.nmr.series import Window, outside, within

_RING_PROTONS_PPM = (3.3, 4.0)
_MOST_OFF_PPM = 0.003
_REACH_PPM = 0.025
_LEAST_PROTONS = 0.3
_MOST_UNASSIGNED = 10


@dataclass(frozen=True)
class Reporter:
    residue: str
    proton: str
    ppm: float
    couplings_hz: tuple[float, ...] = ()
    source: str = "The laboratory's own table"
    unverified: bool = False
    """True for a built-in shift that no opened source gives."""

    @property
    def cited(self) -> str:
        return f"Unverified. {self.source}" if self.unverified else self.source


@cache
def built_in_reporters() -> tuple[Reporter, ...]:
    """Return the rows of data/nmr-reporters.toml, each with its source."""
    table = tomllib.loads((Path(__file__).parents[2] / "data/nmr-reporters.toml").read_text(encoding="utf-8"))
    reporters = []
    for row in table["signals"]:
        source = table["sources"][row["source"]]
        couplings_hz = tuple(row.get("couplings_hz", ()))
        unverified = not source["verified"]
        reporters.append(
            Reporter(row["residue"], row["proton"], row["ppm"], couplings_hz, source["citation"], unverified)
        )
    return tuple(reporters)


@dataclass(frozen=True)
class Found:
    reporter: Reporter | None
    """None for a line that the table does not explain."""
    ppm: float
    protons: float


class ReporterSearch:
    """All multiplets of the table are fitted at once, so that overlapping ones share a signal out between them."""

    def __init__(
        self, ppm: Floats, table: Sequence[Reporter], half_width_ppm: float, megahertz: float, skipped: Sequence[Window]
    ) -> None:
        self._ppm, self._table, self._half_width_ppm = ppm, table, half_width_ppm
        self._open = outside(ppm, skipped)
        self._near = self._open & np.any([np.abs(ppm - own.ppm) < _REACH_PPM for own in table], axis=0)
        self._owners = np.repeat(np.arange(len(table)), 5)
        self._centres = np.concatenate([own.ppm + self._leeway(own) * np.linspace(-1, 1, 5) for own in table])
        self._shapes = np.zeros((len(self._centres), len(ppm)))
        for shape, owner, centre in zip(self._shapes, self._owners, self._centres, strict=True):
            halves = [(-hz / 2 / megahertz, hz / 2 / megahertz) for hz in table[int(owner)].couplings_hz]
            lines = np.array([centre + sum(offsets) for offsets in product(*halves)])
            around = np.arange(*ppm.searchsorted([centre - 5 * _REACH_PPM, centre + 5 * _REACH_PPM]))
            off_ppm = np.abs(ppm[around] - centre)
            if (self._open[around] & (off_ppm < _MOST_OFF_PPM)).any():
                around = around[off_ppm < 4 * _REACH_PPM]
                shape[around] = lorentzian(ppm[around], lines[:, None], half_width_ppm).mean(0)
        self._basis, self._triangle = np.linalg.qr(self._shapes[:, self._near].T)

    def _leeway(self, reporter: Reporter) -> float:
        """A signal may lie a little off its entry, but never nearer to another."""
        gaps = [abs(other.ppm - reporter.ppm) for other in self._table if other is not reporter]
        return min([_MOST_OFF_PPM, *(0.4 * gap for gap in gaps)])

    def find(self, spectrum: Floats, noise: float) -> list[Found]:
        """`spectrum` and its noise are scaled to an area of one for each proton. From high shifts to low."""
        from scipy.optimize import nnls

        areas = nnls(self._triangle, self._basis.T @ spectrum[self._near], maxiter=50 * len(self._centres))[0]
        found = []
        for index, reporter in enumerate(self._table):
            own = np.flatnonzero(self._owners == index)
            protons = areas[own].sum()
            if protons >= _LEAST_PROTONS and protons * np.linalg.norm(self._shapes[own[2]]) > 5 * noise:
                found.append(Found(reporter, float(np.average(self._centres[own], weights=areas[own])), float(protons)))
        found += self._unassigned(spectrum - areas @ self._shapes, noise)
        return sorted(found, key=lambda own: -own.ppm)

    def _unassigned(self, rest: Floats, noise: float) -> list[Found]:
        one_proton = 1 / (np.pi * self._half_width_ppm)
        rest = rest * (self._open & ~within(self._ppm, _RING_PROTONS_PPM))
        found: list[Found] = []
        while len(found) < _MOST_UNASSIGNED and rest.max() > max(0.25 * one_proton, 6 * noise):
            around = np.abs(self._ppm - self._ppm[rest.argmax()]) < 0.012
            centre = np.average(self._ppm[around], weights=rest[around].clip(min=0) ** 2)
            found.append(Found(None, float(centre), float(rest[around].sum() * (self._ppm[1] - self._ppm[0]))))
            rest = rest * ~around
        return found
