"""Lines above and below a table of results, such as `Status: Invalid`, which bear on all of its rows."""

import re
from collections.abc import Iterator

from qckit.intake.dilutions import check_dilution_line
from qckit.intake.products import antibodies_in, is_same_product
from qckit.intake.sample_types import check_sample_type_line
from qckit.intake.scope import Scope
from qckit.intake.stated_failures import Statement
from qckit.intake.status_words import calls_it_void, gives_failure, is_status_header, stops_results
from qckit.model.errors import Problem
from qckit.model.notes import Notes
from qckit.model.result_key import name_key
from qckit.model.wording import quoted
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.values import is_absent

_LABELLED = re.compile(r"([^\t:]{1,60})[:\t][:\s]*(?=([^\t;,]+))")
_PRODUCT = re.compile(r"produ[ck]t(?:name)?")
# A bare Batch may be that of the analysis.
_LOT = re.compile(r"lot(?:no|number|id|#)?|batch(?:no|number|#)|charge(?:nnummer|nnr)?")


def check_titles(scope: Scope, notes: Notes) -> Iterator[Problem]:
    """Refuse the table if a line gives another product or lot, or a status under which its results do not count."""
    for title in scope.table.titles:
        if scope.results and calls_it_void(title):
            notes.caution(f"{scope.table.file}: a line outside its table says {quoted(' '.join(title.split()), 200)}.")
        for label, text in _LABELLED.findall(title):
            yield from _of_status(scope, label.strip(), text.strip())
            yield from check_dilution_line(scope, label.strip(), text.strip())
            yield from check_sample_type_line(scope, label.strip(), text.strip())
            if _PRODUCT.fullmatch(header_key(label)):
                yield from _of_product(scope, text.strip(), notes)
            if _LOT.fullmatch(header_key(label)):
                yield from _of_lot(scope, text.strip())


def _of_status(scope: Scope, label: str, status: str) -> Iterator[Problem]:
    is_legend = "=" in status
    if is_status_header(label) and not is_legend and stops_results(status, label):
        cause = f"a line outside its table gives {quoted(label)} as {quoted(status)}, so its results cannot be judged"
        yield Problem(scope.table.file, cause, "Export the results again once they are valid", code="bad-value")
    elif scope.results and not is_legend and gives_failure(status, label):
        words = f"a line outside its table gives {quoted(label)} as {quoted(status)}"
        scope.study.stated_failures.append(Statement(words, scope.table.file, lot=None, row=None))


def _of_product(scope: Scope, stated: str, notes: Notes) -> Iterator[Problem]:
    """A code may be another name for the product. Another antibody's name is not."""
    product = scope.study.product
    if product is None or is_same_product(stated, product):
        return
    theirs = antibodies_in(stated)
    ours = antibodies_in(product)
    if theirs and ours and not theirs & ours and scope.has_test_lots:
        cause = f"its title names the product {quoted(stated)}, but the study is of {quoted(product)}"
        yield Problem(scope.table.file, cause, "Check that it is the right file", code="bad-value")
    else:
        notes.caution(f"{scope.table.file}: its title names the product {quoted(stated)}, not {quoted(product)}.")


def _of_lot(scope: Scope, stated: str) -> Iterator[Problem]:
    """A study that is copied for the next lot may keep the last one's `set`."""
    lot = scope.step.set.get("lot")
    if not (lot and scope.results) or is_absent(stated) or scope.study.role(lot) != "test":
        return
    words = rf"(?<![^\W_]){re.escape(lot)}(?![^\W_])"
    is_named = any(re.search(words, title, re.IGNORECASE) for title in scope.table.titles)
    if not is_named and name_key(stated) != name_key(lot):
        cause = f"its title names the lot {quoted(stated)}, but `set` gives {quoted(lot)}"
        yield Problem(scope.table.file, cause, "Correct `set`, or check that it is the right file", code="bad-value")
