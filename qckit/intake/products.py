"""A column that names the product. Another product's results must not be judged as this one's."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from qckit.intake.scope import Scope
from qckit.model.errors import Problem
from qckit.model.notes import Notes
from qckit.model.patterns import lazy_pattern
from qckit.model.result_key import name_key
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.table import Table
from qckit.readers.tables.values import is_absent

_NAME = lazy_pattern(r"(?:drug|sample)?produ[ck]t(?:name|description|bezeichnung)?|produit")
_CODE = lazy_pattern(r"produ[ck]t(?:code|id|no|nr|number|#)")
_MATERIAL = lazy_pattern(r"(?:material|molecule|item|project|article)(?:name|description)?")
_ANTIBODY = lazy_pattern(r"(?<![a-z])[a-z]{3,40}mab(?![a-z])", re.IGNORECASE)
_PRESENTATION = lazy_pattern(
    r"\b(?:drug (?:substance|product)|b?ds|dp|bulk|formulated|solution|concentrate|powder|for|injection|infusion|"
    r"vials?|(?:pre-?filled )?syringes?|pfs|pen|\d+(?:[.,]\d+)? ?(?:[mµu]?g|ml|iu)(?: ?/ ?[\d.,]* ?(?:ml|l|vial))?)\b|"
    r"(?<=. )\([a-z]+-?\d+\)"
)
_SHORT_FORMS = {"drugsubstance": "ds", "bds": "ds", "drugproduct": "dp"}


def is_product_header(header: str) -> bool:
    """Whether the column may name the product or give its code."""
    return any(kind.fullmatch(header_key(header)) for kind in (_NAME, _CODE, _MATERIAL))


def check_products(scope: Scope, whole: Table, columns: Collection[int], notes: Notes) -> Iterator[Problem]:
    """`whole` is the table before `where` was applied."""
    table = scope.table
    product = scope.study.product
    if product is None:
        return
    names = [index for index in columns if _holds_names(whole, index)]
    codes = [index for index in columns if _CODE.fullmatch(header_key(table.headers[index]))]
    is_ours = np.zeros(len(table.text), dtype=bool)
    for index in names + codes:
        ours = [cell for cell in pd.unique(whole.text[:, index]) if is_same_product(cell, product)]
        # A laboratory's own code for the product is declared by naming it in `where`.
        is_ours |= index in scope.filters and not ours
        is_ours |= pd.Series(table.text[:, index], dtype=object).isin(ours).to_numpy()
    for index in names or codes:
        others = _by_product(scope, index, np.flatnonzero(~is_ours))
        tested = {name: rows for name, own in others.items() if (rows := _in_role(scope, own, "test"))}
        if not names and len(tested) < 2:
            # One code cannot be compared with a name.
            continue
        header = quoted(table.headers[index])
        for name, rows in tested.items():
            cause = f"the column {header} says {quoted(name)}, but the study is of {quoted(product)}"
            remedy = f'Keep only the rows of this product, under the file\'s name for it: where = {{ {header} = "…" }}'
            numbers = listed(pd.unique(table.row_numbers[rows]))
            yield Problem(table.file, cause, remedy, f"row {numbers}", code="bad-value")
        if compared := [quoted(name) for name, rows in others.items() if _in_role(scope, rows, "reference")]:
            notes.caution(f"{table.file}: reference lots are of the product {listed(compared)}, not {quoted(product)}.")


def antibodies_in(text: str) -> set[str]:
    """Return the words that end in -mab."""
    return {name.casefold() for name in _ANTIBODY.findall(text)}


def _holds_names(table: Table, column: int) -> bool:
    """Under Material there may be a stage or a code, so such a column counts only if it names an antibody."""
    key = header_key(table.headers[column])
    if _MATERIAL.fullmatch(key):
        return any(map(antibodies_in, pd.unique(table.text[:, column])))
    return bool(_NAME.fullmatch(key))


def is_same_product(stated: str, product: str) -> bool:
    """`Examplimab DP 50 mg/mL` is examplimab. It is not `examplimab DS`, and `examplimab emtansine` is neither."""
    name, presentation = _name_and_presentation(stated)
    own_name, own_presentation = _name_and_presentation(product)
    return name == own_name and (presentation <= own_presentation or own_presentation <= presentation)


def _name_and_presentation(text: str) -> tuple[str, set[str]]:
    text = text.casefold().replace("_", " ")
    presentation = {_SHORT_FORMS.get(name_key(part), name_key(part)) for part in _PRESENTATION.findall(text)}
    return re.sub(r"\W", "", name_key(_PRESENTATION.sub("", text))), presentation


def _by_product(scope: Scope, column: int, rows: np.ndarray) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for row, cell in zip(rows.tolist(), scope.table.text[rows, column], strict=True):
        found.setdefault(cell, []).append(row)
    return {name: own for name, own in found.items() if not is_absent(name)}


def _in_role(scope: Scope, rows: list[int], role: str) -> list[int]:
    return [row for row in rows if scope.role(row) == role]
