"""Running and checking a study that lies on this machine."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from qckit.api.connection import AnyPath, call, site_url, store_folder
from qckit.api.output import check_free, write_out
from qckit.model.record import Record
from qckit.model.verdict import Verdict
from qckit.readers.source import Files
from qckit.services import runs
from qckit.services.check import Checked, check_files
from qckit.services.requests import RUN_FORMATS, check_formats


@dataclass(frozen=True)
class Run:
    """A recorded run."""

    record: Record
    folder: Path
    reports: list[Path]
    warnings: list[str]
    """About the output, such as a PDF that could not be made. The record's own notes are in `record.notes`."""

    @property
    def verdict(self) -> Verdict:
        return self.record.verdict

    def __repr__(self) -> str:
        return f"<Run {self.record.id}: {self.verdict.words}, in {self.folder}>"


def run_study(
    study: AnyPath,
    *,
    out: AnyPath | None = None,
    store: AnyPath | None = None,
    formats: Collection[str] = ("html", "pdf"),
    reason: str | None = None,
) -> Run:
    """Run a study (its file or folder), record it in the store, and write its reports.

    Bad input raises Refusal, which is recorded too. `out` defaults to reports/<record id>, and `store` to
    QCKIT_STORE or else reports/store. A store is a folder, or the address of a site's server. `reason` says why data or
    rules have changed.
    """
    formats = check_formats(formats, RUN_FORMATS)
    path = _study_path(study)
    if store is None and not path.exists() and not store_folder(store).exists():
        # Most likely the wrong working folder, where a new store would only mislead later runs.
        check_study(path)
    check_free(out, store)
    if url := site_url(store):
        from qckit.api.remote import RemoteSite
        from qckit.api.remote_runs import run_on_site

        done = run_on_site(RemoteSite(url), path, formats, reason)
    else:
        with Files(path.parent) as files:
            request = runs.RunRequest(files, path.name, str(path), formats, reason)
            done = call(store, runs.run_study, request, start=True)
    written = write_out(done.documents, out, done.stored)
    return Run(done.record, written.folder, [written.folder / name for name in done.reports], written.warnings)


def check_study(study: AnyPath) -> Checked:
    """Validate a study and its inputs, or raise Refusal. No result is given: there are no unrecorded trial runs."""
    path = _study_path(study)
    with Files(path.parent) as files:
        return check_files(files, path.name)


def _study_path(given: AnyPath) -> Path:
    path = Path(given)
    return path / "study.toml" if path.is_dir() else path
