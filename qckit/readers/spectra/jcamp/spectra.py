"""Blocks to spectra. The point count, the first ordinate and each line's abscissa must agree with the header."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qckit.model.errors import Refusal
from qckit.model.spectrum import Floats, Spectrum
from qckit.readers import limits
from qckit.readers.source import Source
from qckit.readers.spectra.jcamp import nmr
from qckit.readers.spectra.jcamp.records import Block, Damage, Record, read_blocks
from qckit.readers.spectra.jcamp.tables import LineStart, read_ordinates, read_pairs

_FIRST_Y_TOLERANCE = 0.005
"""Relative. Writers round the factor and the first ordinate separately."""
_UNITS = {"cm-1": "1/cm", "cm^-1": "1/cm", "micrometers": "µm", "nanometers": "nm", "hz": "Hz", "seconds": "s"}
_FORM = re.compile(r"\((\w)\+\+\((\w)\.\.\2\)\)|\((\w),?(\w)\.\.\3,?\4\)")
_BY_VARIABLE = {
    "UNITS": ("XUNITS", "YUNITS"),
    "FACTOR": ("XFACTOR", "YFACTOR"),
    "FIRST": ("FIRSTX", "FIRSTY"),
    "LAST": ("LASTX", ""),
    "VARDIM": ("", "NPOINTS"),
    "VARNAME": ("", "YNAME"),
}
"""An NTUPLES label, and what a plain block calls its entries for the abscissa and the ordinate."""


@dataclass(frozen=True)
class _Page:
    name: str
    header: Block
    table: Record


def read_jcamp(source: Source) -> list[Spectrum]:
    try:
        # Overflow in a damaged file is found by the check for finite values.
        with np.errstate(all="ignore"):
            spectra = list(_spectra(read_blocks(source), source.stem))
        if not spectra:
            remedy = "Export the spectrum itself, not a list of peaks or of parameters"
            raise Damage("it has no spectrum (##XYDATA, ##XYPOINTS or ##NTUPLES)", remedy=remedy)
    except Damage as error:
        raise Refusal(error.at(source.name, error.place)) from error
    uses = Counter(spectrum.name for spectrum in spectra)
    return [own if uses[own.name] == 1 else replace(own, name=f"{own.name} ({n})") for n, own in enumerate(spectra, 1)]


def _spectra(blocks: list[Block], untitled: str) -> Iterator[Spectrum]:
    room = limits.SPECTRUM_POINTS
    has_nmr_spectrum = any("NMR SPECTRUM" in block.text("DATATYPE").upper() for block in blocks)
    for block in blocks:
        kind = block.text("DATATYPE").upper()
        if (declared := block.find("BLOCKS")) and declared.count() not in _block_counts(block):
            raise Damage(f"it declares {declared.count()} blocks and has {block.inner_blocks}", declared.line)
        if "FID" in kind:
            if has_nmr_spectrum:
                continue
            raise Damage("this is an NMR FID, not a spectrum", block.records[0].line, nmr.TRANSFORM_IT)
        if "NMR" in kind and (kind.startswith(("ND", "2D")) or block.text("NUMDIM") not in ("", "1")):
            raise Damage("this NMR spectrum has several dimensions", block.records[0].line, "Give 1D spectra")
        pages = list(_pages(block))
        real = [page for page in pages if "IMAG" not in page.header.text("YNAME").upper()]
        if not real and "SPECTRUM" in kind and not block.find("PEAKTABLE"):
            raise Damage("the block's spectrum is missing", block.records[0].line)
        for page in pages:
            points = page.header.need("NPOINTS").count()
            if not 0 < points <= room:
                cause = f"it declares {points:.9g} points; a file may have from 1 to {limits.SPECTRUM_POINTS:,} in all"
                raise Damage(cause, page.table.line)
            room -= points
            name = " ".join([block.text("TITLE") or untitled, page.name if len(real) > 1 else ""]).strip()
            spectrum = _spectrum(name, block, page, points)
            if "IMAG" not in page.header.text("YNAME").upper():
                yield spectrum


def _block_counts(link: Block) -> tuple[int, ...]:
    """A lone spectrum may call itself one block."""
    return (link.inner_blocks,) if link.inner_blocks or link.text("DATATYPE").upper() == "LINK" else (0, 1)


def _pages(block: Block) -> Iterator[_Page]:
    if not block.find("NTUPLES"):
        if table := block.find("XYDATA") or block.find("XYPOINTS"):
            yield _Page("", block, table)
        return
    block.need("ENDNTUPLES")
    shared: dict[str, Record] = {}
    own, pages = shared, 0
    for record in block.records:
        if record.label == "PAGE":
            if "PAGE" in own and "DATATABLE" not in own:
                raise Damage("the page has no ##DATA TABLE", own["PAGE"].line)
            own = {}
        own[record.label] = record
        if record.label == "DATATABLE":
            pages += 1
            yield _page(shared, own, record)
    _check_pages(shared, own, pages)


def _check_pages(shared: dict[str, Record], last: dict[str, Record], pages: int) -> None:
    if "DATATABLE" not in last:
        raise Damage("the page has no ##DATA TABLE", max(record.line for record in last.values()))
    if "VARTYPE" in shared and "VARDIM" in shared:
        for kind, size in zip(_entries(shared["VARTYPE"]), _entries(shared["VARDIM"]), strict=False):
            if kind.upper() == "PAGE" and size and replace(shared["VARDIM"], value=size).count() != pages:
                raise Damage(f"it declares {size[:40]} pages and has {pages}", shared["VARDIM"].line)


def _entries(record: Record) -> list[str]:
    return [entry.strip() for entry in " ".join([record.value, *record.body]).split(",")]


def _page(shared: dict[str, Record], own: dict[str, Record], table: Record) -> _Page:
    """A page of NTUPLES, with the header that it would have as a plain block."""
    if "PEAK" in table.value.upper():
        raise Damage("the page is a list of peaks, not a spectrum", table.line, "Export the spectrum itself")
    symbols = _entries(shared["SYMBOL"]) if "SYMBOL" in shared else []
    used = [symbol for symbol in _form(table).groups() if symbol]
    if not set(used) <= set(symbols):
        raise Damage("the table uses a variable that ##SYMBOL does not list", table.line)
    header = Block([table])
    for label, plain_labels in _BY_VARIABLE.items():
        if record := own.get(label) or shared.get(label):
            entries = dict(zip(symbols, _entries(record), strict=False))
            for symbol, plain in zip(used, plain_labels, strict=True):
                # The first ordinate in the shared header is that of one page only.
                if plain and entries.get(symbol) and plain not in own and (plain != "FIRSTY" or _is_own(own, shared)):
                    header.add(Record(plain, entries[symbol], record.line, []))
    for label in ("NPOINTS", "FIRSTX", "LASTX", "FIRSTY", "XFACTOR", "YFACTOR"):
        if label in own:
            header.add(own[label])
    return _Page(own["PAGE"].value if "PAGE" in own else "", header, table)


def _is_own(own: dict[str, Record], shared: dict[str, Record]) -> bool:
    """Whether ##FIRST speaks of this page: in NMR each page has a variable to itself."""
    return "FIRST" in own or "NMR" in shared.get("NTUPLES", own["DATATABLE"]).value.upper()


def _form(table: Record) -> re.Match[str]:
    if not (form := _FORM.match(table.value.replace(" ", "").upper())):
        cause = f'the table has the form "{table.value[:40]}", which qckit does not read'
        raise Damage(cause, table.line, "Export it as (X++(Y..Y)) or (XY..XY)")
    return form


def _spectrum(name: str, block: Block, page: _Page, points: int) -> Spectrum:
    header = page.header
    x_factor, y_factor = _factor(header, "XFACTOR"), _factor(header, "YFACTOR")
    if _form(page.table)[1]:
        y, starts = read_ordinates(page.table, points)
        x = np.linspace(header.need("FIRSTX").number(), header.need("LASTX").number(), points)
        if not ("NMR" in block.text("DATATYPE").upper() and _are_point_numbers(starts, points)):
            _check_abscissae(starts, x, x_factor)
    else:
        x, y = read_pairs(page.table, points)
        x = x * x_factor
    _check_first_ordinate(header, y, y_factor)
    x_unit, y_unit = (_UNITS.get(unit := header.text(label).lower(), unit) for label in ("XUNITS", "YUNITS"))
    details = {"data_type": block.text("DATATYPE").lower()}
    if "nmr" in details["data_type"]:
        if x_unit not in ("Hz", "ppm"):
            cause = f'the NMR axis is in "{x_unit[:40]}", not in hertz or ppm'
            raise Damage(cause, page.table.line, nmr.TRANSFORM_IT)
        x, x_unit = nmr.to_ppm(block, x) if x_unit == "Hz" else x, "ppm"
        details |= nmr.acquisition_details(block)
        if y_factor == 1 and block.find("$NCPROC"):
            details["intensity_scale"] = repr(nmr.intensity_scale(block))
    y = y * y_factor
    if np.isnan(y).all():
        raise Damage('every value is marked as missing ("?")', page.table.line)
    if not np.isfinite(x).all() or np.isinf(y).any():
        raise Damage("the table has numbers that are too large to be true", page.table.line)
    return Spectrum(name, x, y, x_unit, y_unit, details)


def _factor(header: Block, label: str) -> float:
    if not (record := header.find(label)):
        return 1.0
    if not record.number():
        raise Damage(f"##{label} is zero", record.line)
    return record.number()


def _last_digit(number: str) -> float:
    """The worth of one in the last place that is written."""
    mantissa, _, exponent = number.lower().partition("e")
    return float(np.float64(10) ** (float(exponent or 0) - len(mantissa.partition(".")[2])))


def _are_point_numbers(starts: list[LineStart], points: int) -> bool:
    """TopSpin and JEOL begin each line with the number of its first point, counted down to zero at the last."""
    return all(abs(float(start.x) - (points - 1 - start.point)) <= 1 for start in starts)


def _check_abscissae(starts: list[LineStart], x: Floats, factor: float) -> None:
    step = abs(x[-1] - x[0]) / max(len(x) - 1, 1)
    for start in starts:
        found, expected = float(start.x) * factor, x[start.point]
        # Writers differ by one point on whether a line's abscissa is that of its check value.
        slack = 1.01 * step + 1e-6 * abs(expected)
        if not abs(found - expected) <= slack + min(_last_digit(start.x), 1) * abs(factor):
            cause = f"the X check fails: the line starts at {found:.8g}, where {expected:.8g} is due"
            raise Damage(cause, start.line)


def _check_first_ordinate(header: Block, y: Floats, factor: float) -> None:
    record = header.find("FIRSTY")
    if record is None or np.isnan(y[0]):
        return
    stated = record.number()
    found = y[0] * factor
    valid = y[~np.isnan(y)]
    negligible = 1e-3 * np.abs(valid * factor).max()
    if re.fullmatch(r"[+-]?[0-9]+", record.value):
        # Some writers cut the decimals off, and TopSpin writes 0 for any point of the baseline.
        rounding = 1.0 if stated else max(1.0, negligible)
    else:
        rounding = min(_last_digit(record.value), max(abs(stated), negligible))
    if (valid == np.round(valid)).all():
        rounding += abs(factor)
    if not abs(found - stated) <= _FIRST_Y_TOLERANCE * abs(stated) + rounding:
        raise Damage(f"the first ordinate is {found:.8g} and the file declares {record.value[:40]}", record.line)
