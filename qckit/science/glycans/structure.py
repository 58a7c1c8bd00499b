"""What a composition or a name says of an N-glycan's structure, and what it leaves open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal, NamedTuple

Hybrids = Literal["conventional", "bisected", "any"]
Fucose = Literal["core", "any"]


class Composition(NamedTuple):
    hex: int = 0
    hexnac: int = 0
    dhex: int = 0
    neuac: int = 0
    neugc: int = 0

    def __str__(self) -> str:
        return "".join(f"{letter}{count}" for letter, count in zip("HNFSG", self, strict=True) if count)


class Structure(NamedTuple):
    """The features of one structure that the attributes ask about."""

    high_mannose: bool = False
    core_fucose: bool = False
    beta_gal: int = 0
    alpha_gal: int = 0
    neuac: int = 0
    neugc: int = 0


class Residue(NamedTuple):
    """A monosaccharide and all that hangs on it, from the 6-side to the 3-side."""

    sugar: str
    """GlcNAc, GalNAc, Man, Gal, αGal (the epitope), Glc, Fuc, NeuAc, NeuGc or Sia (either)."""
    branches: tuple["Residue", ...] = ()


class Sketch(NamedTuple):
    """As much of a structure as a name states."""

    root: Residue
    loose: tuple[Residue, ...] = ()
    """Chains whose place the name leaves open."""


@dataclass(frozen=True)
class Glycan:
    """A peak's identity. An unknown peak has no composition and may be any structure."""

    composition: Composition | None
    structures: frozenset[Structure]
    is_composition: bool = False
    """Whether only the composition was given, which isomers share."""
    sketch: Sketch | None = None
    alternatives: tuple[Composition, ...] = ()
    """Further compositions that the peak may have or hold. `structures` covers them too."""

    @property
    def compositions(self) -> tuple[Composition, ...]:
        return () if self.composition is None else (self.composition, *self.alternatives)

    @cached_property
    def composition_text(self) -> str:
        """`H5N4F1`, or `H5N4F1G1 or H6N4S1`."""
        return " or ".join(map(str, self.compositions))

    def has(self, feature: Callable[[Structure], bool]) -> tuple[bool, bool]:
        """Whether it certainly has the feature, and whether it possibly does."""
        if self.composition is None:
            return False, True
        found = [feature(structure) for structure in self.structures]
        return all(found), any(found)


UNKNOWN = Glycan(None, frozenset())


def any_of(glycans: Sequence[Glycan]) -> Glycan:
    """A peak that is one of these, or a mixture of them."""
    if not glycans or UNKNOWN in glycans:
        return UNKNOWN
    first, *others = dict.fromkeys(composition for glycan in glycans for composition in glycan.compositions)
    sketches = {glycan.sketch for glycan in glycans}
    return Glycan(
        first,
        frozenset().union(*(glycan.structures for glycan in glycans)),
        all(glycan.is_composition for glycan in glycans),
        sketches.pop() if len(sketches) == 1 else None,
        tuple(others),
    )


def of_composition(composition: Composition, hybrids: Hybrids = "conventional", fucose: Fucose = "core") -> Glycan:
    return Glycan(composition, structures_of(composition, hybrids, fucose), is_composition=True)


@cache
def structures_of(
    composition: Composition, hybrids: Hybrids = "conventional", fucose: Fucose = "core"
) -> frozenset[Structure]:
    """Every structure that can be built; none for a composition that cannot.

    Hex = 3 + m + b + x, with m extra mannoses (hybrids only), b β-Gal and x α-Gal, where b ≤ HexNAc − 2 and
    x + sialic acids ≤ b. With two HexNAc the glycan is oligomannose. With three, a composition that cannot be built
    otherwise may have a core that lacks one mannose, as H2N3F1 has.
    """
    hexoses, hexnac, dhex, neuac, neugc = composition
    antennae = hexnac - 2
    if antennae < 0 or dhex > antennae + 1:
        return frozenset()
    if antennae == 0:
        buildable = 1 <= hexoses <= 12 and not neuac + neugc
        return frozenset([Structure(high_mannose=hexoses >= 5, core_fucose=dhex > 0)] if buildable else [])
    cores = {dhex > 0} | ({False} if fucose == "any" and dhex <= antennae else set())
    acids = neuac + neugc
    galactoses = [(beta, alpha) for beta, alpha in _galactoses(hexoses - 3, antennae, hybrids) if alpha + acids <= beta]
    if antennae == 1 and acids <= 1 and hexoses == 2 + acids:
        galactoses = [(acids, 0)]
    return frozenset(Structure(False, core, beta, alpha, neuac, neugc) for beta, alpha in galactoses for core in cores)


@cache
def _galactoses(spare_hexoses: int, antennae: int, hybrids: Hybrids) -> list[tuple[int, int]]:
    """Return each possible pair of the numbers of β-Gal and α-Gal."""
    pairs = []
    may_be_hybrid = antennae <= {"conventional": 1, "bisected": 2, "any": antennae}[hybrids]
    for mannoses in range(3 if may_be_hybrid else 1):
        # The second GlcNAc of a bisected hybrid carries no galactose.
        most = 1 if mannoses and hybrids != "any" else antennae
        for beta in range(min(most, spare_hexoses - mannoses) + 1):
            pairs.append((beta, spare_hexoses - mannoses - beta))
    return pairs
