"""One template to a self-contained HTML file and a PDF. Every document that qckit issues comes through here.

With a site's templates a document has two parts that are drawn apart: first the verdict, results and signatures from
qckit's own templates, and then the site's pages. So nothing that a site writes can replace, hide or cover the first.
"""

import base64
import re
import secrets
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from msgspec.structs import replace

from qckit.model.chart import Chart
from qckit.model.receipt import MEANINGS, Receipt, Signature
from qckit.model.verdict import Verdict
from qckit.report import filters, pdf
from qckit.report.charts import Drawings
from qckit.report.look import Look

MOST_LAYOUT_SECONDS = 60
"""Of processor time, to lay out a site's pages for the PDF."""
EARLIER_PDF = "earlier-signatures.pdf"
# Control and direction-override characters could hide or reorder what a reviewer reads.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_CHART = f"chart:{secrets.token_hex(8)}-"
"""It stands for a chart until that is drawn. It is random, so that no user's text can pass for it."""
_END_OF_FRAME = (
    # Without this base, a link within the frame would load the whole file into it.
    '<base href="about:srcdoc">'
    '<script>addEventListener("load", () => parent.postMessage(document.documentElement.scrollHeight, "*"))</script>'
)
_SMALLER_TYPE = (1, 0.85, 0.7, 0.55, 0.4)


def render_document(
    template: str,
    values: Mapping[str, Any],
    formats: Collection[str],
    *,
    time: str,
    name: str = "report",
    attachments: Callable[[], Mapping[str, bytes]] = dict,
    look: Look | None = None,
    required: Collection[str] = (),
    earlier_pdf: bytes | None = None,
) -> tuple[dict[str, bytes], list[str]]:
    """Files by name, and warnings. `time` (ISO 8601) dates the PDF. Where no PDF can be made there is always HTML.

    `required` names the parts under trail/ that the page must show, whatever a site's templates have made of it.
    """
    document = _Document(template, values, time, look or Look(), required, earlier_pdf)
    document.check_site_pages()
    files = {}
    unprintable: set[str] = set()
    if "pdf" in formats:
        try:
            with pdf.drawing() as unprintable:
                files[f"{name}.pdf"] = document.as_pdf(attachments())
        except pdf.PdfUnavailable as error:
            document.warnings.append(str(error))
    if "html" in formats or not files:
        files = {f"{name}.html": document.as_html().encode()} | files
    if lacking := sorted(unprintable):
        document.warnings.append(filters.font_warning(lacking))
    return files, document.warnings


def signature_appearance(place: pdf.Place, receipt: Receipt) -> tuple[bytes, list[str]]:
    """Return a small PDF with the name, time and meaning of the latest signature, for its field; and warnings."""
    with pdf.drawing() as lacking:
        appearance = _field_appearance(place, receipt.time, signature=receipt.signatures[-1], receipt=receipt)
    return appearance, [filters.font_warning(sorted(lacking))] if lacking else []


def _field_appearance(place: pdf.Place, time: str, **values: Any) -> bytes:
    left, bottom, right, top = place.box
    # Each field holds its own few letters of the font. Under one name, a printer may take them for another field's.
    family = f"Field{secrets.token_hex(4)}"
    values |= {"width": right - left, "height": top - bottom, "family": family}
    for scale in _SMALLER_TYPE:
        pages = pdf.lay_out(_printable(Look().render("trail/signature_field.html", values | {"scale": scale})), family)
        if len(pages) == 1:
            break
    return pages.pdf({}, time)


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


@dataclass
class _Document:
    template: str
    values: Mapping[str, Any]
    time: str
    look: Look
    required: Collection[str]
    earlier_pdf: bytes | None
    drawings: Drawings = field(default_factory=Drawings)
    charts: list[Chart] = field(default_factory=list)
    """Those that the templates asked for."""
    warnings: list[str] = field(default_factory=list)
    left_out: bool = False
    """The site's pages contradict the verdict."""

    def check_site_pages(self) -> None:
        """Go without the site's templates where they change nothing in this document, or contradict its verdict."""
        if not self.look.templates:
            return
        media = ("screen", "print")
        if all(self._text(self.look, medium) == self._text(self.look.own, medium) for medium in media):
            self.look = self.look.own
        elif self._verdict != Verdict.CONFORMS:
            from qckit.report.claims import as_if_nothing_conformed, claim_beyond

            failed = as_if_nothing_conformed(self.values)
            for medium in media:
                own = self._text(self.look.own, medium, **failed)
                if claim := claim_beyond(self._text(self.look, medium, **failed), own):
                    self._leave_out_site_pages(claim)
                    return

    def as_html(self) -> str:
        if not self.look.templates:
            return self._html(self.look, "screen")
        site_pages = self._html(self.look, "screen") + _END_OF_FRAME
        # Inside an attribute in single quotes, only these two characters mean anything.
        quoted = site_pages.replace("&", "&amp;").replace("'", "&#39;")
        return self._html(self.look.own, "screen", before_site_pages=True, site_pages=quoted, verdict=self._verdict)

    def as_pdf(self, attachments: Mapping[str, bytes]) -> bytes:
        fields = self._signature_fields()
        site_pages = self._site_pages(fields) if self.look.templates else None
        html = self._html(self.look.own, "print", before_site_pages=site_pages is not None, signature_fields=fields)
        pages = self._lay_out(html)
        places = {meaning: pages.place_of(f"field-{meaning}") for meaning in fields}
        if site_pages is not None:
            pages = pages.followed_by(site_pages, self._mark)
        if self.earlier_pdf:
            attachments = {**attachments, EARLIER_PDF: self.earlier_pdf}
        drawn = pages.pdf(attachments, self.time)
        return self._with_fields(drawn, places) if places else drawn

    def _site_pages(self, fields: Collection[str]) -> pdf.Pages | None:
        from qckit.report.claims import claim_only_when_drawn

        html = self._html(self.look, "print", is_site_page=True, signature_fields=fields)
        with self.look.within(MOST_LAYOUT_SECONDS):
            pages = self._lay_out(html)
        if self._verdict != Verdict.CONFORMS and (claim := claim_only_when_drawn(pages.text(), html)):
            self._leave_out_site_pages(claim)
            return None
        return pages

    def _mark(self, width: float, height: float) -> pdf.Pages:
        values = {**self.values, "width": width, "height": height, "verdict": self._verdict}
        return pdf.lay_out(_printable(self.look.own.render("trail/mark.html", values)))

    def _leave_out_site_pages(self, claim: str) -> None:
        self.warnings.append(
            f"The site's own pages are left out: they say “{claim[:80]}” whatever the results are, and the verdict is "
            f"“{self._verdict.words}”. Mend the templates in {self.look.presentation.templates}."
        )
        self.look = self.look.own
        self.left_out = True

    def _signature_fields(self) -> tuple[str, ...]:
        """Return the meanings still to be signed, if this PDF's pages will stay true as they are signed."""
        receipt: Receipt | None = self.values.get("receipt")
        is_certificate = "facts" in self.values
        if not receipt or not receipt.signatures or is_certificate:
            return ()
        to_come = MEANINGS[len(receipt.signatures) :]
        if to_come and self.look.templates and self._site_prints_signatures(receipt, to_come):
            self.warnings.append(
                "The site's templates print the signatures themselves, so the next signature draws the PDF again, "
                "with this one attached. To have all signatures in one PDF, leave them to the trail's parts."
            )
            return ()
        return to_come

    def _site_prints_signatures(self, receipt: Receipt, to_come: tuple[str, ...]) -> bool:
        later = [Signature(meaning, "id", "Name", receipt.time) for meaning in to_come]
        stages = [replace(receipt, signatures=receipt.signatures + later[:count]) for count in range(len(later) + 1)]
        values: dict[str, Any] = {"is_site_page": True, "signature_fields": to_come}
        return len({self._text(self.look, "print", receipt=stage, **values) for stage in stages}) > 1

    def _with_fields(self, drawn: bytes, places: Mapping[str, pdf.Place]) -> bytes:
        from qckit.report.pades import with_empty_fields

        appearances = {
            meaning: _field_appearance(place, self.time, signature=None, meaning=meaning)
            for meaning, place in places.items()
        }
        return with_empty_fields(drawn, self.values["receipt"].signatures[-1].meaning, places, appearances)

    @property
    def _verdict(self) -> Verdict:
        return self.values.get("lot", self.values["record"]).verdict

    def _html(self, look: Look, medium: str, **values: Any) -> str:
        text = _printable(self._text(look, medium, self.charts, **values))
        return text if medium == "print" else re.sub(rf"{_CHART}(\d+)(-inline)?", self._on_screen, text)

    def _on_screen(self, stand_in: re.Match[str]) -> str:
        drawing = self.drawings.of(self.charts[int(stand_in[1])])
        if stand_in[2]:
            return drawing.for_screen()
        return "data:image/svg+xml;base64," + base64.b64encode(drawing.as_file().encode()).decode()

    def _lay_out(self, html: str) -> pdf.Pages:
        numbers = map(int, re.findall(rf"{_CHART}(\d+)", html))
        return pdf.lay_out(html, charts={f"{_CHART}{n}": self.drawings.of(self.charts[n]) for n in numbers})

    def _text(self, look: Look, medium: str, charts: list[Chart] | None = None, **values: Any) -> str:
        """Fill in the template, with a number for each chart. The time to draw charts is no fault of a template's."""
        from markupsafe import Markup

        wanted = [] if charts is None else charts

        def chart_image(chart: Chart) -> str:
            """Return the address for an img element."""
            if not isinstance(chart, Chart):
                raise TypeError("chart_image needs a chart")
            wanted.append(chart)
            return f"{_CHART}{len(wanted) - 1}"

        def chart_element(chart: Chart) -> str:
            """On a screen the SVG stands in the page itself, so that its marks can be pointed at."""
            if medium == "screen":
                return f"{chart_image(chart)}-inline"
            return Markup('<img src="{}" alt="Chart: {}">').format(chart_image(chart), chart.title)

        known = {
            "medium": medium,
            "created": self.time,
            "chart_image": chart_image,
            "chart_element": chart_element,
            "before_site_pages": False,
            "is_site_page": False,
            "left_out": self.left_out,
            "signature_fields": (),
            "earlier_pdf": EARLIER_PDF if self.earlier_pdf and medium == "print" else None,
        }
        return look.render(self.template, {**self.values, **known, **values}, self.required)
