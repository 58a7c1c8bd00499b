"""HTML to PDF/A-3b. Nothing is fetched: no URL and no file, only what the page carries in itself."""

import contextlib
import copy
import ctypes
import io
import logging
import re
import sys
import threading
import zlib
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from qckit.model.collector import collector_paused
from qckit.model.disks import is_full, temporary_folder_unusable
from qckit.report.fonts import bundled_font

if TYPE_CHECKING:
    from qckit.report.charts.drawing import Drawing

_INSTALL_PANGO = {
    "linux": (
        "On Debian or Ubuntu: sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0. On Fedora: sudo dnf install pango."
    ),
    "darwin": "With Homebrew: brew install pango.",
    "win32": (
        "Install MSYS2, run `pacman -S mingw-w64-x86_64-pango` in its shell, and set WEASYPRINT_DLL_DIRECTORIES to "
        "C:\\msys64\\mingw64\\bin."
    ),
}
_FONTS = {
    "DejaVuSans.ttf": "font-family: {}",
    "DejaVuSans-Bold.ttf": "font-family: {}; font-weight: bold",
    "DejaVuSansMono.ttf": "font-family: {}Mono",
}
_VARIANT = "pdf/a-3b"
_ZLIB_LEVEL = 4
_POINTS_PER_PIXEL = 0.75
_PANGO_ON_LINUX = ("libpango-1.0.so.0", "libpangoft2-1.0.so.0")
_DRAWING = threading.Lock()
"""WeasyPrint tells of a missing character through one logger for the whole process, so PDFs are drawn in turn."""


class PdfUnavailable(Exception):
    pass


class Place(NamedTuple):
    """Where an element lies in a PDF."""

    page: int
    """From 0."""
    box: tuple[float, float, float, float]
    """Left, bottom, right and top, in points from the page's lower left corner."""


class Pages:
    """An HTML page that has been laid out. Pages that were laid out apart share no style and no font."""

    def __init__(self, document: Any) -> None:
        self._document = document

    def place_of(self, id: str) -> Place:
        number, page = next((number, page) for number, page in enumerate(self._document.pages) if id in page.anchors)
        left, top, right, bottom = (_POINTS_PER_PIXEL * edge for edge in page.anchors[id])
        height = _POINTS_PER_PIXEL * page.height
        return Place(number, (left, height - bottom, right, height - top))

    def __len__(self) -> int:
        return len(self._document.pages)

    def text(self) -> list[str]:
        """Return the paragraphs and cells as they are drawn, without tables' headings. A running line counts once."""
        body: list[str] = []
        running: dict[str, None] = {}
        for page in self._document.pages:
            for box in page._page_box.children:
                blocks = "".join(_drawn_text(box)).split("\n")
                if hasattr(box, "at_keyword"):
                    running |= dict.fromkeys(blocks)
                else:
                    body += blocks
        return [*body, *running]

    def followed_by(self, others: "Pages", mark: Callable[[float, float], "Pages"]) -> "Pages":
        """Add the other pages. Over each goes the mark for its width and height, so that nothing can cover it."""
        mark = cache(mark)
        marked = [_marked(page, mark(page.width, page.height)._document.pages[0]) for page in others._document.pages]
        return Pages(self._document.copy(self._document.pages + marked))

    def pdf(self, attachments: Mapping[str, bytes], time: str) -> bytes:
        from weasyprint import Attachment

        moment = datetime.fromisoformat(time)
        attached = [
            Attachment(file_obj=io.BytesIO(data), name=name, created=moment, modified=moment, relationship="Data")
            for name, data in attachments.items()
        ]
        return self._document.write_pdf(pdf_variant=_VARIANT, attachments=attached, finisher=_finish)


@contextlib.contextmanager
def drawing() -> Iterator[set[str]]:
    """Pages are laid out and written inside this block. It yields the characters that no font could print."""
    _import_weasyprint()
    with _DRAWING, collector_paused(), _unprintable_characters() as lacking:
        try:
            yield lacking
        except OSError as error:
            # WeasyPrint copies its fonts to the temporary folder, and writes nothing else.
            if is_full(error):
                raise temporary_folder_unusable(error) from error
            raise


def lay_out(html: str, family: str = "Report", charts: Mapping[str, "Drawing"] | None = None) -> Pages:
    """`family` is the name by which the page asks for the bundled font. `charts` are keyed by their address in it."""
    import weasyprint
    from weasyprint.text.fonts import FontConfiguration

    from qckit.report.charts.in_pdf import ChartPicture, Typesetter

    fonts = FontConfiguration()
    faces = "".join(
        f"@font-face {{ {face.format(family)}; src: url('{bundled_font(file).as_uri()}') }}"
        for file, face in _FONTS.items()
    )
    font_sheet = weasyprint.CSS(
        string=faces, font_config=fonts, url_fetcher=weasyprint.URLFetcher(allowed_protocols={"file"})
    )
    typesetter = Typesetter(fonts)
    pictures = {address: ChartPicture(drawing, typesetter) for address, drawing in (charts or {}).items()}
    page = weasyprint.HTML(string=html, url_fetcher=_fetcher_of_own_data())
    return Pages(page.render(stylesheets=[font_sheet], font_config=fonts, pdf_variant=_VARIANT, cache=pictures))


def _fetcher_of_own_data() -> Any:
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class Fetcher(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            with contextlib.closing(super().fetch(url, headers)) as response:
                return URLFetcherResponse(response.url, _without_cmyk(response.read()), response.headers)

    return Fetcher(allowed_protocols={"data"})


def _without_cmyk(content: bytes) -> bytes:
    """A logo from a print shop may be in CMYK, which PDF/A forbids beside this PDF's sRGB colours."""
    from PIL import Image, ImageOps

    if not content.startswith(b"\xff\xd8"):
        return content
    with Image.open(io.BytesIO(content)) as picture:
        if picture.mode != "CMYK":
            return content
        converted = io.BytesIO()
        ImageOps.exif_transpose(picture).convert("RGB").save(converted, "PNG", icc_profile=None)
    return converted.getvalue()


def _finish(_: Any, pdf: Any) -> None:
    for item in pdf.objects:
        # PDF/A forbids it (ISO 19005-3, 6.2.8), and WeasyPrint asks for it in any picture or mask.
        getattr(item, "extra", {}).pop("Interpolate", None)
        if getattr(item, "compress", False):
            _compress(item)


def _compress(stream: Any) -> None:
    """WeasyPrint would use zlib's slowest level, for a file that is hardly smaller."""
    stream.compress = False
    content = stream.data.partition(b"\nstream\n")[2].removesuffix(b"\nendstream")
    stream.stream = [zlib.compress(content, _ZLIB_LEVEL)]
    stream.extra["Filter"] = "/FlateDecode"


def _drawn_text(box: Any) -> Iterator[str]:
    from weasyprint.formatting_structure import boxes

    if isinstance(box, boxes.TextBox):
        yield box.text if box.style["visibility"] == "visible" else " "
    elif box.element_tag != "th":
        gap = " " if isinstance(box, boxes.InlineBox | boxes.LineBox) else "\n"
        yield gap
        for child in box.all_children():
            yield from _drawn_text(child)
        yield gap


def _marked(page: Any, mark: Any) -> Any:
    def paint(stream: Any, scale: float = 1) -> None:
        page.paint(stream, scale)
        mark.paint(stream, scale)

    marked = copy.copy(page)
    marked.paint = paint
    # A reader draws form fields and attachments above all else.
    marked.forms = {}
    marked.links = [link for link in page.links if link[0] != "attachment"]
    return marked


def _import_weasyprint() -> None:
    # Without Pango, WeasyPrint prints a banner to standard output and raises OSError. Asking first spares the banner.
    try:
        for library in _PANGO_ON_LINUX if sys.platform == "linux" else ():
            ctypes.CDLL(library)
        import weasyprint  # noqa: F401
    except (OSError, ImportError) as error:
        install = _INSTALL_PANGO.get(sys.platform, _INSTALL_PANGO["linux"])
        raise PdfUnavailable(
            f"No PDF was made, since the Pango library is missing; the HTML is complete. {install}"
        ) from error


@contextlib.contextmanager
def _unprintable_characters() -> Iterator[set[str]]:
    lacking: set[str] = set()

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if ".notdef" in (message := record.getMessage()):
                lacking.update(chr(int(code, 16)) for code in re.findall(r"U\+([0-9A-Fa-f]{4,6})", message))

    logger, listener = logging.getLogger("weasyprint"), Listener()
    logger.addHandler(listener)
    try:
        yield lacking
    finally:
        logger.removeHandler(listener)
