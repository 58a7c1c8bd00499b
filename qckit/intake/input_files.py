"""The files that an analysis names, by their names, by patterns or in a sample sheet."""

from collections.abc import Iterable

from qckit.intake.step_keys import StepKeys
from qckit.model.errors import Problem, Refusal, refusal, refuse_if_any
from qckit.model.notes import Notes
from qckit.model.wording import listed, quoted
from qckit.readers.formats import open_source
from qckit.readers.source import Files, Source, normal_name


def input_sources(keys: StepKeys, files: Files, notes: Notes) -> list[Source]:
    """Return the files under `input`."""
    if not keys.step.input:
        raise keys.refusal("it has no input", 'Add input = "…" with the name of the file', code="missing-key")
    sources = open_all(files, _input_names(keys, files, notes))
    if len({source.name for source in sources}) < len(sources):
        raise keys.refusal("a file stands twice under `input`", "Name each file once", code="bad-key")
    first = {source.sha256: source.name for source in reversed(sources)}
    for source in sources:
        if first[source.sha256] != source.name:
            notes.caution(f"{source.name} is an exact copy of {first[source.sha256]}; both were read.")
    return sources


def open_all(files: Files, names: Iterable[str]) -> list[Source]:
    """Return the named files, or raise one Refusal for all that cannot be opened."""
    sources: list[Source] = []
    problems: list[Problem] = []
    for name in names:
        try:
            sources.append(open_source(files, name))
        except Refusal as error:
            problems += error.problems
    refuse_if_any(problems)
    return sources


def locate(files: Files, sheet: str, name: str) -> str:
    """Return the name, relative to the study, of a file that a sample sheet names."""
    beside = files.get(sheet).beside(name)
    found = [path for path in dict.fromkeys((name, beside)) if files.exists(path) or files.is_folder(path)]
    if len(found) > 1:
        cause = f"{quoted(name)} is both beside the study and beside the sheet"
        raise refusal(sheet, cause, f"Write {quoted(beside)}, or rename one of them", code="ambiguous-file")
    return found[0] if found else name


def _input_names(keys: StepKeys, files: Files, notes: Notes) -> list[str]:
    """Return the names under `input`, with each pattern's files in its place. A file fits two patterns once."""
    step = keys.step
    names: list[str] = []
    taken = {normal_name(name) for name in (*step.input, step.samples or "", keys.study_file)}
    for name in step.input:
        if "*" not in name or files.exists(name):
            names.append(name)
            continue
        if not (found := files.matching(name)):
            remedy = "Check the pattern. It is relative to the study file, and only * is special"
            raise refusal(name, "no file fits this pattern", remedy, code="no-such-file")
        found = [path for path in found if path not in taken]
        taken.update(found)
        names += found
        notes.note(f"{step.id}: the pattern {quoted(name)} gives {listed(found, 50) or 'no more files'}.")
    if not names:
        raise keys.refusal("its patterns fit no file of results", "Check `input`", code="no-such-file")
    return names
