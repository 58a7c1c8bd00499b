"""A result as it is entered: a number, `<0.5`, `>99`, `<LOQ`, `ND`, a blank, or text."""

import re
from decimal import Decimal
from typing import NamedTuple

from qckit.model.decimals import with_ordinary_powers
from qckit.model.errors import Unreadable
from qckit.model.measurement import Qualifier
from qckit.model.units import is_unit_with_basis, looks_like_unit
from qckit.model.wording import quoted
from qckit.readers.tables.numbers import NUMERAL, Cell, NumberStyle, StoredNumber, is_numeral, ordinary_signs

_SIGNS: dict[str, Qualifier] = {"<=": "<=", "=<": "<=", "≤": "<=", "<": "<", ">=": ">=", "≥": ">=", ">": ">"}
_NUMBER_WITH_SIGN_AND_UNIT = re.compile(rf"({'|'.join(_SIGNS)})? *({NUMERAL}) *(.*)")
_NOT_DETECTED = {"nd", "n/d", "notdetected", "nonedetected", "<lod", "<dl", "<llod", "bdl", "bld", "belowlod"}
_NOT_DETECTED |= {"belowdetectionlimit", "belowlimitofdetection", "nn", "nichtnachweisbar", "<nwg", "<ng"}
_BELOW_LOQ = {"<loq", "<lloq", "<ql", "blq", "bql", "bloq", "blloq", "belowloq", "belowlloq", "<bg"}
_BELOW_LOQ |= {f"below{words}" for words in ("quantitationlimit", "limitofquantitation", "limitofquantification")}
_WITH_REMARK = re.compile(r"([^()]+?) ?\(([^()]+)\)")
_LIMIT_LABEL = re.compile(r"^(?:l?lo[dq]|[dq]l|bg|nw?g) ?[=:]? ?", re.IGNORECASE)
_TIMES_TEN = re.compile(r"(?<=\d) ?[x×*·] ?10\^(?=[-+]?[0-9])")
_BARE_POWER = re.compile(r"^([<>=≤≥ ]*)10\^(?=[-+]?[0-9])")
_ABSENT = {"", "na", "n/a", "nt", "n/t", "nottested", "notdetermined", "pending", "nb", "nichtbestimmt"}
_PLACEHOLDER = re.compile(
    r"(?:(?:the )?(?:tests?|testing|results?|analysis|assay|sample|data) (?:is |are |still )*)?"
    r"(?:in ?(?:progress|process|test(?:ing)?|analysis|queue|review|incubation|work|arbeit|prüfung|bearbeitung)|"
    r"on ?(?:test|hold|going)|under ?(?:way|test(?:ing)?|review|analysis|incubation|investigation)|"
    r"being (?:tested|analy[sz]ed)|queued|started|initiated|to ?do|due|day \d+ of|"
    r"delayed|deferred|postponed|omitted|outsourced|sent to|(?:sample )?lost|qns|err(?:or)?|nan|n/?a|xx+|"
    r"pending|pend|await(?:ing|ed)|outstanding|incubating|running|"
    r"scheduled|planned|incomplete|not started|wip|t ?b ?[acdrt]|to follow|"
    r"to be (?:determined|tested|done|performed|reported|confirmed|advised|analy[sz]ed|completed|provided)|"
    r"not (?:yet )?(?:performed|done|tested|run|determined|measured|analy[sz]ed|available|applicable|required|"
    r"requested|reported|reportable|scheduled|sampled|received|entered|evaluated|assessed|calculated|completed?|"
    r"finished|ready|recorded|provided|collected|taken|avail|in scope)|"
    r"no (?:results?|data|value|sample|test|entry)|insufficient sample|untested|unavailable|unknown|missing|empty|"
    r"cancell?ed|aborted|void(?:ed)?|invalid(?:ated)?|skipped|waived|null|undefined|n/?[prm]|\\n|\?+|[_/*]+|"
    r"ausstehend|offen|folgt|entfällt|nicht (?:geprüft|durchgeführt|gemessen|getestet)|en cours|non (?:testé|réalisé))"
    # Only a date or a step may follow: "Pending, growth seen" says something of the lot.
    r"(?: (?:yet|due|day|days|until|expected|on|of|by|at|for|this|time|point|results?|tests?|testing|data|review|"
    r"approval|qa|qc|eta|from|external|contract|lab(?:oratory)?|cro|skip|lot|batch|not|required|applicable|"
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|[\d/]+))*"
)
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-ZÄÖÜ/0_]+[!?]|N/A|NV|#+)|Err:\d+")


class Value(NamedTuple):
    """A blank has nothing but `entered`."""

    entered: str
    low: Decimal | None = None
    high: Decimal | None = None
    qualifier: Qualifier | None = None
    text: str | None = None
    unit: str | None = None
    """Where the cell itself has one: `1.2 %`."""

    @property
    def number(self) -> Decimal | None:
        return None if self.qualifier else self.low


def is_absent(cell: Cell) -> bool:
    """Blank, or a usual mark for no result: N/A, n.a., a dash."""
    return isinstance(cell, str) and _word(cell).strip("-—") in _ABSENT


def is_placeholder(text: str) -> bool:
    """Whether a result's cell says only that there is no result: In progress, TBD, Not performed, NULL."""
    words = re.sub(r"[-–—,;:()\[\]<>]|(?<=\w)_(?=\w)", " ", text.casefold().replace(".", "").replace("…", ""))
    words = re.sub(r"(?<=[a-z]) ?[*†‡]+$", "", words)
    return len(text) < 100 and bool(_PLACEHOLDER.fullmatch(" ".join(words.split())))


def says_not_detected(entered: str) -> bool:
    """Whether a cell is ND in any spelling, with or without its limit in brackets."""
    found = _WITH_REMARK.fullmatch(entered)
    return _word(found[1] if found else entered) in _NOT_DETECTED


def is_below_a_limit(entered: str) -> bool:
    """Whether a cell is ND or <LOQ, in any spelling."""
    return _word(entered) in _NOT_DETECTED | _BELOW_LOQ


def refuse_spreadsheet_error(cell: Cell) -> None:
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
        if cell == "#UNCALCULATED!":
            raise Unreadable(
                "the cell's formula has never been calculated",
                "Open the workbook, and save it again",
                code="spreadsheet-error",
            )
        raise Unreadable(
            f"{quoted(cell)} is a spreadsheet error",
            "Correct the formula, or enter the result",
            code="spreadsheet-error",
        )


def parse_value(cell: Cell, style: NumberStyle) -> Value:
    if isinstance(cell, StoredNumber):
        return Value(str(cell), cell.value, cell.value, unit=cell.unit)
    found = _NUMBER_WITH_SIGN_AND_UNIT.fullmatch(_plainly(cell)) if len(cell) < 200 else None
    if found and (not found[3] or looks_like_unit(found[3]) or is_unit_with_basis(found[3])):
        number = style.parse(found[2])
        qualifier = _SIGNS.get(found[1])
        if number <= 0 and (below := limit_in_brackets(cell)):
            return Value(cell, qualifier=below)
        low = None if qualifier in ("<", "<=") else number
        high = None if qualifier in (">", ">=") else number
        return Value(cell, low, high, qualifier, unit=found[3] or None)
    refuse_spreadsheet_error(cell)
    if is_numeral(cell):
        style.parse(cell)
    if is_absent(cell) or is_placeholder(cell):
        return Value(cell)
    if _word(cell) in _NOT_DETECTED:
        return Value(cell, qualifier="not-detected")
    if _word(cell) in _BELOW_LOQ:
        return Value(cell, qualifier="below-loq")
    return Value(cell, text=cell)


def limit_in_brackets(entered: str) -> Qualifier | None:
    """Which limit a cell like `<LOQ (0.03)` is below.

    Its number may be that limit or an estimate under it, so a declared limit that is higher counts in its place.
    """
    found = _WITH_REMARK.fullmatch(ordinary_signs(entered)) if entered.endswith(")") else None
    if not found or found[2].startswith("<"):
        return None
    if _word(found[1]) in _NOT_DETECTED:
        return "not-detected"
    return "below-loq" if _word(found[1]) in _BELOW_LOQ else None


def _plainly(cell: str) -> str:
    """`ND (<0.1)`, `<LOQ (0.1)` and `<0.1 (LOQ)` as `<0.1`, `2 × 10³` as `2e3`, and `10³` as `1e3`."""
    text = ordinary_signs(cell)
    if "10" in text:
        text = _BARE_POWER.sub(r"\g<1>1e", _TIMES_TEN.sub("e", with_ordinary_powers(text)))
    if found := _WITH_REMARK.fullmatch(text):
        first, remark = found.groups()
        if first.startswith("<") and f"<{_word(remark)}" in _NOT_DETECTED | _BELOW_LOQ:
            return first
        if _word(first) in _NOT_DETECTED | _BELOW_LOQ:
            return remark if remark.startswith("<") else "<" + _LIMIT_LABEL.sub("", remark)
    return text


def _word(cell: str) -> str:
    return ordinary_signs(cell).lower().replace(".", "").replace(" ", "")
