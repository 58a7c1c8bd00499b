"""The site's name, logo and templates. They are read like any input, so they are hashed and stored."""

from dataclasses import dataclass
from pathlib import Path

from qckit.model.errors import Problem, refusal, refuse_if_any
from qckit.model.record import Presentation, Record
from qckit.model.site import SiteSettings
from qckit.model.study import Study
from qckit.readers.source import Files, Source, normal_name
from qckit.report.look import MOST_FILE_BYTES, MOST_TEMPLATES, Look, make_look
from qckit.storage.store import Store

_APPROVED = "(site)"
"""Among a record's inputs, the files of the site's configuration lie in a folder of this name."""


@dataclass(frozen=True)
class Branding:
    """What a site has approved for all its documents. A study can bring no logo or template beside it."""

    name: str | None = None
    """Without it, a study may give the name, address and telephone number."""
    address: str | None = None
    telephone: str | None = None
    logo: Path | None = None
    templates: Path | None = None
    """A folder."""


def branding_of(site: SiteSettings | None) -> Branding | None:
    """Return what a site has approved, even if that is nothing. A folder store has no site."""
    if not site:
        return None
    own = site.branding
    logo = Path(own.logo) if own.logo else None
    templates = Path(own.templates) if own.templates else None
    return Branding(own.name, own.address, own.telephone, logo, templates)


def read_presentation(study: Study, files: Files, branding: Branding | None = None) -> Presentation:
    """Refuse a logo or template that cannot be used, before anything is recorded."""
    presentation = _approved(study, files, branding) if branding else _of_study(study, files)
    _check(presentation, files)
    return presentation


def check_branding(branding: Branding) -> None:
    """Refuse a logo or template that cannot be used, so that a site learns of it when it starts."""
    with Files(Path(), recorded={}) as files:
        _check(_add_branding(branding, files, paper="A4"), files)


def stored_look(record: Record, store: Store) -> Look:
    inputs = {input.path: input.sha256 for input in record.inputs}
    return make_look(record.presentation, inputs, lambda name: store.objects.get(inputs[name]))


def _of_study(study: Study, files: Files) -> Presentation:
    folder = normal_name(study.templates) if study.templates else None
    if folder:
        for name in _templates_in(files, folder):
            files.get(name)
    site = study.site
    if not site:
        return Presentation(paper=study.paper, templates=folder)
    logo = files.get(site.logo).name if site.logo else None
    return Presentation(site.name, site.address, site.telephone, logo, study.paper, folder)


def _approved(study: Study, files: Files, branding: Branding) -> Presentation:
    refuse_if_any(_not_approved(study, files, branding))
    site = study.site
    if site and not branding.name:
        branding = Branding(site.name, site.address, site.telephone, branding.logo, branding.templates)
    return _add_branding(branding, files, study.paper)


def _not_approved(study: Study, files: Files, branding: Branding) -> list[Problem]:
    """Return what the study sets that only the site may."""
    keys = ["templates"] if study.templates else []
    if study.site and study.site.logo:
        keys.append("site.logo")
    if study.site and branding.name:
        for key in ("name", "address", "telephone"):
            if getattr(study.site, key) not in (None, getattr(branding, key)):
                keys.append(f"site.{key}")
    cause = "on a site, this is part of the approved configuration"
    problems = [Problem("the study", cause, "Take the key out", f"`{key}`", code="bad-key") for key in keys]
    for source in files.sources:
        if source.name.startswith(f"{_APPROVED}/") and not source.is_configuration:
            cause = f"the folder name {_APPROVED} is kept for the site's configuration"
            problems.append(Problem(source.name, cause, "Rename the folder", code="bad-request"))
    return problems


def _add_branding(branding: Branding, files: Files, paper: str) -> Presentation:
    logo = None
    if branding.logo:
        logo = files.add_configuration(f"{_APPROVED}/{branding.logo.name}", branding.logo).name
    folder = None
    if branding.templates:
        folder = f"{_APPROVED}/{branding.templates.name}"
        with Files(branding.templates.parent) as approved:
            for name in _templates_in(approved, branding.templates.name):
                files.add_configuration(f"{_APPROVED}/{name}", approved.folder / name)
    return Presentation(branding.name, branding.address, branding.telephone, logo, paper, folder)


def _templates_in(files: Files, folder: str) -> list[str]:
    found = files.matching(f"{folder}/**/*") if folder != "." else []
    names = [name for name in found if name.endswith((".html", ".css"))]
    if not 0 < len(names) <= MOST_TEMPLATES:
        cause = f"it is no folder of its own with 1 to {MOST_TEMPLATES} templates (.html or .css)"
        raise refusal(folder, cause, "Name the folder that has them, or take `templates` out", code="bad-template")
    return names


def _check(presentation: Presentation, files: Files) -> None:
    sources = {source.name: source for source in files.sources}
    make_look(presentation, sources, lambda name: _content(sources[name])).check()


def _content(source: Source) -> bytes:
    """Return it as it is stored, so not unpacked."""
    if source.size > MOST_FILE_BYTES:
        raise refusal(
            source.name, f"it is larger than {MOST_FILE_BYTES // 2**20} MB", "Use a smaller file", code="too-large"
        )
    return source.path.read_bytes()
