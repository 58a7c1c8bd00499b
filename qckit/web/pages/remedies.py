"""A reader's messages name a study's keys. On the page where a run is set up, they name its fields."""

import re
from dataclasses import replace

from qckit.model.errors import Problem
from qckit.services.set_up.state import STUDY_FILE

_COLUMNS = "under “Columns and layout”"
_REMEDIES = (
    (r"Add input =|Check `input`", "Add its file, or say under “Files” which file is for it"),
    (r"Add samples =", "Add a sample sheet, and mark it as that under “Files”"),
    (r"set = \{ lot|set\.lot", f"Choose the lot's column, or type the lot, {_COLUMNS}"),
    (r"`set`", f"Take the typed lot out {_COLUMNS}"),
    (
        r"repeats =",
        f"If they are replicates, tick that {_COLUMNS}. If one is a retest, mark it. Otherwise correct the file",
    ),
    (r"dilution =", f"If the results already include it, tick that {_COLUMNS}. Otherwise export the final results"),
    (r"\bwide =", f"Choose its column, or another layout, {_COLUMNS}"),
    (r"columns = |`columns`|`wide`|Its headers are", f"Choose the right column {_COLUMNS}"),
    (r"where = |`where`", f"Correct the file, or say which rows to use {_COLUMNS}"),
    (r"read(?: = \{ |\.)decimal", f"Choose the decimal mark {_COLUMNS}"),
    (r"read(?: = \{ |\.)sheet", f"Type the sheet's name {_COLUMNS}"),
    (r"read(?: = \{ |\.)block", f"Type the block's title {_COLUMNS}"),
    (r"read(?: = \{ |\.)header_row", f"Correct the file, or give the row of the headers {_COLUMNS}"),
    (r"read(?: = \{ |\.)date_format", f"Correct the cell, or give the form of the dates {_COLUMNS}"),
    (r"read(?: = \{ |\.)(?:encoding|delimiter)", f"Save the file as xlsx, or say how it is written {_COLUMNS}"),
    (r"units = |`units`", f"Put the unit into the file, or give it {_COLUMNS}"),
    (r"`test`", "Check the lots under “Lots”"),
)
_WORDS = (
    (r", which `[\w.]+` names", ""),
    (r"`where`", "the choice of rows"),
    (r"`set` gives", "you have typed the"),
    (r"for the attribute\b", "for the test"),
    (r"for the value\b", "for the result"),
    (r"the attribute may be", "the test may be"),
)


def in_terms_of_the_page(problem: Problem) -> Problem:
    cause = problem.cause
    for pattern, words in _WORDS:
        cause = re.sub(pattern, words, cause)
    remedy = next((own for pattern, own in _REMEDIES if re.search(pattern, problem.remedy)), problem.remedy)
    return replace(problem, file="" if problem.file == STUDY_FILE else problem.file, cause=cause, remedy=remedy)
