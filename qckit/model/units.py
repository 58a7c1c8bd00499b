"""Units, and the conversions between them that are exact: powers of ten within one kind of quantity."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from qckit.model.decimals import with_ordinary_powers

_PREFIXES = {"": 0, "k": 3, "d": -1, "c": -2, "m": -3, "µ": -6, "u": -6, "mc": -6, "n": -9, "p": -12, "f": -15}
_BASES = {name: name for name in ("g", "L", "mol", "EU", "IU", "U", "Da", "Osm", "m", "S", "AU", "Pa")} | {
    "l": "L",
    "osm": "Osm",
    "osmol": "Osm",
    "Osmol": "Osm",
}
_SIMPLE = {
    prefix + spelling: (base, power) for spelling, base in _BASES.items() for prefix, power in _PREFIXES.items()
} | {prefix + "M": ("mol/L", power) for prefix, power in _PREFIXES.items()}
_COUNTED = ("cfu", "particle", "count", "cell", "residue", "container", "vial", "syringe", "dose")
_CONTAINERS = ("vial", "syringe")
# Case tells mm from mM, and mIU from MIU (a million), but MG/ML can only be mg/mL.
_ANY_CASE = {
    name.casefold(): unit
    for name, unit in _SIMPLE.items()
    if unit[0] in ("g", "L", "mol", "Osm") or name in ("EU", "IU")
} | {word + ending: (word, 0) for word in _COUNTED for ending in ("", "s")}
_RATIOS = {"%": -2, "percent": -2, "%area": -2, "area%": -2, "%peakarea": -2, "ppm": -6, "ppb": -9}
_OTHERS = {"residues", "ntu", "fnu", "°c", "min", "s", "h", "cp", "ph", "cfu", "counts", "particles"}
_OTHERS |= {"years", "months", "weeks", "days", "hours"}
_AMOUNTS = {"ratio", "g", "L", "mol", "EU", "IU", "U", "Osm", "ntu", "fnu", "cp", "#", "", *_COUNTED}
_AMOUNTS |= {"min", "s", "h", "m", "Da", "copies"}
_WORD = r"(?:\d+ ?)?[A-Za-zµ]+"
_UNIT_LIKE = re.compile(rf"%[ \w/]*|[\w ]+%|{_WORD}[*·]{_WORD}|(?:{_WORD} ?|#)?(?:/ ?|per ){_WORD}")
_INVERSE = re.compile(r"(?:^|[ ·*])([A-Za-zµ]+)\^?[-−]1$")
_BASES_OF_SHARES = {
    "reference": r"ref(?:erence|\.)?(?: (?:standard|std\.?|material))?(?: (?:binding|activity|potency))?|standard|rs|"
    r"relative (?:potency|binding|activity)|rp",
    "label": r"label(?:l?ed)?(?: (?:claim|amount|content|potency))?|lc|nominal|target|stated (?:potency|amount)",
    "peaks": r"(?:total )?(?:peak )?area|monomer|main peak|purity|[hl]mws?|aggregates",
    "product": r"(?:total )?protein|product|antibody|mab|igg|drug substance|ds",
    "estimate": r"estimate(?:d potency)?|mean|result",
}
_BASES_OF_SHARES = {name: rf"\b(?:{words})$" for name, words in _BASES_OF_SHARES.items()}
_BASIS = "(" + "|".join(_BASES_OF_SHARES.values()) + ")"
_PERCENT_OF = re.compile(rf"(%|percent) ?(?:(?:of|relative to|compared to) (?:the )?)?{_BASIS}", re.IGNORECASE)
_PER_AMOUNT_OF = re.compile(rf"(.+(?:/ ?| per )[a-zµ]?g) (?:of )?{_BASIS}", re.IGNORECASE)
_OF_ANALYTE = re.compile(r"([a-zµ]?g) (?:of )?(?:DNA|HCP|Protein A)( ?/.+| per .+)", re.IGNORECASE)
_REMARK = re.compile(
    r"(?<=\S) ?(?:[*†‡.]+|\((?:target|nominal)[^()]*\)|(?<=/kg )(?:of )?(?:H2O|H₂O|water))$", re.IGNORECASE
)
_TIMES_TEN = re.compile(r"[x×*]? ?10\^(-?\d{1,2}) ?([^\W\d].*)")
_SAID_TWICE = re.compile(r"([^()]+?) ?\(([^()]+)\)")
_PH_AT_TEMPERATURE = re.compile(r"(?:ph(?:units?)?)?at[\d.]+°c", re.IGNORECASE)
_KIND_OF_PERCENT = re.compile(
    r"%(?:[wvm]/[wvm]|by|total|sum|of|and|\+|impurities|fragments|acidic|basic|main|peaks?|species|variants|"
    r"intact|igg|heavy|light|chains?|[hl]c|nghc|[hl]mw|sec|cex|ce-sds|i?cief)+",
    re.IGNORECASE,
)
_VOLUME_IN_CONTAINER = re.compile(r"L/(?:container|vial|syringe)")


def _spelled(unit: str) -> str:
    """One spelling for `mg mL⁻¹`, `[mg / mL]` and `mg per mL`."""
    text = re.sub(r"[()\[\]]", "", unicodedata.normalize("NFKC", unit).replace("\u03bc", "µ")).strip()
    return re.sub(r"(?:^| )per ", "/", _INVERSE.sub(r"/\1", text)).replace(" ", "")


def _factor(part: str) -> tuple[str, int] | None:
    """An amount stays in the kind: CFU/10 mL is a test of its own, and no tenth of CFU/mL."""
    name = part.lstrip("0123456789")
    found = _SIMPLE.get(name) or _ANY_CASE.get(name.casefold())
    return found and (part.removesuffix(name) + found[0], found[1])


class Dimensions(NamedTuple):
    """A unit for arithmetic. mg/mL has the bases g and L, with the exponents 1 and -1, and the power 0."""

    exponents: dict[str, int]
    power: int
    is_share: bool
    """It is a part of a whole, as %, ppm and ng/mg are."""


def _without_remark(unit: str) -> str:
    """Return the unit of `EU/mL*`, `mg/mL (target 50)`, `mOsm/kg H2O` and `ppm (ng/mg)`."""
    unit = _REMARK.sub("", unit)
    found = _SAID_TWICE.fullmatch(unit)
    if found and _kind_and_power(found[1]) == _kind_and_power(found[2]):
        return found[1]
    return unit


def _without_basis(unit: str) -> tuple[str, str | None]:
    """Split `ng/mg protein` and `% of reference standard` into the unit and what it is taken of."""
    unit = _without_remark(unit)
    if found := _OF_ANALYTE.fullmatch(unit):
        unit = found[1] + found[2]
    plain = " ".join(re.sub(r"\((?:sym|geo)metrical\)|[()]", " ", unit).split())
    if found := _PERCENT_OF.fullmatch(plain) or _PER_AMOUNT_OF.fullmatch(plain):
        basis = next(name for name, words in _BASES_OF_SHARES.items() if re.search(words, found[2], re.IGNORECASE))
        return found[1], basis
    return unit, None


@lru_cache(maxsize=4096)
def _kind_and_power(unit: str) -> tuple[str, int]:
    found = _TIMES_TEN.fullmatch(with_ordinary_powers(unit))
    # A unit has one power of ten at most. Any other is known only by its spelling.
    if found and not _TIMES_TEN.fullmatch(found[2]):
        kind, power = _kind_and_power(found[2])
        return kind, power + int(found[1])
    spelling = _spelled(_without_basis(unit)[0])
    if spelling.lower() in _RATIOS:
        return "ratio", _RATIOS[spelling.lower()]
    if spelling.lower() in ("phunit", "phunits") or _PH_AT_TEMPERATURE.fullmatch(spelling):
        return "ph", 0
    if spelling.lower() in _OTHERS and not _factor(spelling):
        return spelling.lower(), 0
    parts = [_factor(part) or (part, 0) for part in spelling.split("/")]
    kind = "/".join(name for name, _ in parts)
    return "ratio" if kind == "g/g" else kind, parts[0][1] - sum(power for _, power in parts[1:])


@lru_cache(maxsize=4096)
def power_of_ten(source: str, target: str) -> int | None:
    """Return n such that a number in `source` times 10**n is in `target`, or None where the units clash."""
    if _is_a_kind_of_percent(source, target) or _is_a_kind_of_percent(target, source):
        return 0
    source_kind, source_power = _kind_and_power(source)
    target_kind, target_power = _kind_and_power(target)
    bases = {_without_basis(source)[1], _without_basis(target)[1]} - {None}
    if len(bases) > 1 or not _are_alike(source_kind, target_kind):
        return None
    return source_power - target_power


def _is_a_kind_of_percent(unit: str, other: str) -> bool:
    """A bare % fits `% (w/v)` and `% (HC + LC)`. These do not fit each other, or ppm."""
    return other == "%" and bool(_KIND_OF_PERCENT.fullmatch(_spelled(unit)))


def _are_alike(first: str, second: str) -> bool:
    """An extractable volume is that of one container, whether or not its unit says so."""
    shorter, longer = sorted((first, second), key=len)
    is_one_volume = shorter == "L" and bool(_VOLUME_IN_CONTAINER.fullmatch(longer))
    return first == second or is_one_volume or _count_alike(first, second)


def _count_alike(first: str, second: str) -> bool:
    """`per container` does not say what is counted, or in which container, so `particles/vial` fits it."""
    counted, _, within = zip(first.partition("/"), second.partition("/"), strict=True)
    unnamed = {"", "#", "count"}
    if not set(counted) <= unnamed | {"particle", "cfu", "cell"} or len(set(counted) - unnamed) > 1:
        return False
    return len(set(within)) == 1 or ("container" in within and any(name in within for name in _CONTAINERS))


def dimensions_of(unit: str) -> Dimensions:
    """Return the unit's bases. A unit that qckit does not know is a base of its own."""
    kind, power = _kind_and_power(unit)
    if kind == "ratio":
        return Dimensions({}, power, is_share=True)
    if "%" in kind:
        return Dimensions({kind: 1}, power, is_share=False)
    if found := _TIMES_TEN.fullmatch(with_ordinary_powers(unit)):
        unit = found[2]
    exponents: Counter[str] = Counter()
    for place, part in enumerate(_spelled(_without_basis(unit)[0]).split("/")):
        sign = -1 if place else 1
        above, _, below = (_factor(part) or (part, 0))[0].partition("/")
        exponents[above] += sign
        exponents[below] -= sign
    return Dimensions({base: exponent for base, exponent in exponents.items() if base and exponent}, power, False)


def is_count(unit: str) -> bool:
    """Whether the unit counts things, as `CFU/g` and `per container` do."""
    return _kind_and_power(unit)[0].partition("/")[0] in ("", "#", *_COUNTED)


def is_ph(unit: str) -> bool:
    """Whether it is `pH` or `pH units`, which a result or a limit may leave out."""
    return _kind_and_power(unit)[0] == "ph"


def is_share_of_estimate(unit: str | None) -> bool:
    """Whether it is `% of the estimate`, as pharmacopoeias state the confidence limits of a potency."""
    return bool(unit and _without_basis(unit)[1] == "estimate")


def is_unit_with_basis(text: str) -> bool:
    """Whether it is a unit that says what it is taken of, such as `ng/mg protein`."""
    unit, basis = _without_basis(text)
    return basis is not None and looks_like_unit(unit)


def looks_like_unit(text: str) -> bool:
    """Tells `HMW (%)` from `Purity (SEC)`, and `1.2 %` from `2 peaks`."""
    if text in _SIMPLE or text.lower() in _RATIOS or text.lower() in _OTHERS:
        return True
    if len(text) > 30:
        return False
    above, _, below = _spelled(text).partition("/")
    if (not above or _factor(above)) and _factor(below) and not text.startswith(("(", "[", *"0123456789")):
        return True
    return bool(_UNIT_LIKE.fullmatch(text)) and ("%" in text or not text.isupper())


def is_amount(unit: str) -> bool:
    """Whether a result in this unit is a share, a mass, a count or a concentration, which cannot be below zero."""
    kind = _kind_and_power(unit)[0].partition("/")[0]
    return "%" in unit or kind in _AMOUNTS
