"""Masses of the elements, and isotope patterns. The elements are in data/isotopes.toml; particles are CODATA 2018."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qckit.model.errors import Unreadable
from qckit.model.wording import quoted

PROTON_DA = 1.007276466621
ELECTRON_DA = 0.000548579909
CARBON_13_STEP_DA = 1.00335483507
PEPTIDE_ISOTOPE_STEP_DA = 1.00286
"""From a typical peptide's monoisotopic peak to the next, which holds nitrogen-15 as well."""

_TABLES = tomllib.loads((Path(__file__).parents[1] / "data/isotopes.toml").read_text(encoding="utf-8"))
_ISOTOPES: dict[str, list[tuple[float, float]]] = {
    element: isotopes for element, isotopes in _TABLES["isotopes"].items() if element != "source"
}
MONOISOTOPIC_DA = {element: isotopes[0][0] for element, isotopes in _ISOTOPES.items()}
AVERAGE_DA = {element: sum(mass * share for mass, share in isotopes) for element, isotopes in _ISOTOPES.items()}

_AVERAGINE: dict[str, float] = {
    element: count for element, count in _TABLES["averagine"].items() if element != "source"
}
_ATOMS = re.compile(r"([A-Z][a-z]?)(-?[0-9]{1,6})?")

Formula = str | Mapping[str, float]
"""`C2H3NO`, with negative counts for a loss (`H-1N-1O`), or the count of each element."""


def composition(formula: Formula) -> Mapping[str, float]:
    if not isinstance(formula, str):
        return formula
    atoms = _ATOMS.findall(formula)
    if _ATOMS.sub("", formula).strip() or any(element not in _ISOTOPES for element, _ in atoms):
        raise Unreadable(
            f"{quoted(formula)} is not a formula", f"Write it like C2H3NO, of {', '.join(_ISOTOPES)}", code="bad-value"
        )
    counts: Counter[str] = Counter()
    for element, count in atoms:
        counts[element] += int(count or 1)
    return counts


def monoisotopic_mass_da(formula: Formula) -> float:
    return sum(MONOISOTOPIC_DA[element] * count for element, count in composition(formula).items())


def average_mass_da(formula: Formula) -> float:
    return sum(AVERAGE_DA[element] * count for element, count in composition(formula).items())


def mz_of(mass_da: float, charge: int = 1) -> float:
    """Of a neutral mass that has gained protons, or lost them where the charge is negative."""
    return (mass_da + charge * PROTON_DA) / abs(charge)


def isotope_pattern(formula: Formula, peaks: int = 6) -> NDArray[np.float64]:
    """The share of all molecules at the lightest nominal mass and at each of the next; fine structure is merged."""
    pattern = np.eye(1, peaks)[0]
    for element, count in composition(formula).items():
        if count < 0:
            raise ValueError("a loss has no isotope pattern")
        pattern = np.convolve(pattern, _of_element(element, round(count), peaks))[:peaks]
    return pattern


def averagine_pattern(mass_da: float, peaks: int = 6) -> NDArray[np.float64]:
    """`isotope_pattern` of a typical peptide of this neutral monoisotopic mass."""
    residues = max(mass_da, 0) / monoisotopic_mass_da(_AVERAGINE)
    heavy = {element: round(count * residues) for element, count in _AVERAGINE.items() if element != "H"}
    hydrogens = round((mass_da - monoisotopic_mass_da(heavy)) / MONOISOTOPIC_DA["H"])
    return isotope_pattern({**heavy, "H": max(hydrogens, 0)}, peaks)


@lru_cache(maxsize=4096)
def _of_element(element: str, atoms: int, peaks: int) -> NDArray[np.float64]:
    """Return the pattern of this many atoms. It is built from those of 1, 2, 4, 8 … atoms, which all formulas share."""
    if not atoms:
        return np.eye(1, peaks)[0]
    doublings = atoms.bit_length() - 1
    rest = _of_element(element, atoms - 2**doublings, peaks)
    return np.convolve(rest, _of_doubled_atom(element, doublings, peaks))[:peaks]


@cache
def _of_doubled_atom(element: str, doublings: int, peaks: int) -> NDArray[np.float64]:
    if not doublings:
        masses, shares = np.array(_ISOTOPES[element]).T
        return np.bincount(np.rint(masses - masses.min()).astype(int), shares).astype(float)
    half = _of_doubled_atom(element, doublings - 1, peaks)
    return np.convolve(half, half)[:peaks]
