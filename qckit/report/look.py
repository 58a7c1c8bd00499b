"""A site's logo, paper and templates. Its templates run in jinja2's sandbox, within limits of time and size."""

import base64
import io
import posixpath
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from qckit.model.errors import Refusal, did_you_mean, refusal
from qckit.model.record import Presentation
from qckit.model.resources import resource
from qckit.model.wording import counted, listed
from qckit.report.filters import FILTERS
from qckit.report.time_limit import OutOfTime, time_limit

if TYPE_CHECKING:
    import jinja2

MOST_FILE_BYTES = 2**20
"""Of a logo or a template."""
MOST_TEMPLATES = 200
MOST_LOGO_PIXELS = 16_000_000
MOST_TEMPLATE_SECONDS = 10
"""Of processor time, for a site's templates to fill in one document. A record with many results gets more."""
MOST_PAGE_CHARACTERS = 50_000_000
"""Of one document from a site's templates, without its charts."""
_RESULTS_PER_SECOND = 2000
_LARGEST_POWER = 1000
_FIXED = "trail/"


@dataclass(frozen=True)
class Look:
    presentation: Presentation = field(default_factory=Presentation)
    logo: tuple[str, bytes] | None = None
    """Its media type and content."""
    templates: Mapping[str, str] = field(default_factory=dict)

    def check(self) -> None:
        """Refuses a damaged logo, and templates that cannot be compiled or that nothing would use."""
        if self.logo:
            _check_picture(self.presentation.logo or "", *self.logo)
        if not self.templates:
            return
        import jinja2

        ours = jinja2.FileSystemLoader(resource("templates")).list_templates()
        for name in self.templates:
            if name.startswith(_FIXED):
                raise self._refusal(
                    name, "verdicts, signatures and history are shown in one way only", "Take this file out"
                )
            if name not in ours and not any(name in text for other, text in self.templates.items() if other != name):
                remedy = did_you_mean(name, ours) + "Name it like the one it replaces"
                raise self._refusal(name, "it replaces none of qckit's templates, and no other includes it", remedy)
            try:
                with self.within(MOST_TEMPLATE_SECONDS):
                    self._environment.get_template(name)
            except jinja2.TemplateSyntaxError as error:
                raise self._refusal(name, f"line {error.lineno}: {error.message}", "Mend the template") from error

    @cached_property
    def own(self) -> "Look":
        """The same name, logo and paper, with qckit's own templates."""
        return Look(self.presentation, self.logo) if self.templates else self

    def render(self, template: str, values: Mapping[str, Any], required: Collection[str] = ()) -> str:
        """`required` names the parts under trail/ that the page must have."""
        from markupsafe import Markup

        logo = self.logo and f"data:{self.logo[0]};base64,{base64.b64encode(self.logo[1]).decode()}"
        known = {**values, "site": self.presentation, "logo": logo}
        # These parts, and all that they import, are drawn from qckit's own templates.
        own = self.own._environment
        parts = {name: Markup(own.get_template(f"{_FIXED}{name}.html").render(known).strip()) for name in required}
        if not self.templates:
            return own.get_template(template).render(known, trail=parts)
        with self.within(MOST_TEMPLATE_SECONDS + len(values["record"].measurements) / _RESULTS_PER_SECOND):
            text = self._render_for_site(template, {**known, "trail": parts})
        if dropped := [f"{{{{ trail.{name} }}}}" for name, part in parts.items() if part not in text]:
            raise self._refusal("", f"with these templates {template} lacks {listed(dropped)}", "Put that back")
        return text

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Refuse the site's templates if the block takes longer."""
        try:
            with time_limit(seconds):
                yield
        except OutOfTime as error:
            cause = f"the page was not finished after {seconds:.0f} seconds, and was stopped"
            raise self._refusal_at(error, cause, "Look for a loop or a size without end") from None

    def _render_for_site(self, template: str, values: Mapping[str, Any]) -> str:
        page = io.StringIO()
        try:
            for piece in self._environment.get_template(template).generate(values):
                page.write(piece)
                if page.tell() > MOST_PAGE_CHARACTERS:
                    raise OverflowError(f"it was stopped at {MOST_PAGE_CHARACTERS:,} characters; look for a loop")
        except Exception as error:
            raise self._refusal_at(error, f"the page cannot be drawn ({error})", "Mend the template") from error
        return page.getvalue()

    @cached_property
    def _environment(self) -> "jinja2.Environment":
        return _sandbox(self.templates) if self.templates else _own_environment()

    def _refusal_at(self, error: BaseException, cause: str, remedy: str) -> Refusal:
        """Name the line of the site's templates that was running."""
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in self.templates]
        if not frames:
            return self._refusal("", cause, remedy)
        if isinstance(error, OutOfTime):  # jinja2 finds the template's line only for an Exception.
            return self._refusal(frames[-1].filename, cause, remedy)
        return self._refusal(frames[-1].filename, f"line {frames[-1].lineno}: {cause}", remedy)

    def _refusal(self, name: str, cause: str, remedy: str) -> Refusal:
        return refusal(posixpath.join(self.presentation.templates or "", name), cause, remedy, code="bad-template")


@cache
def _own_environment() -> "jinja2.Environment":
    """One serves the whole process, so that each template is loaded once."""
    import jinja2

    from qckit.report.compiled import CompiledTemplates

    loader = jinja2.FileSystemLoader(resource("templates"))
    return _furnished(jinja2.Environment(loader=loader, bytecode_cache=CompiledTemplates(), auto_reload=False))


def _sandbox(templates: Mapping[str, str]) -> "jinja2.Environment":
    import jinja2.sandbox

    def of_site(name: str) -> tuple[str, str, None] | None:
        return (templates[name], name, None) if name in templates else None

    loaders = [jinja2.FunctionLoader(of_site), jinja2.FileSystemLoader(resource("templates"))]
    environment = jinja2.sandbox.ImmutableSandboxedEnvironment(loader=jinja2.ChoiceLoader(loaders))
    # One such operation can take hours or all the memory, and the time limit cannot break into it.
    environment.binop_table |= {"*": _product, "**": _power}
    environment.intercepted_binops = frozenset({"*", "**"})
    return _furnished(environment)


def _furnished(environment: "jinja2.Environment") -> "jinja2.Environment":
    import jinja2

    environment.autoescape = True
    environment.undefined = jinja2.StrictUndefined
    environment.trim_blocks = True
    environment.lstrip_blocks = True
    environment.filters |= {"counted": counted, "listed": listed} | FILTERS
    return environment


def _product(left: Any, right: Any) -> Any:
    for repeated, times in ((left, right), (right, left)):
        if isinstance(repeated, Sized) and isinstance(times, int) and len(repeated) * times > MOST_FILE_BYTES:
            raise OverflowError("a text or list is repeated too often")
        if isinstance(repeated, int) and repeated.bit_length() > _LARGEST_POWER:
            raise OverflowError("a number is too large")
    return left * right


def _power(base: Any, exponent: Any) -> Any:
    if abs(exponent) > _LARGEST_POWER or abs(base) > 2**_LARGEST_POWER:
        raise OverflowError("a number is too large")
    return base**exponent


def make_look(presentation: Presentation, inputs: Iterable[str], read: Callable[[str], bytes]) -> Look:
    templates, prefix = {}, f"{presentation.templates}/"
    for name in inputs if presentation.templates else ():
        if name.startswith(prefix) and name.lower().endswith((".html", ".css")):
            try:
                templates[name.removeprefix(prefix)] = read(name).decode("utf-8-sig")
            except UnicodeDecodeError:
                raise refusal(name, "it is not in UTF-8", "Save it as UTF-8", code="bad-encoding") from None
    picture = read(presentation.logo) if presentation.logo else None
    return Look(presentation, None if picture is None else (_media_type(picture), picture), templates)


def _media_type(picture: bytes) -> str:
    if picture.startswith(b"\x89PNG"):
        return "image/png"
    return "image/jpeg" if picture.startswith(b"\xff\xd8") else "image/svg+xml"


def _check_picture(name: str, media_type: str, picture: bytes) -> None:
    from defusedxml.ElementTree import ParseError, fromstring
    from PIL import Image

    try:
        if media_type == "image/svg+xml":
            if fromstring(picture).tag != "{http://www.w3.org/2000/svg}svg":
                raise ValueError("no SVG")
            return
        with Image.open(io.BytesIO(picture), formats=("PNG", "JPEG")) as image:
            if image.width * image.height > MOST_LOGO_PIXELS:
                raise refusal(
                    name, f"it has more than {MOST_LOGO_PIXELS:,} pixels", "Use a smaller picture", code="too-large"
                )
            image.verify()
        if media_type == "image/jpeg" and b"\xff\xd9" not in picture[picture.rfind(b"\xff\xda") :]:
            raise ValueError("its last scan has no end")
    except (ParseError, ValueError, OSError, SyntaxError, LookupError, Image.DecompressionBombError) as error:
        raise refusal(
            name, "it is not a whole PNG, JPEG or SVG picture", "Export the logo again as PNG", code="bad-logo"
        ) from error
