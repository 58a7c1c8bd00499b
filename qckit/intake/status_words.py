"""What a laboratory's words for a status mean, and under which headers they stand."""

import re
from enum import Enum, auto

from qckit.intake.signs import FLAG, OF_A_LIMIT
from qckit.model.failure_words import FAILURE_WORDS
from qckit.model.names import folded
from qckit.model.patterns import lazy_pattern
from qckit.readers.tables.header_names import key_without_bracket
from qckit.readers.tables.values import is_absent


class Standing(Enum):
    """What a cell says of the results in its row."""

    COUNTS = auto()
    DOUBT = auto()
    FAILED = auto()
    VOID = auto()
    UNFINISHED = auto()
    UNKNOWN = auto()


def _words(pattern: str) -> re.Pattern[str]:
    return lazy_pattern(rf"(?<!\w)(?:{pattern})(?!\w)", re.IGNORECASE)


_VOID = _words(
    r"invalid(?:ated|e)?|reject(?:ed)?|void(?:ed)?|cancell?ed|retracted|superseded|obsolete|deleted|withdrawn|aborted|"
    r"excluded?|discarded|disregard(?:ed)?|not? ?-?(?:valid|reportable|reported|accepted)|non-?reportable|"
    r"do not (?:use|report)|ungültig|storniert|verworfen|abgelehnt|annulé|rejeté"
)
_AWAITS_REVIEW = _words(
    r"(?:pending|awaiting|under|in|for) (?:qa )?(?:review|approval|verification)|to be (?:verified|reviewed|approved)|"
    r"(?:un|not |not yet )(?:reviewed|approved|verified|authori[sz]ed|released|validated)|entered|modified|submitted"
)
_MAY_BE_REJECTED = _words("not (?:approved|authori[sz]ed)")
_FAILED_ASSAY = _words(r"(?:sst|(?:system )?suitability|run|control):? (?:has |was )?(?:fail(?:ed|ure|s)?|not met)")
_UNFINISHED = _words(
    r"in[ -]?progress|pending|preliminary|provisional|interim|incomplete|not (?:yet )?(?:started|completed?|final)|"
    r"draft|ongoing|running|hold|suspended|suspect|(?:under|in) investigation|vorläufig|in bearbeitung|offen"
)
_FAILED = _words(FAILURE_WORDS)
_COUNTS = _words(
    r"approved?|authori[sz]ed|completed?|valid(?:ated)?|final(?:i[sz]ed)?|released?|reviewed|verified|checked|"
    r"accept(?:ed|able)?|published|report(?:ed|able)|signed|done|closed|finished|tested|measured|active|current|"
    r"ok(?:ay)?|good|normal|success(?:ful)?|pass(?:es|ed)?|conform(?:s|ing|e)?|compl(?:ies|iant)|meets?|met|"
    r"(?:with)?in[ -]?(?:spec(?:ification)?s?|limits?|range|trend)|report(?: result| only)?|for information(?: only)?|"
    r"freigegeben|gültig|abgeschlossen|geprüft|entspricht|i\.? ?o\.?"
)
_NEGATION = _words("not?|non|never|nicht|partly|partially")
_BEYOND_RANGE = lazy_pattern(r"> ?[a-z][a-z ]+|(?:over|above|out of)[ -]?range|saturated|overflow", re.IGNORECASE)
_BELOW_RANGE = lazy_pattern(r"< ?[a-z][a-z ]+|(?:under|below)[ -]?range", re.IGNORECASE)
_RETEST = lazy_pattern(r"re-?(?:test|sample)(?: ?\d+)?", re.IGNORECASE)
_YES = {"yes", "y", "true", "t", "1", "x", "ja", "wahr"}
_NO = {"no", "n", "false", "f", "0", "nein", "falsch"}

_STATUS = lazy_pattern(
    r"(?:result|test|sample|analysis|assay|run|approval|review|validation|workflow|qc|qa|lims|prüf|ergebnis)?"
    r"(?:status|state)(?:code)?|(?:result|test|assay|run)?validity|approval"
)
_OF_THE_LOT = lazy_pattern(r"(?:lot|batch|chargen|release)(?:status|state|disposition)|disposition|usagedecision")
_A_REPORT = r"(?:report(?:ing)?|results?|calculations?|mean|average|coa|release)"
_SAYS_VALID = lazy_pattern(
    rf"(?:is|result|test|assay|run)?(?:valid|reportable|accepted|gültig)|(?:used?|included?)(?:(?:in|for){_A_REPORT})?"
)
_SAYS_APPROVED = lazy_pattern(r"(?:is)?(?:approved|authori[sz]ed|reviewed|verified)")
_SAYS_VOID = lazy_pattern(
    r"(?:is|result|test|assay|run)?(?:invalid(?:ated)?|rejected|void(?:ed)?|cancell?ed|excluded?|retracted|deleted|"
    rf"superseded|obsolete|ignored?|outlier)(?:flag|from{_A_REPORT})?"
)
_SUITABILITY = lazy_pattern(r"(?:sst|systemsuitability|suitability)(?:status|result|met|ok|pass(?:ed)?)?")
_OF_THE_RUN = lazy_pattern(r"(?:run|assay)(?:status|state)")
_ABOUT_A_TEST = lazy_pattern(r"(?P<test>.+?)(?P<question>status|flag|(?:in)?valid(?:ity)?|sst|suitability)")
_ANSWERS_IN_HEADER = lazy_pattern(r"\??(?:y/n|yes/no|pass/fail)?\??$")
_REMARK = lazy_pattern(r".*(?:comment|remark|note|bemerkung|kommentar)(?:s|en|e)?")
_SAYS_PASSED = lazy_pattern(
    r"(?:is|result)?(?:(?:with)?inspec(?:ification)?s?|(?:with)?inlimits?|meetsspec(?:ification)?|pass(?:ed)?|"
    r"conform(?:s|ing|ity|ance)?|complies|complian(?:t|ce))"
)
_SAYS_FAILED = lazy_pattern(r"(?:is|result)?(?:oos(?:/oo[te])*|outofspec(?:ification)?|fail(?:ed)?)(?:flag)?")
_VERDICT = lazy_pattern(
    r"(?P<test>.*?)(?:pass/fail|p/f|verdict|judge?ment|evaluation|assessment|conform(?:ity|ance)|outcome|bewertung)"
)
# Extraction and fraction end like action.
_OF_A_WARNING = lazy_pattern(r"alert|(?<!r)(?<!re)(?<!trans)action|warn|trend|internal|(?<!oos/)oo[te]$")
_NO_FAILURE = _words(
    r"oo[te]|out[ -]?of[ -]?trend|pass ?/ ?fail|oos: ?(?:no|none)|"
    r"(?:no|not|non)[ -](?:oos|fail(?:ed|ures?)?|out of spec(?:ification)?)"
)
_CODE = lazy_pattern(r"[A-Z]{1,3}")
_STATUS_KINDS = (_STATUS, _OF_THE_LOT, _SAYS_VALID, _SAYS_APPROVED, _SAYS_VOID, _SUITABILITY, FLAG)


def calls_it_void(text: str) -> bool:
    """Whether free text, such as a comment, has a word like invalid or rejected."""
    return bool(_VOID.search(text))


def is_status_header(header: str) -> bool:
    key = _question(header)
    return any(kind.fullmatch(key) for kind in _STATUS_KINDS)


def is_verdict_header(header: str) -> bool:
    """Whether it heads another system's verdicts, like Pass/Fail, In spec or OOS."""
    key = _question(header)
    return any(kind.fullmatch(key) for kind in (_VERDICT, _SAYS_PASSED, _SAYS_FAILED))


def is_about_a_test(header: str) -> bool:
    """Whether a wide table's header, such as `HMW status` or `Analyst comment`, ends like one that is no test."""
    return bool(_ABOUT_A_TEST.fullmatch(_question(header)) or _REMARK.fullmatch(_question(header)))


def stops_results(cell: str, header: str) -> bool:
    """Whether this entry says that results are invalid or not finished."""
    return _standing(cell, _question(header)) in (Standing.VOID, Standing.UNFINISHED)


def gives_failure(cell: str, header: str) -> bool:
    """Whether this entry is a status or a verdict, and says that results are out of specification."""
    key = _question(header)
    is_verdict = is_status_header(header) or is_verdict_header(header)
    return is_verdict and _says_failed(cell, key, _standing(cell, key))


def is_lot_status_header(header: str) -> bool:
    return bool(_OF_THE_LOT.fullmatch(_question(header)))


def test_named_in(header: str) -> str | None:
    """Return the key of HMW for a header such as `HMW status` or `HMW Pass/Fail`."""
    key = _question(header)
    about = _ABOUT_A_TEST.fullmatch(key) or _VERDICT.fullmatch(key)
    return about["test"] if about else None


def starts_that_say_the_same(cell: str) -> tuple[str, ...]:
    """Return how a result begins that says no more than this status: `>` for Over range."""
    if _BEYOND_RANGE.fullmatch(cell):
        return ">", "≥"
    if _BELOW_RANGE.fullmatch(cell):
        return "<", "≤"
    return (cell,) if _FAILED.fullmatch(cell) else ()


def standings_of(cells: list[str], header: str, has_verdicts: bool) -> dict[str, Standing]:
    """Return what each of a column's cells says. Without `has_verdicts`, a word such as Fail is only a doubt."""
    key = _question(header)
    # Some systems keep their qualifiers' codes under Remark.
    if key in ("remark", "remarks") and all(is_absent(cell) or _CODE.fullmatch(cell) for cell in cells):
        key = "flag"
    standings = {cell: _standing(cell, key) for cell in cells}
    if has_verdicts:
        standings |= {cell: Standing.FAILED for cell, own in standings.items() if _says_failed(cell, key, own)}
    return standings


def _question(header: str) -> str:
    """Return the key of a header such as `Valid?`, `Valid (Y/N)` or `Status (LIMS)`, without its addition."""
    key = key_without_bracket(header)
    question = _ANSWERS_IN_HEADER.sub("", key)
    # In `HMW Pass/Fail`, only the answers say what is asked.
    if "pass/fail" in key and not any(kind.fullmatch(question) for kind in (*_STATUS_KINDS, _ABOUT_A_TEST, _VERDICT)):
        return f"{question}pass/fail"
    return question


def _says_failed(cell: str, header: str, standing: Standing) -> bool:
    """Whether the cell calls its result out of specification.

    A result that is only out of trend, or beyond an alert limit, can conform.
    """
    if standing not in (Standing.COUNTS, Standing.DOUBT) or _OF_A_WARNING.search(header):
        return False
    word = folded(cell)
    if (_SAYS_PASSED.fullmatch(header) or header.endswith("pass/fail")) and word in _NO:
        return True
    if _SAYS_FAILED.fullmatch(header) and word in _YES:
        return True
    is_verdict = bool(_VERDICT.fullmatch(header))
    if is_verdict and word == "f":
        return True
    text = _NO_FAILURE.sub("", cell.replace("_", " "))
    # A comment may only mention a failure, such as the one that led to a retest.
    if _REMARK.fullmatch(header) or not (is_verdict or standing is Standing.DOUBT):
        return bool(_FAILED.fullmatch(text))
    return bool(_FAILED.search(text))


def _standing(cell: str, header: str) -> Standing:
    if _VOID.fullmatch(cell):
        return Standing.VOID
    if OF_A_LIMIT.search(header) and not _FAILED.fullmatch(cell):
        return Standing.COUNTS
    if _BEYOND_RANGE.fullmatch(cell):
        return Standing.VOID
    if (answer := _answer(folded(cell), header)) is not None:
        return answer
    if _SUITABILITY.fullmatch(header) and (_FAILED.search(cell) or _VOID.search(cell)):
        return Standing.VOID
    if _FAILED_ASSAY.match(cell) or (_OF_THE_RUN.fullmatch(header) and cell.casefold().startswith("fail")):
        return Standing.VOID
    if _STATUS.fullmatch(header) or _SAYS_VALID.fullmatch(header) or FLAG.fullmatch(header):
        return _status(cell)
    about = _ABOUT_A_TEST.fullmatch(header)
    if about and not is_status_header(header) and not header.endswith(("status", "flag")):
        # Under Reagent validity there may be a date.
        return Standing.VOID if _standing(cell, about["question"]) is Standing.VOID else Standing.COUNTS
    if header.endswith(("status", "flag")):
        # It may be the status of something else, such as an instrument or an order.
        status = _status(cell)
        if status is Standing.UNKNOWN or (status is Standing.UNFINISHED and _OF_THE_LOT.fullmatch(header)):
            return Standing.COUNTS
        return status
    if _REMARK.fullmatch(header) and (_VOID.search(cell) or _FAILED_ASSAY.search(cell)):
        return Standing.VOID if _VOID.match(cell) else Standing.DOUBT
    is_doubt = any(words.fullmatch(cell) for words in (_FAILED, _BELOW_RANGE, _RETEST))
    return Standing.DOUBT if is_doubt else Standing.COUNTS


def _answer(word: str, header: str) -> Standing | None:
    """Return what Yes or No means under a header that asks, such as Valid or Excluded."""
    if word not in _YES | _NO:
        return None
    if _SAYS_VALID.fullmatch(header) or _SUITABILITY.fullmatch(header) or header.endswith("validity"):
        # Under Valid, an X may be a tick or a cross.
        if word == "x":
            return Standing.UNKNOWN
        return Standing.COUNTS if word in _YES else Standing.VOID
    if _SAYS_VOID.fullmatch(header):
        return Standing.VOID if word in _YES else Standing.COUNTS
    if _SAYS_APPROVED.fullmatch(header) or header == "approval":
        return Standing.COUNTS if word in _YES else Standing.DOUBT
    return Standing.COUNTS if FLAG.fullmatch(header) and word in _NO else None


def _status(cell: str) -> Standing:
    text = cell.replace("_", " ")
    if _VOID.search(text):
        return Standing.VOID
    if _MAY_BE_REJECTED.search(text):
        return Standing.UNKNOWN
    if _AWAITS_REVIEW.search(text):
        return Standing.DOUBT
    if _UNFINISHED.search(text):
        return Standing.UNFINISHED
    if _FAILED.search(text) or _RETEST.search(text):
        return Standing.DOUBT
    if is_absent(cell) or folded(cell) == "none" or (_COUNTS.search(text) and not _NEGATION.search(text)):
        return Standing.COUNTS
    return Standing.UNKNOWN
