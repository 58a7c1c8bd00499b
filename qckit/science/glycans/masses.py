"""Monoisotopic masses of labelled N-glycans, and every composition that a measured mass may be."""

import tomllib
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache
from itertools import combinations_with_replacement, product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from qckit.model.spectrum import Floats
from qckit.science import isotopes
from qckit.science.glycans.structure import Composition, Fucose, Hybrids, structures_of
from qckit.science.isotopes import PROTON_DA, monoisotopic_mass_da

Label = Literal[
    "free", "reduced", "2-AB", "2-AA", "procainamide", "RapiFluor-MS", "InstantPC", "permethylated",
    "reduced-permethylated",
]  # fmt: skip
Adduct = Literal["H", "Na", "K", "NH4", "formate", "acetate"]

_TABLES = tomllib.loads((Path(__file__).parents[2] / "data/glycan-masses.toml").read_text(encoding="utf-8"))
_RESIDUES: list[str] = [own["formula"] for name, own in _TABLES["residues"].items() if name != "source"]
_METHYL_SITES: list[int] = [own["methyl_sites"] for name, own in _TABLES["residues"].items() if name != "source"]
_ENDS: dict[Label, str] = {label: own["formula"] for label, own in _TABLES["labels"].items()}
_CARRIERS: dict[Adduct, tuple[str, int]] = {
    name: (own["formula"], own["polarity"]) for name, own in _TABLES["carriers"].items() if name != "source"
}
_CROWD_DA = 100
_DECIMALS_SPREAD_DA = 0.1
_MOST_DECIMALS_OFF_DA = 0.25
METHYLENE_DA = monoisotopic_mass_da("CH2")


class Candidate(NamedTuple):
    composition: Composition
    adducts: tuple[Adduct, ...]
    """The charge carriers other than protons."""
    mass_da: float
    """As calculated, with the label and the adducts."""
    ppm: float
    entry: int | None = None
    """Its place in a product's library."""
    is_other_isomer: bool = False
    """Whether it may have any structure of its composition, and not only the library's."""
    isotope: int = 0
    """How many isotopes above the first the measured mass lies. `mass_da` includes them."""


def is_permethylated(label: Label) -> bool:
    return label.endswith("permethylated")


@cache
def residue_masses_da(label: Label) -> Floats:
    """In the order of a Composition."""
    bare = np.array([monoisotopic_mass_da(formula) for formula in _RESIDUES])
    return bare + METHYLENE_DA * np.array(_METHYL_SITES) if is_permethylated(label) else bare


@cache
def ends_da(label: Label) -> float:
    return monoisotopic_mass_da(_ENDS[label])


def glycan_mass_da(composition: Composition, label: Label = "free") -> float:
    return float(residue_masses_da(label) @ composition) + ends_da(label)


@cache
def adduct_shift_da(adducts: tuple[Adduct, ...]) -> float:
    return sum(monoisotopic_mass_da(_CARRIERS[adduct][0]) for adduct in adducts)


def neutral_mass_da(mz: float, charge: int) -> float:
    """As if every charge were a proton gained or lost."""
    return abs(charge) * mz - charge * PROTON_DA


def adduct_sets(adducts: Collection[Adduct], charge: int) -> list[tuple[Adduct, ...]]:
    """The ways to carry a charge, protons always among them. A mass without a charge may hide one adduct."""
    usable = [adduct for adduct in _CARRIERS if adduct in (*adducts, "H") and _CARRIERS[adduct][1] * charge >= 0]
    sets = combinations_with_replacement(usable, abs(charge) or 1)
    return list(dict.fromkeys(tuple(adduct for adduct in own if adduct != "H") for own in sets))


@cache
def usual_adduct_sets(charge: int) -> list[tuple[Adduct, ...]]:
    """Return the adducts that an ordinary eluent gives. In a negative ion, a metal may replace an acid's proton."""
    carriers: list[Adduct] = ["Na", "K", "NH4"] if charge > 0 else ["Na", "K", "formate", "acetate"]
    return [
        own for count in range(1, min(abs(charge), 2) + 1) for own in combinations_with_replacement(carriers, count)
    ]


def has_a_glycans_decimals(mass_da: float, label: Label) -> bool:
    """Return whether a glycan could have this mass, whatever it carries. Sugars weigh about 1.00035 Da a nucleon."""
    typical_da = glycan_mass_da(Composition(3, 2, 1), label)
    per_nucleon_da = typical_da / round(typical_da / 1.0004)
    return abs(mass_da - round(mass_da / per_nucleon_da) * per_nucleon_da) <= _MOST_DECIMALS_OFF_DA


@cache
def typical_pattern(mass_da: int, label: Label, peaks: int) -> Floats:
    """The isotope pattern of a glycan of this mass: the label, and the rest like the residues of H5N4F1."""
    residues = _typical_residues(label)
    ends = isotopes.composition(_ENDS[label])
    scale = max(mass_da - ends_da(label), 0) / monoisotopic_mass_da(residues)
    return isotopes.isotope_pattern({e: count * scale + ends.get(e, 0) for e, count in residues.items()}, peaks)


@cache
def _typical_residues(label: Label) -> Counter[str]:
    residues: Counter[str] = Counter()
    for formula, sites, count in zip(_RESIDUES, _METHYL_SITES, Composition(5, 4, 1), strict=True):
        residue = formula + "CH2" * sites if is_permethylated(label) else formula
        residues.update(isotopes.composition(residue * count))
    return residues


class MassIndex:
    """Glycans in the order of their masses."""

    def __init__(self, compositions: Sequence[Composition], masses_da: Floats, are_entries: bool = False) -> None:
        order = np.argsort(masses_da.round(6), kind="stable")
        self._compositions = [compositions[n] for n in order]
        self._masses_da = masses_da[order]
        self._entries: list[int | None] = order.tolist() if are_entries else [None] * len(order)
        self.lightest_da = float(self._masses_da[0])

    def candidates(self, mass_da: float, ions: Sequence[tuple[Adduct, ...]], tolerance_ppm: float) -> list[Candidate]:
        """All that fit, in no order of merit: the smallest error is often not the right one."""
        found = []
        for adducts in ions:
            shift = adduct_shift_da(adducts)
            ends = [mass_da / (1 + sign * tolerance_ppm * 1e-6) - shift for sign in (1, -1)]
            for place in range(*self._masses_da.searchsorted(ends)):
                calculated = float(self._masses_da[place]) + shift
                ppm = (mass_da / calculated - 1) * 1e6
                found.append(Candidate(self._compositions[place], adducts, calculated, ppm, self._entries[place]))
        return sorted(found, key=lambda candidate: (candidate.adducts, candidate.composition))

    def crowding(self, mass_da: float, tolerance_ppm: float) -> float:
        """Return the chance that an ion near this mass, with a glycan's decimals, fits some glycan."""
        first, last = self._masses_da.searchsorted([mass_da - _CROWD_DA / 2, mass_da + _CROWD_DA / 2])
        per_dalton = len(np.unique(self._masses_da[first:last].round(2))) / _CROWD_DA
        return min(per_dalton * 2 * mass_da * tolerance_ppm * 1e-6 / _DECIMALS_SPREAD_DA, 1.0)


class Library(MassIndex):
    """Every composition up to `most` of each residue that can be built as an N-glycan."""

    def __init__(self, most: Composition, label: Label, hybrids: Hybrids, fucose: Fucose) -> None:
        every = (Composition(*counts) for counts in product(*(range(count + 1) for count in most)))
        buildable = [own for own in every if structures_of(own, hybrids, fucose)]
        super().__init__(buildable, np.array(buildable) @ residue_masses_da(label) + ends_da(label))
