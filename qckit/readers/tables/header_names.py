"""The one reading of headers: which spellings are equal, which part is a unit, and which column is meant."""

import re
from collections.abc import Sequence

from qckit.model.names import tidy
from qckit.model.units import looks_like_unit

_LONGEST_HEADER = 300
_WITH_BRACKET = re.compile(r"(.*?\S) ?(?:\(([^()]+)\)|\[([^\[\]]+)\])")
_WITH_UNDERSCORE = re.compile(r"(.*\S)_([^\W\d_]+)")
_WITH_PERCENT = re.compile(r"(.*?[^\s,/])[ ,/_]*%")
_BRACKET_AT_END = re.compile(r"(?<=.)[(\[][^()\[\]]*[)\]]$")
_NOT_COMPARED = re.compile(r"[\s._:*-]+")
_WIDE_SIGNS = str.maketrans("（）［］％", "()[]%")


def header_key(header: str) -> str:
    """Return what is compared of a header that a person typed: ` Batch No. ` and `batch_no` are the same."""
    return _NOT_COMPARED.sub("", tidy(header).casefold())


def export_key(header: str) -> str:
    """Return what is compared of a program's fixed header: its letters and digits.

    So `Mass error [ppm]` is still known after R has saved it as `Mass.Error..ppm.`.
    """
    return re.sub(r"[^a-z0-9]", "", header.casefold())


def key_without_bracket(header: str) -> str:
    """Return the key of `Result (final)` as that of `Result`, whether or not the bracket holds a unit."""
    return _BRACKET_AT_END.sub("", header_key(header))


def split_unit(header: str) -> tuple[str, str | None]:
    """Return a header's name and unit: `HMW (%)` is HMW in %, and `Purity (SEC)` has no unit."""
    name, ending = _split_bracket(header)
    if ending and looks_like_unit(ending):
        return name, ending
    return header, None


def split_loose_unit(header: str) -> tuple[str, str | None]:
    """As `split_unit`, and also for `HMW %`, `HMW, %` and `HMW / %`, where the sign may be part of the name."""
    if len(header) < _LONGEST_HEADER and (found := _WITH_PERCENT.fullmatch(header)):
        return found[1], "%"
    return split_unit(header)


def written_unit(header: str) -> str | None:
    """Return what stands where a unit would, known or not: `sec` of `Time (sec)`, `Time [sec]` or `time_sec`."""
    if ending := _split_bracket(header)[1]:
        return ending
    found = _WITH_UNDERSCORE.fullmatch(header[-_LONGEST_HEADER:])
    return found[2] if found else None


def find_columns(headers: Sequence[str], name: str, *, of_export: bool = False) -> list[int]:
    """Return the columns with this header: as written, or else in any case and spacing.

    With `of_export`, headers are compared by `export_key`.
    """
    written = tidy(name)
    if exact := [index for index, header in enumerate(headers) if header == written]:
        return exact
    key_of = export_key if of_export else header_key
    key = key_of(name)
    return [index for index, header in enumerate(headers) if header and key_of(header) == key]


def find_with_any_unit(headers: Sequence[str], name: str) -> list[int]:
    """As `find_columns`. Failing that, `HMW` finds `HMW (%)`."""
    return find_columns(headers, name) or find_columns([split_unit(header)[0] for header in headers], name)


def _split_bracket(header: str) -> tuple[str, str | None]:
    if len(header) < _LONGEST_HEADER and (found := _WITH_BRACKET.fullmatch(header.translate(_WIDE_SIGNS))):
        return found[1], (found[2] or found[3]).strip()
    return header, None
