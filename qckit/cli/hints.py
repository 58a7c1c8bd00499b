"""What the command line adds to a problem's remedy, in its own terms."""

from qckit.model.errors import Problem
from qckit.model.wording import listed

_BY_CODE = {
    "no-store": "QCKIT_STORE can name it too.",
    "no-such-record": "`qckit status` lists the records.",
    "store-damaged": "To verify: qckit audit verify",
    "unknown-signer": "`qckit signer list` shows the signers.",
    "reason-needed": 'To give one: qckit reason RECORD "…"',
    "out-of-order": "See `qckit status`.",
    "lot-not-clear": "`qckit lot LOT` shows the history of the lot, and `qckit resolve` signs a decision.",
    "output-not-written": "`qckit export RECORD` gets the files from the store.",
    "not-logged-in": "`qckit signer token` prints one, for QCKIT_TOKEN.",
    "passphrase-expired": "Use `qckit signer passphrase`, or the site's log-in page.",
    "unprepared-database": "Use `qckit site prepare`.",
    "not-a-study": "`qckit init DIR` starts one.",
}


def worded(problem: Problem) -> str:
    parts = [str(problem)]
    if problem.fields:
        parts.append(f"Use {listed(f'--{field}' for field in problem.fields).replace(' and ', ' or ')}.")
    if hint := _BY_CODE.get(problem.code):
        record = problem.file.removeprefix("record ") if problem.file.startswith("record ") else "RECORD"
        parts.append(hint.replace("RECORD", record))
    parts.append(f"[{problem.code}]")
    return " ".join(parts)
